#include "analysis/game_solver.h"

#include "problem/starts.h"

namespace gne {

GameSolver::GameSolver(IntegerGame game, GameKind kind, const Poll& poll)
    : staged_{game.model, game.plain, std::move(kind.is_first), poll},
      continuous_(game.model, poll, std::move(kind.table)) {
  if (game.model.layout().has_integers()) integer_.emplace(game, poll);
}

const Solution& GameSolver::solve(ConstVectorRef start, const SolveOptions& options, bool local) {
  if (!has_stages() && !integer_) return continuous_.solve(start, options, local);
  const Layout& layout = staged_.model.layout();
  const Vector x =
      start.size() == 0 ? default_start(layout) : Vector(start.head(layout.variables()));
  return has_stages() ? solve_staged(x, options, local) : integer_->solve(x, options, local);
}

const Solution& GameSolver::solve_staged(const Vector& x, const SolveOptions& options, bool local) {
  SearchLimits limits;
  limits.deadline = Deadline(options.time_limit);
  limits.effort = options.effort;
  Solution& solution = staged_solution_ = solve_in_stages(staged_, x, limits, local).solution;
  if (solution.point.z.size() == 0) {
    solution.point = {staged_.model.unknowns_at(x), Vector::Zero(staged_.model.size())};
    solution.costs.setConstant(staged_.model.layout().players(), kNaN);
  }
  return solution;
}

Verification GameSolver::verify(const Vector& z, const VerifyOptions& options) {
  return has_stages() ? verify_in_stages(staged_, z.head(staged_.model.variables()), options)
                      : gne::verify(staged_.model, z, options, staged_.poll);
}

}  // namespace gne
