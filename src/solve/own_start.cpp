#include "solve/own_start.h"

#include "solve/over_time/longer_games.h"
#include "solve/table/logit_path.h"

namespace gne {

namespace {

// A table has one parameter if its players choose by logit, which is their precision.
std::optional<Vector> start_of_table(Model& model, const PayoffTable& table, const Poll& poll) {
  if (model.parameters().size() > 0) {
    const double precision = model.parameters()[0];
    if (!std::isfinite(precision)) return std::nullopt;
    return follow_logit_path(table, Vector::Zero(model.variables()), precision, poll);
  }
  Point point{model.unknowns_at(table_equilibrium(table, poll)), {}};
  Vector costs;
  model.residual(point.z, point.f);
  model.costs(costs);
  // The price of a player's probabilities summing to 1 is its expected payoff.
  point.z.tail(costs.size()) = -costs;
  return point.z;
}

}  // namespace

std::optional<Vector> own_start(Model& model, const PayoffTable& table, ConstVectorRef given,
                                SolverContext& context) {
  if (model.layout().over_time.states > 0) return start_over_time(model, given, context);
  if (table.empty() || given.size() > 0) return std::nullopt;
  return start_of_table(model, table, context.poll);
}

}  // namespace gne
