// A set of nodes that gives up its latest first. Unlike a heap it takes a few steps whatever its
// size.
#pragma once

#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "graph/graph.h"

namespace gne {

class NodeQueue {
 public:
  // For nodes below `size`.
  explicit NodeQueue(NodeId size) {
    std::size_t words = 0;
    for (std::size_t bits = size; levels_ == 0 || bits > 1; words += bits) {
      start_[levels_++] = words;
      bits = (bits + kMask) >> kShift;
    }
    words_.resize(words);
  }

  bool is_empty() const { return latest_ == kOne; }
  void insert(NodeId id) {
    if (id > latest_) std::swap(id, latest_);
    if (id != kOne) set_bit(id);
  }
  NodeId take_latest() { return std::exchange(latest_, words_.back() == 0 ? kOne : take_bit()); }

 private:
  static constexpr int kShift = 6;
  static constexpr int kMask = 63;
  static constexpr int kMostLevels = 6;

  void set_bit(NodeId id) {
    for (int level = 0; level < levels_; ++level, id >>= kShift) {
      words_[start_[level] + (id >> kShift)] |= std::uint64_t{1} << (id & kMask);
    }
  }
  NodeId take_bit() {
    NodeId latest = 0;
    for (int level = levels_ - 1; level >= 0; --level) {
      latest = (latest << kShift) + kMask - __builtin_clzll(words_[start_[level] + latest]);
    }
    for (int level = 0, id = latest; level < levels_; ++level, id >>= kShift) {
      if ((words_[start_[level] + (id >> kShift)] ^= std::uint64_t{1} << (id & kMask)) != 0) break;
    }
    return latest;
  }

  // The set often has one node, so the latest is held apart from the others.
  NodeId latest_ = kOne;
  // The lowest level has a bit for each node, and each other a bit for each word below that is not
  // 0.
  std::vector<std::uint64_t> words_;
  std::array<std::size_t, kMostLevels> start_{};
  int levels_ = 0;
};

}  // namespace gne
