// An allowance of work. It is counted in operations on numbers or ranges and not in seconds, so
// that a result depends on the arguments alone.
#pragma once

#include "core/types.h"

namespace gne {

class Budget {
 public:
  // `poll` must outlive the budget.
  Budget(double work, const Poll& poll) : left_(work), poll_(poll) {}

  // A share of what is left. What it spends is spent from this budget too, which must outlive it.
  Budget part(double share) {
    Budget result(share * left_, poll_);
    result.whole_ = this;
    return result;
  }

  // False if that was more than was left.
  bool spend(double work) {
    left_ -= work;
    if (whole_ != nullptr) {
      whole_->spend(work);
    } else if ((unpolled_ += work) > kWorkBetweenPolls) {
      unpolled_ = 0;
      poll_();
    }
    if (left_ < 0) note_shortage();
    return left_ >= 0;
  }
  // Whether so much is left. If not, it notes the shortage.
  bool affords(double work) {
    if (work > left_) note_shortage();
    return work <= left_;
  }
  // Spends nothing if it is more than is left.
  bool buy(double work) { return affords(work) && spend(work); }
  double left() const { return left_; }
  // For a method that gives up where a larger budget would let it go on. A message says that more
  // effort would help only if this budget, or a part of it, has run out.
  void note_shortage() {
    has_run_out_ = true;
    if (whole_ != nullptr) whole_->note_shortage();
  }
  bool has_run_out() const { return has_run_out_; }
  const Poll& poll() const { return poll_; }

 private:
  static constexpr double kWorkBetweenPolls = 1e5;

  double left_;
  const Poll& poll_;
  Budget* whole_ = nullptr;
  double unpolled_ = 0;
  bool has_run_out_ = false;
};

}  // namespace gne
