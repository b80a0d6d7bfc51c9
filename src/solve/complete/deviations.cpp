#include "solve/complete/deviations.h"

#include "certify/regret_judge.h"

namespace gne {

namespace {

constexpr std::size_t kMostMoves = 6;
// A gain of less than this share of the costs may be a tie, which the judge must decide.
constexpr double kClearGain = 1e-9;
constexpr double kEffortOfReply = 2e-4;
constexpr double kWorkOfRestricting = 3000;

}  // namespace

Deviations::Deviations(Model& model, const Conditions& conditions, Budget& budget)
    : model_(model),
      conditions_(conditions),
      budget_(budget),
      ranges_(conditions, PieceRanges::Totals::kAsSums, budget),
      moves_(conditions.players.size()) {
  for (const Conditions::Player& player : conditions.players) {
    Terms functions{player.cost};
    for (const int row : player.rows) functions.push_back(conditions.rows[row]);
    cones_.push_back(ranges_.cone_of(functions));
  }
}

// A player who anticipates states cannot keep to one move, since their conditions move with rivals.
void Deviations::remember(int player, ConstVectorRef reply) {
  const Layout& layout = *conditions_.layout;
  const Range own = layout.variables_of(player);
  if (layout.costates_of(player).size > 0 || reply.size() != own.size || !reply.allFinite()) return;
  const Vector move = reply.cwiseMax(layout.lower.segment(own.first, own.size))
                          .cwiseMin(layout.upper.segment(own.first, own.size));
  std::deque<Vector>& moves = moves_[player];
  if (std::find(moves.begin(), moves.end(), move) != moves.end()) return;
  moves.push_front(move);
  if (moves.size() > kMostMoves) moves.pop_back();
}

void Deviations::learn_at(const Vector& x) {
  RegretJudge judge(model_, x, false, {1e-6, kRoughGain}, kEffortOfReply, budget_.poll());
  for (int player = 0; player < model_.layout().players(); ++player) {
    if (model_.layout().costates_of(player).size > 0) continue;
    const Regret found = judge.regret_of(player);
    if (found.at_least > 0) remember(player, found.reply);
  }
  budget_.spend(judge.work_done() + kWorkOfRestricting * model_.layout().players());
}

// Whether the move is feasible and costs less than `cost`, whatever the rivals do in the cell.
bool Deviations::pays(int player, const Vector& move, double cost) {
  const Conditions::Player& own = conditions_.players[player];
  for (Index k = 0; k < move.size(); ++k) moved_[own.moved[k]] = exactly(move[k]);
  ranges_.evaluate(cones_[player], moved_, signs_.data());
  const auto holds = [this](int row) {
    const Interval value = ranges_.range(conditions_.rows[row]);
    return !value.is_empty() && ranges_.is_defined(conditions_.rows[row]) &&
           (conditions_.layout->is_equality(row) ? value.is_zero() : value.upper <= 0);
  };
  const Interval after = ranges_.range(own.cost);
  return !after.is_empty() && ranges_.is_defined(own.cost) &&
         cost - after.upper > kClearGain * std::max(std::abs(cost), std::abs(after.upper)) &&
         std::all_of(own.rows.begin(), own.rows.end(), holds);
}

bool Deviations::rule_out(const Cell& cell, const Contractor& contractor) {
  const auto cell_signs = cell.signs.begin() + conditions_.variables();
  for (int player = 0; player < static_cast<int>(moves_.size()); ++player) {
    std::deque<Vector>& moves = moves_[player];
    if (moves.empty()) continue;
    signs_.assign(cell_signs, cell.signs.end());
    ranges_.evaluate(cones_[player], cell.box, signs_.data());
    const double cost = ranges_.range(conditions_.players[player].cost).lower;
    if (!std::isfinite(cost)) continue;
    // The move keeps only the cases that are up to others.
    for (int k = 0; k < static_cast<int>(signs_.size()); ++k) {
      const PlayerSet movers = conditions_.movers[conditions_.thresholds[k].value.node];
      if ((movers & only_player(player)) != 0 || !contractor.is_surely_used(k)) signs_[k] = kNoCase;
    }
    moved_ = cell.box;
    const auto useful = std::find_if(moves.begin(), moves.end(),
                                     [&](const Vector& move) { return pays(player, move, cost); });
    if (useful == moves.end()) continue;
    std::rotate(moves.begin(), useful, useful + 1);
    return true;
  }
  return false;
}

}  // namespace gne
