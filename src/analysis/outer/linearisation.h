// The first-order conditions at an equilibrium, linearised and factorised once. By the implicit
// function theorem, the free unknowns move by dz = -J^-1 dF when a parameter moves F by dF.
#pragma once

#include "solve/equilibrium_solver.h"

namespace gne {

class Linearisation {
 public:
  // `z` is an equilibrium of `model` at its present parameters. `model` and `poll` must outlive
  // this object.
  Linearisation(Model& model, const Vector& z, const Poll& poll);

  // The game's model or, if the equilibrium is at a kink, its form with an unknown for each kink.
  Model& form() { return *form_; }
  const Vector& unknowns() const { return point_.z; }
  const Scaling& scaling() const { return scaling_; }

  // The move of the unknowns that offsets `push`, a change of F. False if there is none.
  bool respond(ConstVectorRef push, Vector& move);
  // The change of a parameter that alters some equation by its own size; infinite for no `push`.
  double reach(ConstVectorRef push) const;

  // The active set holds while all walls are at most 0. There are two for each unknown.
  Vector walls() const;
  Vector wall_slopes(ConstVectorRef push, const Vector& move) const;
  // Whether the move runs through a wall that the equilibrium touches, one way or the other.
  bool crosses_wall(ConstVectorRef push, const Vector& move) const;
  // Whether F itself follows its linearisation over a `step` of the parameter, both ways.
  bool is_smooth_along(int parameter, double step, ConstVectorRef push, const Vector& move);

  // For each variable, whether the linearised conditions leave it open. Call it last.
  Flags undetermined();

 private:
  void settle_on_kinks(Model& model);
  bool factor();
  Vector scaled_product(const Vector& move) const;
  Vector free_part(Vector values) const;
  Vector null_direction();
  bool is_open_one_way(const Vector& direction) const;

  const Poll& poll_;
  std::unique_ptr<Model> relaxed_;
  Model* form_;
  double precision_;  // relative amounts below this count as zero
  Point point_;
  SparseRows jacobian_;
  Scaling scaling_;
  Flags fixed_;
  std::vector<Index> weak_;  // unknowns at a bound that does not hold them there
  StepSolver steps_;
  bool factored_ = false;
};

}  // namespace gne
