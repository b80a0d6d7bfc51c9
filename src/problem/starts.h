// Starting points that depend on the bounds alone, or spread around a given point.
#pragma once

#include "problem/layout.h"

namespace gne {

// A view of the bounds of a layout, or of anything else that has a `lower` and an `upper`.
struct Bounds {
  template <typename Bounded>
  Bounds(const Bounded& bounded) : lower(bounded.lower), upper(bounded.upper) {}

  const Vector& lower;
  const Vector& upper;
};

// The middle of a finite range, or else 1 or the nearest point well inside the bound.
Vector middle_start(Bounds bounds);
// The same, where the user has given no default.
Vector default_start(const Layout& layout);
// Near the default start, but without its ties and round numbers.
Vector generic_start(const Layout& layout);

// The `index`-th of a sequence that evenly fills the part of the bounds within `reach` of `centre`.
Vector point_around(Bounds bounds, ConstVectorRef centre, ConstVectorRef reach, Index index);
// The same at ever more varied distances.
Vector spread_start(Bounds bounds, ConstVectorRef centre, ConstVectorRef unit, int index);
// Puts two entries in three, chosen by `index`, on a bound or else at 0. Concave costs are least at
// a corner, and costs that are flat at 0 make roots that are hard to reach from elsewhere.
Vector onto_faces(Bounds bounds, Vector x, Index index);

// The size of each entry. One that is 0 takes that of the largest, or 1.
Vector sizes_of(ConstVectorRef x);

}  // namespace gne
