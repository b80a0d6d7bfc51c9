// Tells a branch and bound to give up where its gap is not closing.
#pragma once

#include "core/budget.h"

namespace gne {

class Progress {
 public:
  // The gap is first noted after `patience` steps. `budget` must outlive this.
  Progress(const Budget& budget, Index patience)
      : budget_(budget), reserve_((1 - kLeastShare) * budget.left()), next_check_(patience) {}

  // Whether four times as many steps as before have failed to take a fifth off the gap. A search
  // goes on regardless for a share of its budget, so that more effort always looks further.
  bool has_stalled(Index steps, double gap) {
    if (steps < next_check_) return false;
    next_check_ *= 4;
    const bool is_closing = gap < 0.8 * last_gap_ || std::isnan(last_gap_);
    last_gap_ = gap;
    return !is_closing && budget_.left() < reserve_;
  }

 private:
  static constexpr double kLeastShare = 0.002;

  const Budget& budget_;
  double reserve_;
  Index next_check_;
  double last_gap_ = kNaN;
};

}  // namespace gne
