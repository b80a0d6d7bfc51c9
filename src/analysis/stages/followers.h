// The game of the second stage, in which the variables of the first are further parameters. Those
// who own one of the latter are the leaders, and those who own any other are the followers; a
// player may be both. It has all the unowned variables, so the leaders foresee prices and states
// too.
#pragma once

#include "analysis/outer/quantities.h"
#include "solve/equilibrium_solver.h"

namespace gne {

// What some leaders choose and care about.
struct LeaderProblem {
  FreeParameters free;  // their variables, among the followers' parameters
  // Their costs, and then `rows`.
  Quantities quantities;
  // Of the whole game: their own and the shared rows that are not the followers', the inequalities
  // first.
  std::vector<int> rows;
  Index inequalities = 0;
};

class Followers final : private Functions {
 public:
  // `whole` is the game, and `plain` its own functions; they and `poll` must outlive this object.
  // `is_first` marks the variables of the first stage. The functions are defined at the whole
  // game's `x`, where the leaders start.
  Followers(Model& whole, Functions& plain, const Flags& is_first, const Vector& x,
            const Poll& poll);

  // These are the whole game's numbers, and rise.
  const std::vector<int>& leaders() const { return leaders_; }
  const std::vector<int>& players() const { return players_; }
  const std::vector<int>& variables() const { return variables_; }
  std::vector<int> choices_of(int leader) const;

  Model& model() { return *model_; }
  LeaderProblem problem_of(const std::vector<int>& leaders);
  // The followers' part of the whole game's x, and the reverse.
  Vector part_of(const Vector& x) const { return entries_at(x, variables_); }
  Vector whole_x(ConstVectorRef replies, ConstVectorRef parameters) const;
  // The whole game's solution, with zeros for what belongs to the first stage.
  Solution whole_solution(const Solution& replies) const;
  // A leader who just keeps a follower out does so only to within the precision of its search. So
  // this puts a variable that is so near a bound on it, if no equation or cost can tell.
  void put_on_bounds(Solution& solution) const;

 private:
  Flags find_followed_rows(const Vector& x) const;
  void lay_out(const Flags& is_followed);
  std::shared_ptr<const CompiledGame> compile_at(const Vector& x);
  std::optional<RecordedFunction> record_at(const Vector& x, const std::vector<int>& players,
                                            const std::vector<int>& rows);

  double evaluate(ConstVectorRef x, int player, VectorRef rows) override;
  void evaluate_conditions(ConstVectorRef x, VectorRef conditions) override;
  void evaluate_all(ConstVectorRef x, VectorRef costs, VectorRef rows) override;
  void set_parameters(ConstVectorRef parameters) override { parameters_ = parameters; }

  Model& whole_;
  Functions& plain_;
  const Poll& poll_;
  std::vector<int> leaders_;
  // The whole game's number for each of the followers' players, variables, rows and conditions, and
  // unknowns; and for each further parameter.
  std::vector<int> players_;
  std::vector<int> variables_;
  std::vector<int> rows_;
  std::vector<int> unknowns_;
  std::vector<int> choices_;
  // For the whole game's variables and then parameters, their place among the followers'.
  std::vector<int> places_;
  Vector parameters_;
  std::unique_ptr<Model> model_;
};

}  // namespace gne
