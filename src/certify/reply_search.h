// Looks for a better reply where nothing can be proved. It may miss one.
#pragma once

#include "core/budget.h"
#include "methods/augmented_lagrangian.h"

namespace gne {

// Descends from `choice`, unless that is known to be a local minimum. Then, as far as the budget
// goes, it scans each variable and descends from other starts. The rows must meet `targets`.
// The result is not feasible if no search ended at a feasible point.
ConstrainedMinimum search_reply(PlayerProblem& problem, const Vector& choice, const Vector& targets,
                                bool is_local_minimum, Budget& budget);

// The work of one evaluation.
double evaluation_work(const PlayerProblem& problem);

}  // namespace gne
