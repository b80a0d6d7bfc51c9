// A graph while a user's function is being recorded into it, with the branches that were taken.
#pragma once

#include <deque>

#include "graph/evaluate.h"

namespace gne {

// The classes of a value, one bit each: -Inf, negative, zero, positive, Inf, NaN.
using ValueClasses = std::uint8_t;
inline constexpr ValueClasses kAllClasses = 63;
inline constexpr ValueClasses kNanClass = 32;

inline ValueClasses class_of(double value) {
  if (value > 0) return value == kInfinity ? 16 : 8;
  if (value < 0) return value == -kInfinity ? 1 : 2;
  return value == 0 ? 4 : kNanClass;
}

// A recording holds only where each of these terms stays in its classes.
struct Guards {
  Terms terms;
  std::vector<ValueClasses> allowed;
};

class Tape {
 public:
  explicit Tape(ConstVectorRef inputs);

  double value(Term term);
  void guard(Term term, ValueClasses allowed);
  // A sum that differs little from a recent long one, as the total of all rivals does from one
  // player to the next, is recorded as that one and the difference.
  Term total(Terms& terms);

  Graph graph;
  Guards guards;

 private:
  NodeValues values_;
  std::deque<NodeId> long_sums_;
};

}  // namespace gne
