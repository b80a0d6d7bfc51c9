// One number for each element of an array. It takes no memory while it rises in equal steps.
#pragma once

#include <type_traits>
#include <vector>

#include "core/huge_pages.h"

namespace gne {

// For weights the only step is 0.
template <typename T>
class Column {
 public:
  Column() = default;
  Column(T first, T step) : first_(first), step_(step) {}

  void push_back(T value) {
    if (!listed_.empty()) {
      reserve_large(listed_, listed_.size() + 1);
      listed_.push_back(value);
    } else if (size_ > 1 && value == last_ + step_) {
      last_ = value;
      ++size_;
    } else {
      change_course(value);
    }
  }

  T operator[](int k) const { return listed_.empty() ? stepped(k) : listed_[k]; }
  // Null if the steps are equal.
  const T* listed() const { return listed_.empty() ? nullptr : listed_.data(); }
  T step() const { return step_; }

 private:
  T stepped(int k) const { return first_ + step_ * k; }

  [[gnu::noinline]] void change_course(T value) {
    if (size_ == 0) first_ = value;
    if (size_ == 1 && std::is_integral_v<T>) step_ = value - first_;
    if (size_ > 0 && value != last_ + step_) {
      for (int k = 0; k < size_; ++k) listed_.push_back(stepped(k));
      listed_.push_back(value);
    }
    last_ = value;
    ++size_;
  }

  T first_ = 0;
  T last_ = 0;
  T step_ = 0;
  int size_ = 0;
  std::vector<T> listed_;
};

}  // namespace gne
