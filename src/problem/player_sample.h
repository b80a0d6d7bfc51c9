// A few players from all over a large game, for the checks of a recording before and beside an
// answer. At the answer itself every player is checked.
#pragma once

#include "core/spread.h"
#include "problem/layout.h"

namespace gne {

class PlayerSample {
 public:
  explicit PlayerSample(const Layout& layout)
      : players_(layout.players()),
        size_(std::min(players_, std::max(kSmallestSize, kMostReads / layout.variables()))) {}

  bool is_partial() const { return size_ < players_; }
  Index size() const { return size_; }
  // One from each stretch of players; the first and the last, often special, are always in.
  int operator[](Index k) const {
    if (k + 1 == size_) return static_cast<int>(players_ - 1);
    const Index first = k * players_ / size_;
    const Index width = (k + 1) * players_ / size_ - first;
    return static_cast<int>(first + (k == 0 ? 0 : static_cast<Index>(scramble(k) % width)));
  }

 private:
  static constexpr Index kMostReads = 4000000;
  static constexpr Index kSmallestSize = 64;

  Index players_;
  Index size_;
};

}  // namespace gne
