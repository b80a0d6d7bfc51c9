// Shrinks a box by slices at the ends of its ranges. A slice goes if it holds no feasible point, if
// all its points cost too much, or if a move out of it always pays. The last is the iterated
// removal of dominated choices, and its work grows with the number of variables and not
// exponentially.
#pragma once

#include "minimise/box_bounder.h"

namespace gne {

class Shaver {
 public:
  // The arguments must outlive this.
  Shaver(const Incumbent& best, Budget& budget) : best_(best), budget_(budget) {}

  // Shaves in rounds while they pay, and returns whether any did. Some least point of the box
  // stays in it, unless that costs at least least_dropped().
  bool shave(Box& box, BoxBounder& bounder);
  double least_dropped() const { return least_dropped_; }

 private:
  bool is_dispensable(const Box& slice, int j, double inward, BoxBounder& bounder);
  void shave_end(Box& box, int j, double inward, BoxBounder& bounder);

  const Incumbent& best_;
  Budget& budget_;
  double least_dropped_ = kInfinity;
};

}  // namespace gne
