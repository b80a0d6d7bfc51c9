// The branch of logit quantal response equilibria that starts where players ignore their payoffs
// (McKelvey and Palfrey 1995). It is followed by arc length, so it may turn back, and in the
// logarithms of the probabilities, which do not underflow (Turocy 2005).
#pragma once

#include "solve/table/payoff_table.h"

namespace gne {

// The probabilities, each in proportion to exp(log_prior + precision * expected payoff), where the
// branch first reaches `precision`. If rounding ends the path before that, they are its last.
Vector follow_logit_path(const PayoffTable& table, const Vector& log_prior, double precision,
                         const Poll& poll);

}  // namespace gne
