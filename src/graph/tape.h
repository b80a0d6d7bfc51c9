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
  // `integer` tells which variables are whole numbers, and is empty if none is.
  Tape(ConstVectorRef inputs, int variables, std::vector<bool> integer);

  // R's own arithmetic, to the last digit. For Op::kSum, this is a + b.
  Term apply(Op op, Term a, Term b);
  // The same for each of `count` pairs.
  void apply(Op op, const Term* a, const Term* b, int count, Term* results);
  Term total(Terms& terms);
  // A sum that differs little from a recent long one, as the total of all rivals does from one
  // player to the next, is recorded as that one and the difference.
  Term total_among_like(Terms& terms);
  bool has_integers() const { return !integer_.empty(); }
  // Notes that R computes this term in another way, so that its last digits may differ unless it is
  // made of whole numbers. Returns the same value.
  Term approximate(Term term);
  // Whether the term is approximate and moves with a whole-number variable. Such a term can meet a
  // threshold exactly, so only R itself can compare it.
  bool may_break_tie(Term term);

  double value(Term term);
  bool depends_on_variables(Term term);
  // False if only an overflow of sums and products can make the term infinite or NaN.
  bool may_be_undefined(Term term);

  void guard(Term term, ValueClasses allowed);
  // The graph turns 0 * a and a - a into 0, which hides a NaN. That matters once a function asks
  // what is NaN or handles a warning. So this guards each parameter and each operation so far that
  // can leave the finite numbers. Returns whether any such operation is NaN now.
  bool guard_domains();

  Graph graph;
  Guards guards;

 private:
  struct Traits {
    bool depends_on_variables = false;
    bool may_be_undefined = false;
    bool is_missing = false;  // NA or NaN, whatever the variables are
    bool depends_on_integers = false;
    bool is_whole = false;
    bool is_approximate = false;
  };

  Traits traits(NodeId id);
  Traits find_traits(NodeId id);
  bool stays_missing(Term term);

  int variables_;
  std::vector<bool> integer_;
  bool may_have_missing_;  // whether a parameter or a constant so far was NA or NaN
  bool guards_missing_parameters_ = false;
  NodeId first_unguarded_;
  bool has_nan_ = false;
  std::vector<Traits> traits_;
  NodeValues values_;
  std::deque<NodeId> long_sums_;
};

}  // namespace gne
