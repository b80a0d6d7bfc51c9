// A graph while a user's function is being recorded into it, with the branches that were taken.
#pragma once

#include <deque>

#include "graph/evaluate.h"

namespace gne {

// The classes of a value, one bit each: -Inf, negative, zero, positive, Inf, NaN.
using ValueClasses = std::uint8_t;
inline constexpr ValueClasses kAllClasses = 63;
inline constexpr ValueClasses kFiniteClasses = 14;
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
  // The first inputs are the variables, which are always finite. The others are parameters.
  Tape(ConstVectorRef inputs, int variables);

  double value(Term term);
  bool depends_on_variables(Term term);
  // False if only an overflow of sums and products can make the term infinite or NaN.
  bool may_be_undefined(Term term);

  void guard(Term term, ValueClasses allowed);
  // The graph turns 0 * a and a - a into 0, which hides a NaN. That matters once a function asks
  // what is NaN or handles a warning. So this guards each parameter and each operation so far that
  // can leave the finite numbers. Returns whether any such operation is NaN now.
  bool guard_domains();
  // A sum that differs little from a recent long one, as the total of all rivals does from one
  // player to the next, is recorded as that one and the difference.
  Term total(Terms& terms);

  Graph graph;
  Guards guards;

 private:
  struct Traits {
    bool depends_on_variables = false;
    bool may_be_undefined = false;
  };

  Traits traits(NodeId id);

  int variables_;
  NodeId first_unguarded_;
  bool has_nan_ = false;
  std::vector<Traits> traits_;
  NodeValues values_;
  std::deque<NodeId> long_sums_;
};

}  // namespace gne
