// Derivatives by differences, for functions that cannot be traced.
#pragma once

#include "problem/model.h"

namespace gne {

// The Jacobian is dense and costs four calls for each entry.
inline constexpr int kMaxNumericalUnknowns = 5000;

class NumericalModel final : public Model {
 public:
  // Both arguments must outlive the model. Throws std::length_error past the limit above.
  NumericalModel(Functions& functions, const Poll& poll);

  void set_parameters(ConstVectorRef parameters) override;
  bool residual(const Vector& z, Vector& f) override;
  SparseRows& raw_jacobian() override;
  void costs(Vector& costs) override { costs = costs_; }
  Vector noise() override { return noise_; }
  bool confirm(const Vector& f, const Vector& sizes, Vector& costs) override;
  std::unique_ptr<Restrictions> restrict_at(ConstVectorRef x) override;

 private:
  // Two values of a variable, a small step either side of it as far as its bounds allow.
  std::pair<double, double> stencil(int variable) const;
  void select_player(int player);
  double lagrangian();
  void add_row_noise(int variable, const Vector& f);
  double second_difference(int first, int second);
  double& entry(Index row, Index column) { return jacobian_.values[row * size() + column]; }
  void differentiate_conditions();
  void differentiate_player(int player);

  Functions& functions_;
  const Poll& poll_;
  Vector z_;
  Vector x_;
  Vector costs_;
  Vector noise_;
  Vector steps_;
  int player_ = 0;
  Vector rows_;
  Vector prices_;  // the selected player's multipliers of its rows
  SparseRows jacobian_;
};

}  // namespace gne
