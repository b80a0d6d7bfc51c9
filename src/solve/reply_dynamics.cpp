#include "solve/reply_dynamics.h"

#include "certify/verify.h"
#include "core/spread.h"

namespace gne {

namespace {

// Each turn evaluates the whole game again, so in a larger one groups of players move together.
constexpr int kMostTurns = 100;

Reply reply_of(Restrictions& restrictions, const Layout& layout, const Vector& x, int player,
               const Poll& poll) {
  poll();
  const ReplyOptions options{1e-14, affords_thorough_search(layout), false, 1};
  return best_reply(*restrictions.problem_of(player), entries_at(x, layout.moved_by(player)), options,
                    poll);
}

}  // namespace

bool sweep_best_replies(Model& model, Vector& x, int round, const Poll& poll) {
  const Layout& layout = model.layout();
  const int turns =
      layout.players() <= kMostTurns ? layout.players() : (layout.players() > 10000 ? 8 : 32);
  // Some later rounds go only part of the way, which breaks cycles.
  const double length = round < 4 || round % 3 != 1 ? 1 : 0.3 + 0.4 * patternless(round);
  bool moved = false;
  for (int turn = 0; turn < turns; ++turn) {
    const auto restrictions = model.restrict_at(x);
    for (int player = turn; player < layout.players(); player += turns) {
      const Reply reply = reply_of(*restrictions, layout, x, player, poll);
      const std::vector<int> moving = layout.moved_by(player);
      const Vector own = entries_at(x, moving);
      if (std::isnan(reply.gain) && reply.at == own) continue;
      // Where there is no best reply, a moderate move may still lead to where there is.
      const double reach = (own.cwiseAbs().maxCoeff() + 1) / (reply.at - own).cwiseAbs().maxCoeff();
      const double share = reply.unbounded ? std::min(1.0, reach) : length;
      if (reply.gain >= 0 && !reply.improves()) continue;
      set_entries(x, moving, share == 1 ? reply.at : Vector(own + share * (reply.at - own)));
      moved = true;
    }
  }
  return moved;
}

int find_player_without_reply(Model& model, const Vector& x, const Poll& poll) {
  ReplyJudge judge(model, x, 1e-6, false, 3, poll);
  for (int player = 0; player < model.layout().players(); ++player) {
    const Reply reply = judge.reply_of(player);
    if (reply.unbounded || judge.is_saturated(player, reply.at)) return player;
  }
  return -1;
}

}  // namespace gne
