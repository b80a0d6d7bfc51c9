// Lower bounds on a problem's functions over one box, from Taylor expansions whose remainders are
// enclosed by ranges.
#pragma once

#include "core/budget.h"
#include "graph/jets.h"
#include "minimise/incumbent.h"

namespace gne {

// The variables whose ranges are more than a point.
InputSet moving_inputs(const Box& box);

class BoxBounder {
 public:
  struct Bound {
    double least = -kInfinity;
    // Whether it is as near the function's least value as rounding allows.
    bool is_sharp = false;
  };

  // `graph` extends that of the incumbent's problem, and holds `roots`. The points at which it is
  // expanded are offered to `best`. The arguments must outlive this.
  BoxBounder(const Graph& graph, const Terms& roots, Incumbent& best, Budget& budget)
      : jets_(graph, roots), best_(best), budget_(budget) {}

  void evaluate(const Box& box, InputSet moving, int order, const std::vector<Side>& sides = {}) {
    budget_.spend(jets_.evaluate(box, moving, order, sides));
  }
  const Jets& jets() const { return jets_; }

  // `box` must be the last one evaluated, to the second order. It is so no longer afterwards.
  Bound bound(Term function, const Box& box);
  Vector middle(const Box& box) const;

 private:
  Bound expansion_bound(Term function, const Box& box, const std::vector<Side>& sides);
  Vector first_centre(const Box& box, const Box& slopes, bool is_convex) const;
  Vector newton_point(Term function, const Box& box, const Vector& from) const;

  Jets jets_;
  Incumbent& best_;
  Budget& budget_;
};

}  // namespace gne
