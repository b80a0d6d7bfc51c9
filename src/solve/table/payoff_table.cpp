#include "solve/table/payoff_table.h"

#include "core/spread.h"
#include "solve/table/bimatrix.h"
#include "solve/table/logit_path.h"

namespace gne {

namespace {

// At this precision, a player whose payoffs span 1 regrets less than 1e-8.
constexpr double kNashPrecision = 1e9;
constexpr double kNeverPlayed = 1e-14;

// The same best replies, from payoffs that span 0 to 1.
PayoffTable in_common_units(PayoffTable table) {
  for (Matrix& payoffs : table) {
    payoffs.rowwise() -= payoffs.colwise().minCoeff().eval();
    if (payoffs.maxCoeff() > 0) payoffs /= payoffs.maxCoeff();
  }
  return table;
}

}  // namespace

Vector table_equilibrium(const PayoffTable& table, const Poll& poll) {
  if (table.size() == 2) return lemke_howson(table, poll);
  // From a generic prior the logit path has no bifurcation, whatever ties the table has.
  Index actions = 0;
  for (const Matrix& payoffs : table) actions += payoffs.rows();
  const Vector log_prior = Vector::NullaryExpr(actions, [](Index a) { return patternless(a); });
  const Vector limit = follow_logit_path(in_common_units(table), log_prior, kNashPrecision, poll);
  return (limit.array() < kNeverPlayed).select(0, limit);
}

}  // namespace gne
