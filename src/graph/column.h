// One number for each element of an array. It takes no memory while it rises in equal steps.
#pragma once

#include <type_traits>

#include "core/growing_array.h"

namespace gne {

// For weights the only step is 0.
template <typename T>
class Column {
 public:
  Column() = default;
  Column(T first, T step) : first_(first), step_(step) {}

  // `count` is at least 1.
  void append(const T* values, int count) {
    if (!listed_.empty() || !continues_steps(values, count)) {
      for (auto k = static_cast<int>(listed_.size()); k < size_; ++k) listed_.push_back(stepped(k));
      std::copy_n(values, count, listed_.extend(count));
    }
    size_ += count;
  }

  T operator[](int k) const { return listed_.empty() ? stepped(k) : listed_[k]; }
  // Null if the steps are equal.
  const T* listed() const { return listed_.empty() ? nullptr : listed_.begin(); }
  T step() const { return step_; }

 private:
  T stepped(int k) const { return first_ + step_ * k; }

  bool continues_steps(const T* values, int count) {
    if (size_ == 0) first_ = values[0];
    if (std::is_integral_v<T> && size_ < 2 && size_ + count >= 2)
      step_ = values[1 - size_] - first_;
    // A difference of two places cannot overflow, and that of two infinite weights is no number.
    const auto is_off = [this](T before, T after) {
      return std::is_integral_v<T> ? after - before != step_ : after != before;
    };
    bool differs = size_ > 0 && is_off(stepped(size_ - 1), values[0]);
    for (int k = 1; k < count; ++k) differs |= is_off(values[k - 1], values[k]);
    return !differs;
  }

  T first_ = 0;
  T step_ = 0;
  int size_ = 0;
  GrowingArray<T> listed_;
};

}  // namespace gne
