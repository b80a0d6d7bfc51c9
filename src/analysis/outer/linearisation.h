// The first-order conditions at an equilibrium, linearised and factorised once. By the implicit
// function theorem, the free unknowns move by dz = -J^-1 dF when a parameter shifts F by dF.
#pragma once

#include "linalg/transposer.h"
#include "solve/equilibrium_solver.h"

namespace gne {

class Linearisation {
 public:
  // `z` is an equilibrium of `model` at its present parameters. `model` and `poll` must outlive
  // this object.
  Linearisation(Model& model, const Vector& z, const Poll& poll);
  Linearisation(const Linearisation&) = delete;
  Linearisation& operator=(const Linearisation&) = delete;

  // The game's model or, if the equilibrium is at a kink, its form with an unknown for each kink.
  Model& form() { return *form_; }
  const Point& point() const { return point_; }
  const Scaling& scaling() const { return direct_.scaling; }
  // Relative amounts below this count as zero.
  double precision() const { return precision_; }
  // Whether no unknown is just about to reach or leave a bound, and no function is at a kink.
  bool is_regular() const { return weak_.empty() && !relaxed_; }
  // Whether a variable is all but on a bound.
  bool has_variable_beside_bound() const;

  // The move of the unknowns that offsets `shift`, a change of F. False if there is none.
  bool respond(ConstVectorRef shift, Vector& move);
  // The `adjoint` for which weights' move = adjoint' shift, whatever the shift. False if there is
  // none, because `weights` tells apart equilibria of the same game.
  bool solve_adjoint(ConstVectorRef weights, Transposer& transposer, Vector& adjoint);
  // The change of a parameter that alters some equation by its own size; infinite for no `shift`.
  double reach(ConstVectorRef shift) const;

  // The active set holds while all boundaries are at most 0. There are two for each unknown.
  Vector boundaries() const;
  Vector boundary_changes(ConstVectorRef shift, const Vector& move) const;
  // Whether the move crosses a boundary that the equilibrium touches, one way or the other.
  bool crosses_boundary(ConstVectorRef shift, const Vector& move) const;
  // Whether F itself follows its linearisation over a `step` of the parameter, both ways.
  bool is_smooth_along(int parameter, double step, ConstVectorRef shift, const Vector& move);

  // Moves, about a unit long, that keep the conditions. Together they change whatever any does.
  std::vector<Vector> null_directions();
  // Moves to other points nearby that meet the conditions. They are sought along those `directions`
  // and, from a corner of the set of such points, toward its centre.
  std::vector<Vector> moves_to_neighbours(const std::vector<Vector>& directions);

 private:
  // A matrix on the free unknowns. Repeated constraints and equilibria that are not unique make it
  // singular. Damping gets past that, and refinement undoes the damping.
  struct System {
    SparseRows matrix;
    Scaling scaling;
    StepSolver steps;
    bool is_factored = false;

    Vector scaled_product(const Vector& move) const;
  };

  void settle_on_kinks(Model& model);
  void factor(System& system);
  bool solve(System& system, ConstVectorRef right_side, Vector& solution);
  Vector free_part(Vector values) const;
  Vector null_direction();
  Vector direction_to_centre();
  bool is_open_one_way(const Vector& direction) const;

  const Poll& poll_;
  std::unique_ptr<Model> relaxed_;
  Model* form_;
  double precision_;
  Point point_;
  Flags fixed_;
  std::vector<Index> weak_;  // unknowns at a bound that does not hold them there
  System direct_;
  std::unique_ptr<System> transposed_;
};

}  // namespace gne
