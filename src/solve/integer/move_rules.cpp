#include "solve/integer/move_rules.h"

namespace gne {

namespace {

// A change in cost that is this share of its terms may be a tie.
constexpr double kTie = 1e-9;
constexpr std::size_t kMostPairedVariables = 40;
constexpr int kMostPasses = 8;
constexpr double kWorkOfNode = 60;

double weight_of(const LinearForm& form, int variable) {
  const auto entry =
      std::partition_point(form.entries.begin(), form.entries.end(),
                           [&](const Coefficient& other) { return other.variable < variable; });
  return entry != form.entries.end() && entry->variable == variable ? entry->weight : 0;
}

}  // namespace

MoveRules::MoveRules(const Recording& game, Vector noise, const Poll& poll)
    : layout_(*game.layout),
      noise_(std::move(noise)),
      players_(layout_.players()),
      rows_(game.rows.size()),
      monomials_of_(layout_.variables()),
      ranges_(game.graph) {
  Expander expander(game.graph);
  Terms all_rests;
  for (int row = 0; row < static_cast<int>(rows_.size()); ++row) {
    expander.add(game.rows[row], false, rows_[row].value);
    rows_[row].is_equality = layout_.is_equality(row);
    all_rests.insert(all_rests.end(), rows_[row].value.rest.begin(), rows_[row].value.rest.end());
  }
  for (int player = 0; player < layout_.players(); ++player) {
    poll();
    Expansion& cost = players_[player].cost;
    expander.add(game.costs[player], true, cost);
    for (const Monomial& term : cost.quadratic) {
      if (layout_.owner_of_variable(term.first) == player) {
        monomials_of_[term.first].push_back(term);
      }
      if (layout_.owner_of_variable(term.second) == player) {
        monomials_of_[term.second].push_back({term.second, term.first, term.weight});
      }
    }
    Terms rests = cost.rest;
    all_rests.insert(all_rests.end(), rests.begin(), rests.end());
    for (int k = 0; k < layout_.rows_binding(player); ++k) {
      const Terms& rest = rows_[layout_.row_binding(player, k)].value.rest;
      rests.insert(rests.end(), rest.begin(), rest.end());
    }
    players_[player].nodes = operations_behind(game.graph, rests);
  }
  nodes_ = operations_behind(game.graph, all_rests);
  for (int j = 0; j < layout_.variables(); ++j) {
    bounds_.push_back({layout_.lower[j], {{j, -1}}});
    bounds_.push_back({-layout_.upper[j], {{j, 1}}});
  }
  for (int player = 0; player < layout_.players(); ++player) add_short_moves(player, poll);
  // A condition binds a player who anticipates it, but need not be 0 at every equilibrium.
  constraints_.assign(rows_.begin(), rows_.begin() + layout_.rows());
}

void MoveRules::add_short_moves(int player, const Poll& poll) {
  std::vector<int> own;
  for (int j = layout_.variable_start[player]; j < layout_.variable_start[player + 1]; ++j) {
    if (layout_.is_integer(j) && layout_.lower[j] < layout_.upper[j]) own.push_back(j);
  }
  for (const int j : own) {
    poll();
    for (const double side : {1.0, -1.0}) {
      add_move(player, {{j, side}});
      for (std::size_t k = 0; own.size() <= kMostPairedVariables && own[k] < j; ++k) {
        add_move(player, {{own[k], 1}, {j, side}});
        add_move(player, {{own[k], -1}, {j, side}});
      }
    }
  }
}

// A monomial is listed under both of its variables, and each listing takes half of the product of
// their steps.
LinearForm MoveRules::change_in_cost(int player, const std::vector<Coefficient>& step) const {
  const LinearForm steps{0, step};
  LinearForm change{noise_[player], {}};
  const auto add_constant = [&](double term) { change.constant += term + kTie * std::abs(term); };
  for (const auto [j, length] : step) {
    add_constant(length * weight_of(players_[player].cost.linear, j));
    for (const Monomial& term : monomials_of_[j]) {
      change.entries.push_back({term.second, term.weight * length});
      add_constant(term.weight * length * weight_of(steps, term.second) / 2);
    }
  }
  merge_entries(change.entries);
  return change;
}

void MoveRules::add_move(int player, const std::vector<Coefficient>& step) {
  std::vector<std::pair<int, double>> key;
  for (const auto [j, length] : step) key.emplace_back(j, length);
  if (!steps_.insert(std::move(key)).second) return;
  Move move{player, step, change_in_cost(player, step), {}};
  for (int k = 0; k < layout_.rows_binding(player); ++k) {
    const int row = layout_.row_binding(player, k);
    const Expansion& value = rows_[row].value;
    double rise = 0;
    for (const auto [j, length] : step) rise += length * weight_of(value.linear, j);
    if (rows_[row].is_equality && rise != 0) return;
    if (value.linear.constant == -kInfinity || (rise <= 0 && value.rest.empty())) continue;
    move.obstacles.push_back({row, rise});
  }
  moves_.push_back(std::move(move));
}

// The rule is a choice of alternatives, each that some form is not negative. If only one of them
// can hold in the box, it must.
Narrowing MoveRules::apply(const Move& move, Domains& box, bool& is_spent) {
  const LinearForm* only = nullptr;
  double only_shift = 0;
  double only_margin = 0;
  // Returns whether the search for alternatives can end.
  const auto consider = [&](const LinearForm& form, Interval shift, double share) {
    const Peak peak = peak_of(form, 1, box);
    const double margin = share * (peak.size + std::abs(shift.upper));
    if (shift.upper < kInfinity && peak.value + shift.upper + margin < 0) return false;
    is_spent = peak_of(form, -1, box).value < shift.lower;
    if (only != nullptr || is_spent || !(shift.upper < kInfinity)) return true;
    only = &form;
    only_shift = shift.upper;
    only_margin = std::max(0.0, 2 * margin);
    return false;
  };
  for (const auto [j, length] : move.step) {
    const LinearForm& bound = bounds_[2 * j + (length > 0 ? 1 : 0)];
    if (std::isinf(bound.constant)) continue;
    if (consider(bound, exactly(std::abs(length) - 0.5), 0)) return Narrowing::kNone;
  }
  const Player& player = players_[move.player];
  if (!player.nodes.empty()) ranges_.take_step(move.step, player.nodes);
  Interval rest_change = ranges_.change(player.cost.rest);
  if (!rest_change.is_zero()) rest_change.upper += kTie * rest_change.magnitude();
  if (consider(move.change, rest_change, kTie)) return Narrowing::kNone;
  for (const auto [row, rise] : move.obstacles) {
    const Expansion& value = rows_[row].value;
    const Interval change = ranges_.change(value.rest);
    if (rows_[row].is_equality ? change.is_zero() : rise + change.upper <= 0) continue;
    if (rows_[row].is_equality) return Narrowing::kNone;
    const Interval shift = value.rest.empty() ? exactly(rise) : rise + ranges_.after(value.rest);
    // A row that the move leaves at 0, or within rounding of it, does not block.
    if (consider(value.linear, shift, -kRowRounding / 2)) return Narrowing::kNone;
  }
  return only == nullptr ? Narrowing::kEmpty : narrow(*only, -1, -only_shift, only_margin, box);
}

bool MoveRules::narrow_by_curved_rows(Domains& box) {
  for (int j = 0; j < layout_.variables(); ++j) ranges_.set_input(j, box[j].range);
  ranges_.enclose_nodes(nodes_);
  return std::all_of(constraints_.begin(), constraints_.end(), [&](const ProgramRow& row) {
    if (row.value.rest.empty()) return true;
    const Interval rest = ranges_.before(row.value.rest);
    const auto holds = [&](double side, double least) {
      const double tolerance = std::isfinite(least) ? kRowRounding * std::abs(least) : 0;
      return narrow(row.value.linear, side, least, tolerance, box) != Narrowing::kEmpty;
    };
    return holds(1, rest.lower) && (!row.is_equality || holds(-1, -rest.upper));
  });
}

bool MoveRules::narrow_box(Domains& box, std::vector<int>& live, Budget& budget) {
  bool changed = true;
  for (int pass = 0; changed && pass < kMostPasses; ++pass) {
    budget.spend(10 * static_cast<double>(box.size() + constraints_.size()) +
                 kWorkOfNode * static_cast<double>(nodes_.size()));
    if (!narrow_by_rows(constraints_, box)) return false;
    if (!nodes_.empty() && !narrow_by_curved_rows(box)) return false;
    changed = false;
    std::size_t kept = 0;
    for (const int number : live) {
      const Move& move = moves_[number];
      budget.spend(20 + static_cast<double>(move.change.entries.size()) +
                   kWorkOfNode * static_cast<double>(players_[move.player].nodes.size()));
      bool is_spent = false;
      const Narrowing outcome = apply(move, box, is_spent);
      if (outcome == Narrowing::kEmpty) return false;
      changed = changed || outcome == Narrowing::kSome;
      if (!is_spent) live[kept++] = number;
    }
    live.resize(kept);
  }
  return true;
}

}  // namespace gne
