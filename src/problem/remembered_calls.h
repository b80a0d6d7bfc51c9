// What a game's functions gave at profiles of whole numbers. Rounds of replies and proofs meet the
// same profiles again and again, and a function that cannot be recorded is often slow.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "core/types.h"

namespace gne {

class RememberedCalls {
 public:
  // `function` and `player` tell the calls at one profile apart.
  struct Call {
    int function;
    int player;
    std::vector<double> profile;

    bool operator<(const Call& other) const {
      return std::tie(function, player, profile) <
             std::tie(other.function, other.player, other.profile);
    }
  };

  // Null if the call is not known.
  const Vector* find(const Call& call) const {
    const auto entry = values_.find(call);
    return entry == values_.end() ? nullptr : &entry->second;
  }

  // When the memory is full it starts afresh, since the next calls tend to be near the last.
  void add(Call call, ConstVectorRef values) {
    if (numbers_ > kMostNumbers) clear();
    numbers_ += kNumbersPerEntry + call.profile.size() + static_cast<std::size_t>(values.size());
    values_.emplace(std::move(call), values);
  }

  void clear() {
    values_.clear();
    numbers_ = 0;
  }

 private:
  static constexpr std::size_t kMostNumbers = 8000000;
  static constexpr std::size_t kNumbersPerEntry = 16;  // what the map itself takes

  std::map<Call, Vector> values_;
  std::size_t numbers_ = 0;
};

}  // namespace gne
