// Each player's second-order condition, from the Jacobian of the first-order ones.
#pragma once

#include "certify/own_row_reader.h"
#include "methods/first_order.h"
#include "problem/model.h"

namespace gne {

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
