#include "solve/reply_round.h"

#include <utility>

namespace gne {

bool play_round(const std::vector<int>& order, Batching batching, Replies& replies, Vector& x) {
  bool has_moved = false;
  bool is_held = false;
  std::vector<int> movers;

  for (auto next = order.begin(); next != order.end() && !replies.ends_round();) {
    if (!std::exchange(is_held, false)) replies.hold(x);
    const auto first = next;
    Vector moved = x;
    for (movers.clear(); next != order.end() && movers.size() < batching.movers; ++next) {
      if (replies.ends_round()) break;
      if (replies.answer(*next, moved)) movers.push_back(*next);
    }
    if (batching.is_checked && movers.size() > 1) {
      const bool was_feasible = replies.may_be_feasible();
      replies.hold(moved);
      // Each mover counted on the same slack of a shared constraint.
      const bool overshoots = was_feasible && !replies.may_be_feasible();
      Vector again = moved;
      const auto regrets_its_move = [&](int player) { return replies.answer(player, again); };
      if (overshoots || std::any_of(movers.begin(), movers.end(), regrets_its_move)) {
        batching.movers = movers.size() / 2;
        next = first;
        continue;
      }
      is_held = true;
    }
    if (batching.is_checked) batching.movers *= 2;
    has_moved = has_moved || !movers.empty();
    x = std::move(moved);
  }
  return has_moved;
}

}  // namespace gne
