// Each player's second-order condition, from the Jacobian of the first-order ones.
#pragma once

#include <map>

#include "methods/first_order.h"
#include "problem/model.h"

namespace gne {

// Reads rows of a Jacobian through its aggregates.
class OwnRowReader {
 public:
  // Calls visit(column, value), perhaps more than once per column, for the entries of `row` in
  // the columns of `own` and, with `multipliers`, those after the variables. Returns whether the
  // entries in `own` are the same at every point.
  template <typename Visitor>
  bool read(const SparseRows& jacobian, int row, Range own, int variables, bool multipliers,
            const Visitor& visit);

 private:
  struct Pending {
    int row;
    double factor;
    bool constant;

    bool operator<(const Pending& other) const { return row < other.row; }
  };
  std::vector<Pending> heap_;
};

class CurvatureTest {
 public:
  struct Evidence {
    const Model& model;
    const Point& point;
    const SparseRows& jacobian;
    // At a point nearby. Curvature that changes quickly may be an inflection, not a minimum.
    const SparseRows& nearby;
    double nearby_share;  // the part of that change which the curvature must exceed
    const Vector& sizes;
    const Vector& typical;
    const Vector& costs;
  };

  // True if the player is surely at a local minimum. False leaves the question open.
  bool is_minimum(const Evidence& evidence, int player);
  // Whether the player's Lagrangian is seen to be concave in some direction.
  bool bends_downward(const Layout& layout, const SparseRows& jacobian, int player);

 private:
  bool is_diagonally_dominant(const Evidence& evidence, int player);
  bool is_positive_on_tangents(const Evidence& evidence, int player);
  double unit(const Evidence& evidence, int variable) const;
  double floor(const Evidence& evidence, int player, int variable) const;

  OwnRowReader reader_;
  std::vector<int> free_;
  std::vector<int> position_;  // among the free variables, by offset in the player's own; or -1
};

}  // namespace gne
