// A minimisation with integer variables, in a form that shrinks and falls apart as they are fixed.
#pragma once

#include <memory>

#include "graph/expansion.h"
#include "problem/layout.h"

namespace gne {

// Beyond this a double cannot tell whole numbers apart with room to spare.
inline constexpr double kLargestWhole = 1e15;
// The share of its terms by which a constraint may be broken, as 3 * 0.1 <= 0.3 is.
inline constexpr double kRowRounding = 1e-14;

struct Domain {
  Interval range;
  bool is_integer = false;
  int origin = 0;  // its position in the program from which this one descends
};
using Domains = std::vector<Domain>;

Domains domains_of(const Layout& layout);
// The range if it is finite, and else a part of it that is long beside its distance from 0.
Interval reach_of(Interval range);
// How many values the integer variables can take together.
double count_choices(const Domains& domains);
// Steps the integer entries of x through their ranges. False once they are back at the lowest.
bool next_choice(const Domains& domains, Vector& x);

// At most 0, or 0, to within its own rounding and the tolerance. It has no quadratic part.
struct ProgramRow {
  Expansion value;
  bool is_equality = false;
  double tolerance = 0;
};

struct IntegerProgram {
  Domains domains;
  Expansion cost;
  std::vector<ProgramRow> rows;
  std::shared_ptr<const Graph> graph;  // of the rests; null if there are none

  int size() const { return static_cast<int>(domains.size()); }
  // About the operations of one pass over it.
  double length() const;
  // Infinite if x breaks a row, or the functions are undefined there. `values` is working memory.
  double value_at(const Vector& x, std::vector<double>& values) const;
};

// The highest value of `side` times the form, and the sum of the sizes of its finite terms there.
struct Peak {
  double value;
  double size;
};
Peak peak_of(const LinearForm& form, double side, const Domains& domains);

enum class Narrowing : std::uint8_t { kNone, kSome, kEmpty };

// Removes values at which side * form + shift is surely above `tolerance`.
Narrowing narrow(const LinearForm& form, double side, double shift, double tolerance,
                 Domains& domains);
// The same for the linear rows, until little changes. False if no point is left.
bool narrow_by_rows(const std::vector<ProgramRow>& rows, Domains& domains);

// A program's cost is `constant` plus those of parts that share no variable.
struct Parts {
  double constant = 0;  // infinite if no point is feasible
  std::vector<IntegerProgram> programs;
  std::vector<std::vector<int>> positions;  // of each one's variables in the whole
  Vector fixed;                             // the values of the variables that are in no part
};

// Narrows `domains`, which replace the program's, and takes out the variables that they fix and
// the rows that cannot bind.
Parts split(const IntegerProgram& program, Domains domains);

// The variables on which each monomial, each other term of the cost, and each row depends.
std::vector<std::vector<int>> linked_variables(const IntegerProgram& program);

}  // namespace gne
