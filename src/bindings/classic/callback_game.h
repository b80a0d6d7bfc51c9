// A game given by R functions that return one derivative per call. A derivative that the user
// left out is differenced from the one below it.
#pragma once

#include "bindings/classic/run.h"
#include "classic/game.h"

namespace gne::classic {

class CallbackGame final : public Game {
 public:
  // Calls each function once at `start`, which has the length that the callbacks are to see:
  // that of x, or of z.
  CallbackGame(Run& run, ConstVectorRef start);

  double cost(ConstVectorRef point, int player) override;
  void cost_gradient(ConstVectorRef point, int player, VectorRef out) override;
  void own_gradient(ConstVectorRef point, VectorRef out) override;
  void player_gradient(ConstVectorRef point, int player, VectorRef out) override;
  void constraints(ConstVectorRef point, VectorRef out) override;
  void constraint_jacobian(ConstVectorRef point, Matrix& out) override;
  void lagrangian(ConstVectorRef z, VectorRef out) override;
  void lagrangian_jacobian(ConstVectorRef z, Eigen::Ref<Matrix> out) override;
  void player_hessian(ConstVectorRef z, int player, Matrix& out) override;

 private:
  // A cost, a player's constraints, or the shared ones.
  struct Function {
    Callback value;  // its two derivatives follow it in the enumeration
    int player;      // negative for the shared constraints
    Range rows;
  };

  static Function cost_of(int player) { return {Callback::kObj, player, {0, 1}}; }
  Function constraints_of(int player) const {
    return {Callback::kConstr, player, layout().inequalities_of(player)};
  }
  Function shared() const { return {Callback::kJoint, -1, layout().shared()}; }

  static bool is_same(ConstVectorRef point, const Vector& kept) {
    return point.size() == kept.size() && point == kept;
  }
  bool knows_gradient(ConstVectorRef point) const { return is_same(point, gradient_point_); }

  // The methods below run under Run::guard().
  void try_each_once(SEXP point);
  SEXP expose(ConstVectorRef point);
  // The value of f if j < 0, else its derivative in x_j, and then in x_k if k >= 0.
  void derivative(const Function& f, SEXP point, Index j, Index k, double* out);
  void difference(const Function& f, SEXP point, Index j, Index k, double* out);
  void fill_gradient(int player, SEXP point, Range variables, double* out);
  // The constraints' part of an entry of L if k < 0, else of dL/dx, added to the cost's part.
  double add_constraint_terms(double total, SEXP point, const double* multipliers, int player,
                              Index j, Index k);
  double hessian_entry(SEXP point, const double* multipliers, int player, Index j, Index k);

  Run& run_;
  Vector visible_;  // completes a bare x for callbacks that see z
  // The last L, its F and the last constraints: a Jacobian or a review asks for them again.
  Vector lagrangian_;
  Vector gradient_;
  Vector gradient_point_;
  Vector constraints_;
  Vector constraints_point_;
  Vector entries_;
  Matrix difference_work_;  // one column for each level of differencing
  Matrix shared_jacobian_;
};

}  // namespace gne::classic
