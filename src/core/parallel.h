// Splits a loop between threads. Callers give each index work of its own, so results do not
// depend on the split.
#pragma once

#include "core/tasks.h"

namespace gne {

// Below this many elementary operations, starting a thread costs more than it saves.
inline constexpr Index kWorkPerThread = 100000;

// Calls body(first, last) on parts of [0, count). `body` must not call R.
template <typename Body>
void parallel_for(Index count, Index work, int threads, const Body& body) {
  const Index parts = std::min<Index>(threads, work / kWorkPerThread);
  if (parts < 2) {
    body(Index{0}, count);
    return;
  }
  run_tasks(
      parts, threads, [] {},
      [&](Index part, const Poll&) {
        body(count * part / parts, count * (part + 1) / parts);
        return true;
      });
}

}  // namespace gne
