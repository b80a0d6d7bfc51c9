// A game as the gne_* solvers see it: by its values alone, or with derivatives.
#pragma once

#include <memory>
#include <stdexcept>

#include "problem/complementarity_problem.h"
#include "problem/layout.h"

namespace gne {

using SharedLayout = std::shared_ptr<const Layout>;

class Model;
struct CompiledGame;

// A recording, or null, and the inputs of its graph.
struct GraphPoint {
  std::shared_ptr<const CompiledGame> game;
  Vector inputs;
};

// Costs, always to be minimised, and constraints. Where they are undefined they are NaN.
class Functions {
 public:
  explicit Functions(SharedLayout layout) : layout_(std::move(layout)) {}
  virtual ~Functions() = default;

  const Layout& layout() const { return *layout_; }
  const SharedLayout& shared_layout() const { return layout_; }

  // The player's cost, and in `rows` the constraints that bind it.
  virtual double evaluate(ConstVectorRef x, int player, VectorRef rows) = 0;
  virtual void evaluate_conditions(ConstVectorRef /*x*/, VectorRef /*conditions*/) {}
  // All costs, rows and conditions.
  virtual void evaluate_all(ConstVectorRef x, VectorRef costs, VectorRef rows);
  virtual void set_parameters(ConstVectorRef /*parameters*/) {}
  // The result refers to this object.
  virtual std::unique_ptr<Model> differentiate(const Poll& poll);

 protected:
  SharedLayout layout_;
};

struct Recording;

// One player's cost and the rows that bind it, as functions of the variables that it moves.
class PlayerProblem : public Functions {
 public:
  using Functions::Functions;

  // Null unless a graph equals these functions all over the bounds.
  virtual const Recording* recording() const { return nullptr; }

  // A bound on the rounding error of the last cost, which was `cost`.
  virtual double cost_error(double cost);
  // A bound on the error of the gain from `choice` to `reply`, which includes the last digits of
  // all that is held. It is dearer than cost_error(), and NaN if the game is undefined at `reply`.
  virtual double gain_error(const Vector& choice, const Vector& reply);
  // How far rounding in what is held may have moved each row. Empty if that is not known.
  virtual Vector held_row_errors() { return {}; }

  // For each row, its place among those that Layout::rows_binding() counts.
  std::vector<int> bindings;
  // How many of its variables, the last ones, are states. Their conditions are its last own rows.
  int states = 0;
  // How often it has called the user's functions.
  Index calls = 0;
};

// The players' problems, with the rest of a game held at a point.
class Restrictions {
 public:
  // The problem of meeting every constraint with all the variables, at no cost.
  static constexpr int kEveryone = -1;

  virtual ~Restrictions() = default;
  virtual std::unique_ptr<PlayerProblem> problem_of(int player) = 0;
  // Holds the game at another point. False if that needs new restrictions.
  virtual bool move_to(ConstVectorRef /*x*/) { return false; }
  // Throws Untraceable if the user's own functions are undefined at a reply that a graph allows.
  virtual void confirm_reply(int /*player*/, const Vector& /*reply*/) {}
};

// The recorded graph does not stand for the user's functions here.
struct Untraceable : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The game around a complementarity problem, which is all players' first-order conditions: F is
// each player's own gradient of its Lagrangian, the conditions of the unowned variables, minus the
// rows, each player's gradient in its states, and minus the kinks' switches.
class Model : public ComplementarityProblem {
 public:
  Model(SharedLayout layout, int kinks, const Precision& precision);

  const Layout& layout() const { return *layout_; }
  const SharedLayout& shared_layout() const { return layout_; }
  Range cost_group(int unknown) const override;

  virtual void set_parameters(ConstVectorRef parameters);
  const Vector& parameters() const { return parameters_; }

  // These refer to the last point given to residual().
  virtual void costs(Vector& costs) = 0;
  // Whether a kink or a branch is so near that derivatives may not tell the whole story.
  virtual bool near_switch() { return true; }
  // Runs the user's own functions, and puts their values in place of `costs`. False if they are
  // undefined. Throws Untraceable unless they agree with `costs` and with the rows of `f`, whose
  // terms have the given `sizes`.
  virtual bool confirm(const Vector& /*f*/, const Vector& /*sizes*/, Vector& /*costs*/) {
    return true;
  }

  // The graph that gave F at the last point.
  virtual GraphPoint graph_point() const { return {}; }

  // It changes the last point. The result refers to this model.
  virtual std::unique_ptr<Restrictions> restrict_at(ConstVectorRef x) = 0;
  // The same game with an unknown for each kink, so that an answer may lie on one; or null.
  virtual std::unique_ptr<Model> relax_kinks() { return nullptr; }

  // How many threads may, and should, share out its players.
  virtual int threads_for_players() const { return 1; }
  virtual bool has_graph() const { return false; }
  // No kinks and no branches on the variables.
  virtual bool is_analytic() const { return false; }
  // The graph of the game, if one holds for all values of the variables; or null.
  virtual std::shared_ptr<const Recording> recording() const { return nullptr; }

  // Holds these variables at their values in `z`, as if by bounds, and frees all others.
  void hold(const std::vector<int>& held, ConstVectorRef z);

 protected:
  SharedLayout layout_;
  Vector parameters_;
};

}  // namespace gne
