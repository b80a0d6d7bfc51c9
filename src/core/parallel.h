// Splits a loop between threads. Callers give each index work of its own, so results do not
// depend on the split.
#pragma once

#include <system_error>
#include <thread>
#include <vector>

#include "core/types.h"

namespace gne {

// Below this many elementary operations, starting a thread costs more than it saves.
inline constexpr Index kWorkPerThread = 100000;

// Calls body(first, last) on parts of [0, count). `body` must not throw or call R. Threads are
// started here and not pooled, because a pool would hang in a forked R process.
template <typename Body>
void parallel_for(Index count, Index work, int threads, const Body& body) {
  const Index parts = std::min<Index>(threads, work / kWorkPerThread);
  if (parts < 2) {
    body(Index{0}, count);
    return;
  }
  std::vector<std::thread> started;
  started.reserve(parts);
  for (Index part = 1; part < parts; ++part) {
    const Index first = count * part / parts;
    const Index last = count * (part + 1) / parts;
    try {
      started.emplace_back([&body, first, last] { body(first, last); });
    } catch (const std::system_error&) {
      body(first, last);
    }
  }
  body(Index{0}, count / parts);
  for (std::thread& thread : started) thread.join();
}

}  // namespace gne
