// What a solve gives.
#pragma once

#include "certify/certificate.h"
#include "solve/stability.h"

namespace gne {

enum class Status : std::uint8_t {
  kSolved,
  kNotEquilibrium,
  kInfeasible,
  kUnbounded,
  kUndefined,
  kStalled,
  kIterationLimit,
  kTimeLimit,
  kNoEquilibrium,
};

struct Solution {
  Status status = Status::kStalled;
  Point point;  // the answer, or else the best point seen
  Vector costs;
  double residual = kNaN;  // NaN if it was not measured
  std::vector<Unproved> unproved;
  int player = -1;     // who has a better reply, or none at all
  double gain = kNaN;  // that player's
  Index worst = -1;    // the unknown whose equation is furthest off
  // Why a search that stalled seems to have failed: kInfeasible or kUnbounded, without their proof.
  Status suspected = Status::kStalled;
  Stability stability = Stability::kUnknown;  // unless the options ask for it

  bool is_proved() const { return status == Status::kSolved && unproved.empty(); }
  // Returns the status that a claim of kInfeasible or kUnbounded has earned.
  Status claim(Status cause, bool is_certified) {
    if (!is_certified) suspected = cause;
    return is_certified ? cause : Status::kStalled;
  }
  // Forgets all but the memory of its vectors.
  void clear() {
    Solution fresh;
    fresh.point.swap(point);
    fresh.costs.swap(costs);
    *this = std::move(fresh);
  }
};

// How searches and sweeps solve a game of any kind. `start` holds the variables, perhaps followed
// by multipliers, and is empty if the solver is to choose. A `local` solve takes only Newton's
// method, so that its answer is one near the start. The result lasts until the next solve.
using SolveGame =
    std::function<const Solution&(ConstVectorRef start, const SolveOptions& options, bool local)>;

}  // namespace gne
