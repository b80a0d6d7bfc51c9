// Dense linear programs, to which rows can be added: a best point, and a bound or a proof that
// there is no point.
//
// Only the multipliers come from the pivots. The bound is worked out from them and the given rows,
// so it holds wherever the method stopped and whatever it lost to rounding.
#pragma once

#include <vector>

#include "core/budget.h"
#include "graph/expansion.h"

namespace gne {

struct DualBound {
  double value = -kInfinity;  // infinite if no point meets the rows
  Vector reduced_costs;       // moving a variable from its better end adds this much for each unit
};

class DualSimplex {
 public:
  // Minimises over `box`. The pivots keep to `reach`, a part of it that is finite on the side where
  // each variable with a cost costs least. `units` are sizes for the variables, by default its
  // widths.
  DualSimplex(Vector costs, std::vector<Interval> box, const std::vector<Interval>& reach,
              const Vector& units = {});

  // The form must be at most 0, or 0, to within `tolerance`.
  void add_row(LinearForm form, bool is_equality, double tolerance);
  // False unless it reaches the optimum.
  bool solve(Budget& budget);

  Vector point() const;
  Vector multipliers() const { return multipliers(reduced_); }
  DualBound bound() const;

 private:
  // The variables and then the rows' values, each scaled to a range of about 1.
  struct Unknown {
    double lower;
    double upper;
    double value;
    double unit;
  };
  struct Row {
    LinearForm form;
    bool is_equality;
    double tolerance;
    Vector tableau;  // the unknown `basic`, in terms of those that are not basic
    int basic;
  };

  int most_violated_row() const;
  int entering_column(const Row& row, double excess);
  void move(int column, double step);
  // Returns the work done.
  double pivot(int row, int column);
  Vector multipliers(const Vector& slopes) const;
  DualBound lagrangian(Vector costs, const Vector& multipliers) const;

  Vector costs_;
  std::vector<Interval> box_;
  std::vector<Unknown> unknowns_;
  std::vector<Row> rows_;
  std::vector<int> nonbasic_;
  Vector reduced_;
  int hopeless_row_ = -1;  // one whose unknown no pivot brings within its bounds
};

}  // namespace gne
