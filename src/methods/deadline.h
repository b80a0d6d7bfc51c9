// A limit in seconds, counted from when it is made.
#pragma once

#include <chrono>
#include <exception>

#include "core/types.h"

namespace gne {

struct LimitReached : std::exception {
  explicit LimitReached(bool time) : of_time(time) {}
  bool of_time;
};

class Deadline {
 public:
  explicit Deadline(double seconds = kInfinity) : allowed_(seconds) {}

  double allowed() const { return allowed_; }
  double elapsed() const { return std::chrono::duration<double>(Clock::now() - began_).count(); }
  double left() const { return allowed_ < kInfinity ? allowed_ - elapsed() : kInfinity; }
  void check() const {
    if (left() <= 0) throw LimitReached(true);
  }

 private:
  using Clock = std::chrono::steady_clock;

  double allowed_;
  Clock::time_point began_ = Clock::now();
};

}  // namespace gne
