// Looks for a better reply where nothing can be proved. It may miss one.
#pragma once

#include "certify/regret.h"
#include "methods/augmented_lagrangian.h"

namespace gne {

// As far as the budget goes, it scans each variable and descends from several starts. It always
// descends from `choice`, unless enough is known of that. The rows must meet `targets`.
// The result is not feasible if no search ended at a feasible point.
ConstrainedMinimum search_reply(PlayerProblem& problem, const Vector& choice, const Vector& targets,
                                const Stationarity& known, Budget& budget);

// The work of one evaluation.
double evaluation_work(const PlayerProblem& problem);

}  // namespace gne
