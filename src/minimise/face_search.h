// The global minimum of a quadratic, convex or not, under linear constraints and finite bounds.
//
// Some minimum is the stationary point of a face on which the cost is strictly convex. The search
// puts each variable on a bound or frees it, and drops a choice once a curvature, a value or the
// sign of a multiplier rules it out. Each number carries a bound on its rounding error, so a small
// pivot can cost the proof, but cannot falsify it.
#pragma once

#include "core/budget.h"
#include "minimise/incumbent.h"

namespace gne {

bool suits_face_search(const Minimisation& problem);

// Improves the incumbent, and returns a lower bound on the cost of every feasible point.
double search_faces(Incumbent& best, Budget& budget);

}  // namespace gne
