// Runs tasks of uneven length on several threads, where the caller may need only the first few.
// Each call starts its own threads, because a pool would hang in a forked R process.
#pragma once

#include "core/types.h"

namespace gne {

// A task must not call R, and polls through its argument. It returns whether later ones are wanted.
using Task = std::function<bool(Index, const Poll&)>;

// Runs the tasks from 0 up to `count`, or up to the first that wants no more, and returns how many
// those are. Later ones may have run too, in whole or in part. Only this thread calls `poll`.
Index run_tasks(Index count, int threads, const Poll& poll, const Task& task);

}  // namespace gne
