#include "bindings/game/stages.h"

#include "analysis/stages/leaders.h"
#include "bindings/game/solution.h"

namespace gne {

Flags first_stage_of(SEXP game, const Layout& layout) {
  SEXP vars = field(game, "vars");
  Flags by_position;
  for (R_xlen_t k = 0; k < Rf_xlength(vars); ++k) {
    SEXP block = VECTOR_ELT(vars, k);
    const bool is_first = Rf_asInteger(field(block, "stage")) == 1;
    by_position.insert(by_position.end(), Rf_xlength(field(block, "lower")), is_first ? 1 : 0);
  }
  const auto count = std::count(by_position.begin(), by_position.end(), 1);
  if (count == 0 || count == layout.variables()) return {};
  Flags is_first(by_position.size());
  for (int j = 0; j < layout.variables(); ++j) is_first[j] = by_position[layout.user_position(j)];
  return is_first;
}

SolveGame staged_solver_of(SEXP game, Model& model, UserFunctions& functions, const Poll& poll) {
  const StagedGame staged{model, functions, first_stage_of(game, model.layout()), poll};
  if (staged.is_first.empty()) return nullptr;
  return [staged, solution = Solution()](ConstVectorRef start, const SolveOptions& options,
                                         bool local) mutable -> const Solution& {
    SearchLimits limits;
    limits.deadline = Deadline(options.time_limit);
    limits.effort = options.effort;
    const Vector x = start.head(staged.model.variables());
    solution = solve_in_stages(staged, x, limits, local).solution;
    if (solution.point.z.size() == 0) {
      solution.point = {staged.model.unknowns_at(x), Vector::Zero(staged.model.size())};
      solution.costs.setConstant(staged.model.layout().players(), kNaN);
    }
    return solution;
  };
}

Verification verify_game(SEXP game, Session& session, SEXP x, const VerifyOptions& options) {
  Model& model = session.model();
  const StagedGame staged{model, session.functions(), first_stage_of(game, model.layout()),
                          session.poll()};
  const Vector point = start_from_r(model, x);
  return staged.is_first.empty() ? verify(model, point, options, staged.poll)
                                 : verify_in_stages(staged, point.head(model.variables()), options);
}

}  // namespace gne
