// A Model in the form that the classic reformulations need: dense, and with inequalities alone.
#pragma once

#include "classic/game.h"
#include "problem/model.h"

namespace gne {

enum class ClassicForm : std::uint8_t {
  // The multipliers of equalities follow x as the free variables of one more player, since a pair
  // of inequalities would make the Jacobian singular. A fixed variable's equation is its value.
  kFirstOrder,
  // Every constraint is shared, and an equality is a pair of inequalities.
  kShared,
};

// Bounds become constraints, and Rosen's weights multiply the costs. The classic methods step
// outside the bounds, where the user's functions may not be called: there an analytic graph is
// evaluated as it stands, and any other model is continued along its tangent.
class ModelGame final : public Game {
 public:
  // `poll` must outlive the game, and nothing else may use the model meanwhile.
  ModelGame(Model& model, ClassicForm form, const Poll& poll);

  // The variables and constraints of that form together, found without building it.
  static Index unknowns(const Layout& layout);
  // Whether each own constraint holds also for all rivals that it involves, as far as points
  // around x show. Only then does sharing them all leave the game as it is.
  static bool can_share_constraints(Model& model, const Vector& x, const Poll& poll);

  Index jacobian_count() const { return jacobian_count_; }  // of those taken from the model

  double cost(ConstVectorRef point, int player) override;
  void cost_gradient(ConstVectorRef point, int player, VectorRef out) override;
  void own_gradient(ConstVectorRef point, VectorRef out) override;
  void constraints(ConstVectorRef point, VectorRef out) override;
  void constraint_jacobian(ConstVectorRef point, Matrix& out) override;
  void lagrangian(ConstVectorRef z, VectorRef out) override;
  void lagrangian_jacobian(ConstVectorRef z, Eigen::Ref<Matrix> out) override;

 private:
  // It is sign (x - bound) if `unknown` is a variable of the model, and else sign times a row.
  struct Constraint {
    int unknown;
    double sign;
    double bound;
    double weight;  // its multiplier over the model's
  };
  struct Plan {
    Layout layout;
    std::vector<int> free;  // for each variable, the model's unknown
    std::vector<Constraint> constraints;
  };

  static Plan make_plan(const Layout& layout, ClassicForm form);
  ModelGame(Model& model, ClassicForm form, Plan plan, const Poll& poll);

  void move_to(ConstVectorRef point, bool with_multipliers);
  void move_to_variables(ConstVectorRef point);
  const Matrix& jacobian();
  bool is_pinned(Index variable) const;

  Model& model_;
  ClassicForm form_;
  const Poll& poll_;
  Index size_;  // of x
  std::vector<int> free_;
  std::vector<Constraint> constraints_;
  Vector weights_;  // for each variable
  Vector next_;
  Vector at_;      // the model's unknowns at the last point
  Vector inside_;  // where the model was evaluated for it
  Vector f_;
  Vector tangent_;  // what the step from inside_ to at_ adds to F
  Vector costs_;
  Matrix jacobian_;
  Index jacobian_count_ = 0;
  bool is_outside_ = false;
  bool is_evaluated_ = false;
  bool has_jacobian_ = false;
};

}  // namespace gne
