// How quantities change with the free parameters, when the equilibrium moves with them.
#pragma once

#include "analysis/outer/linearisation.h"
#include "analysis/outer/quantities.h"

namespace gne {

// The map from free parameters to quantities, by way of an equilibrium. It keeps what the
// derivatives at all points share. The references must outlive it.
class EquilibriumMap {
 public:
  EquilibriumMap(Model& game, SolveGame solver, FreeParameters moved, Quantities wanted,
                 const Poll& interrupts)
      : model(game),
        solve(std::move(solver)),
        free(std::move(moved)),
        quantities(std::move(wanted)),
        poll(interrupts) {}

  // The free parameters of the model.
  Vector position() const { return entries_at(model.parameters(), free.positions); }
  void move_to(ConstVectorRef at);
  // At the unknowns z and the model's present parameters.
  Vector values(const Vector& z) const { return values(z, model.parameters()); }
  Vector values(const Vector& z, const Vector& parameters) const;
  // For solves whose answers are differenced or compared.
  SolveOptions accurate_options(double effort) const;
  // The derivative of the quantities in free parameter k on the side of `step`, from three solves.
  // Empty if one fails, or a quantity jumps by more than a sliver of its entry in `sizes`.
  Vector one_sided_derivative(const Vector& z, int k, double step, ConstVectorRef sizes,
                              double effort);

  Model& model;
  const SolveGame solve;
  const FreeParameters free;
  const Quantities quantities;
  const Poll& poll;
  // A game in stages is not described by the model's conditions, so it is differentiated by
  // solving.
  bool has_stages = false;

 private:
  friend class TotalDerivative;

  std::shared_ptr<const CompiledGame> planned_game_;
  std::shared_ptr<const TangentPlan> condition_plan_;  // of that game's F, then its guards
  FunctionTangents function_tangents_;
  Transposer transposer_;
};

// A `change` has an entry for each free parameter, a `shift` one for each equation, and a `move`
// one for each unknown. Its methods stay valid when the model's parameters change.
class TotalDerivative {
 public:
  // `z` is an equilibrium at the model's present parameters, where the quantities have `values`.
  // `unit` holds a size for each free parameter.
  TotalDerivative(EquilibriumMap& map, const Vector& z, Vector values, const Vector& unit);

  Linearisation& conditions() { return conditions_; }
  // Of the terms of each quantity, which may cancel in its value.
  const Vector& sizes() const { return sizes_; }
  // Positive: those sizes, and for each unknown among the quantities its unit.
  Vector units() const;
  // Whether the quantities have exact derivatives, as gradient() needs; and those without kinks.
  bool is_exact() const { return !map_.quantities.function || function_tangent_; }
  bool is_analytic() const;

  // dF/dp times `change`.
  Vector shift(ConstVectorRef change) const;
  // The quantities' linear response to both, which should be of the size of their units.
  Vector response(const Vector& move, ConstVectorRef change) const;
  // The gradient of weights' quantities, by one adjoint solve. False if it has none.
  bool gradient(ConstVectorRef weights, Vector& result);
  // An estimate of Linearisation::reach() for all free parameters at once.
  Vector reaches() const;
  // For each quantity, whether it differs between equilibria near this one.
  Flags undetermined();

 private:
  void differentiate_conditions(const Vector& unit);
  Vector difference_conditions(int k, double unit);
  Vector pull_back(ConstVectorRef weights) const;
  Vector function_at(const Vector& move, ConstVectorRef change, double length) const;
  Vector difference_function(const Vector& move, ConstVectorRef change) const;
  void measure_sizes(const Vector& unit);

  EquilibriumMap& map_;
  Vector parameters_;
  Vector values_;
  Vector sizes_;
  Index function_size_;
  Linearisation conditions_;
  std::optional<Tangent> condition_tangent_;
  std::vector<int> differenced_;  // the free parameters for which that tangent will not do
  Matrix differenced_shifts_;
  std::optional<Tangent> function_tangent_;
};

}  // namespace gne
