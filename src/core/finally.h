// For work whose results so far must be kept, even if an error or an interrupt ends it.
#pragma once

namespace gne {

// Calls `last` however `work` ends. Unlike a destructor, `last` may itself throw.
template <typename Work, typename Last>
void try_finally(const Work& work, const Last& last) {
  try {
    work();
  } catch (...) {
    last();
    throw;
  }
  last();
}

}  // namespace gne
