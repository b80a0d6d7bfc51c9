// Starting points that depend on the bounds alone, or spread around a given point.
#pragma once

#include "problem/layout.h"

namespace gne {

// The user's own default, the middle of a finite range, or else 1 or the nearest point well inside
// the bound.
Vector default_start(const Layout& layout);

// The `index`-th of a sequence of points around `centre`, at ever more varied distances.
Vector spread_start(const Layout& layout, ConstVectorRef centre, ConstVectorRef unit, int index);

}  // namespace gne
