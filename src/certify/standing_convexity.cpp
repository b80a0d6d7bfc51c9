#include "certify/standing_convexity.h"

#include "certify/global/convexity.h"
#include "certify/own_row_reader.h"
#include "graph/cone.h"

namespace gne {

namespace {

constexpr double kLinear = -0.0;
// A larger dense block is left to the proof that counts its work.
constexpr int kLargestFactorised = 1500;

// The derivatives of nodes in the one variable x of a player, over all choices of all players.
class OwnBends {
 public:
  OwnBends(const Recording& game, const Box& box)
      : graph_(game.graph),
        cone_(graph_, game.layout->variable_start),
        ranges_(find_ranges(graph_, box)) {}

  void begin(int player, int variable);
  // The range of the second derivative, which is the whole line if there may be a jump or a pole.
  Interval second(Term term);
  const std::vector<Owners>& owners() const { return cone_.owners(); }

 private:
  struct Jet {
    Bend bend;
    // The second derivative of x times the node. A revenue x * price(x + rivals) is concave for
    // reasons that the ranges of price' and price'' alone lose.
    Interval times_own;
  };

  Jet jet(NodeId id) const;
  Jet of_sum(NodeId id);
  Jet of_operation(NodeId id) const;
  Interval own_times_power(NodeId base, double exponent, Interval first) const;

  const Graph& graph_;
  Cone cone_;
  NodeRanges ranges_;
  NodeId own_ = kOne;
  std::vector<Jet> jets_;
  bool is_broken_ = false;
};

void OwnBends::begin(int player, int variable) {
  cone_.begin(player);
  own_ = Graph::input(variable).node;
  jets_.clear();
  is_broken_ = false;
}

OwnBends::Jet OwnBends::jet(NodeId id) const {
  if (id == own_) return {{exactly(1), {}}, exactly(2)};
  return id > graph_.inputs() && cone_.is_open(id) ? jets_[cone_.position(id)] : Jet{};
}

OwnBends::Jet OwnBends::of_sum(NodeId id) {
  Jet total;
  const auto add = [&](int k) {
    const Term term = graph_.term(graph_[id], k);
    if (!cone_.is_open(term.node)) return;
    const Jet part = jet(term.node);
    total.bend += term.weight * part.bend;
    total.times_own += term.weight * part.times_own;
  };
  if (cone_.is_long_sum(id)) {
    for (const int k : cone_.open_terms(id)) add(k);
  } else {
    for (int k = 0; k < graph_[id].b; ++k) add(k);
  }
  return total;
}

// For n = s^p, or log(s) as p = 0, with s linear in x: (x n)'' = n' (2 + (p - 1) u), where
// u = x s' / s is the player's share of s. `first` is the range of n'.
Interval OwnBends::own_times_power(NodeId base, double exponent, Interval first) const {
  const Bend line = jet(base).bend;
  const double least = ranges_[own_].lower;
  const bool has_share = line.second.is_zero() && line.first.lower >= 0 && least >= 0 &&
                         ranges_[base].lower >= (least * line.first).upper * (1 - kLostInRounding);
  return has_share ? first * (2 + (exponent - 1) * Interval{0, 1}) : kWholeLine;
}

OwnBends::Jet OwnBends::of_operation(NodeId id) const {
  const Node node = graph_[id];
  const Jet a = jet(node.a);
  const Jet b = jet(node.b);
  const auto is_held = [](const Jet& part) {
    return part.bend.first.is_zero() && part.bend.second.is_zero();
  };
  const Enclosure enclosure = enclose(node.op, ranges_[node.a], ranges_[node.b]);
  const Regularity regularity =
      regularity_within(node.op, enclosure, ranges_[node.a], a.bend.second.is_zero());
  if (regularity == Regularity::kBroken) {
    // A jump or a pole in what only the rivals move is no concern of this player.
    const bool is_rivals_gate = is_gate(node.op) && is_held(a);
    if (is_rivals_gate)
      return {{hull(b.bend.first, {}), hull(b.bend.second, {})}, hull(b.times_own, {})};
    return is_held(a) && is_held(b) ? Jet{} : Jet{{kEmpty, kEmpty}, kEmpty};
  }
  Jet result{compose(enclosure, a.bend, b.bend), kWholeLine};
  Interval& second = result.bend.second;
  if (node.op == Op::kProduct) {
    if (node.a == own_) second = b.times_own;
    if (is_held(a) || is_held(b)) {
      result.times_own = enclosure.by_a * a.times_own + enclosure.by_b * b.times_own;
    }
  } else if (node.op == Op::kQuotient) {
    if (node.a == own_) {
      second = intersection(second, own_times_power(node.b, -1, enclosure.by_ab * b.bend.first));
    }
    if (is_held(a)) result.times_own = own_times_power(node.b, -1, result.bend.first);
  } else if (node.op == Op::kLog || node.op == Op::kSqrt) {
    result.times_own = own_times_power(node.a, node.op == Op::kLog ? 0 : 0.5, result.bend.first);
  } else if (node.op == Op::kPower && is_held(b)) {
    for (const double exponent : {ranges_[node.b].lower, ranges_[node.b].upper}) {
      const Interval range = own_times_power(node.a, exponent, result.bend.first);
      result.times_own = exponent == ranges_[node.b].lower ? range : hull(result.times_own, range);
    }
  }
  result.times_own = intersection(result.times_own, 2 * result.bend.first + ranges_[own_] * second);
  return result;
}

Interval OwnBends::second(Term term) {
  cone_.reach(term.node);
  while (jets_.size() < cone_.nodes().size() && !is_broken_) {
    const NodeId id = cone_.nodes()[jets_.size()];
    jets_.push_back(graph_[id].op == Op::kSum ? of_sum(id) : of_operation(id));
    is_broken_ = jets_.back().bend.second.is_empty() || jets_.back().times_own.is_empty();
  }
  return is_broken_ ? kWholeLine : term.weight * jet(term.node).bend.second;
}

}  // namespace

// For a game with a constant Jacobian, whose rows are therefore linear in each player's variables.
void StandingConvexity::read_jacobian(const SparseRows& jacobian, int player) {
  const Layout& layout = *recording_->layout;
  const Range own = layout.variables_of(player);
  auto moduli = moduli_.segment(own.first, own.size);
  OwnRowReader reader;
  for (int j = own.first; j < own.end(); ++j) {
    double excess = 0;
    bool is_linear = true;
    reader.read(jacobian, j, own, [&](int k, double value) {
      excess += k == j ? value : -std::abs(value);
      is_linear = is_linear && value == 0;
    });
    moduli_[j] = is_linear ? kLinear : excess;
  }
  if ((moduli.array() >= 0).all()) return;
  moduli.setConstant(kNaN);
  if (own.size > kLargestFactorised) return;
  Matrix hessian = Matrix::Zero(own.size, own.size);
  for (int j = own.first; j < own.end(); ++j) {
    reader.read(jacobian, j, own,
                [&](int k, double value) { hessian(k - own.first, j - own.first) += value; });
  }
  if (const std::optional<double> share = definite_share(hessian))
    moduli = *share * hessian.diagonal();
}

// For players with one variable. Returns how many of them are not shown to be convex.
Index StandingConvexity::read_graph(const Poll& poll) {
  const Recording& game = *recording_;
  const Layout& layout = *game.layout;
  Box box = large_vector<Interval>(game.graph.inputs());
  for (int j = 0; j < layout.variables(); ++j) box[j] = {layout.lower[j], layout.upper[j]};
  std::copy(parameters_.begin(), parameters_.end(), box.begin() + game.first_parameter());
  OwnBends bends(game, box);
  const Terms shared_rows(game.rows.begin() + layout.shared().first,
                          game.rows.begin() + layout.rows());
  const TermsByOwner shared(shared_rows, bends.owners());
  std::vector<int> positions;
  Index failures = 0;
  for (int player = 0; player < layout.players(); ++player) {
    if (player % 4096 == 4095) poll();
    if (layout.variables_moved(player) != 1) continue;
    const int j = layout.variable_start[player];
    bends.begin(player, j);
    const Interval second = bends.second(game.costs[player]);
    bool is_convex = second.lower >= 0 && second.lower < kInfinity;
    bool is_linear = second.is_zero();
    const auto test_row = [&](int row) {
      const Interval bend = bends.second(game.rows[row]);
      is_convex = is_convex && (layout.is_equality(row) ? bend.is_zero() : bend.lower >= 0);
      is_linear = is_linear && bend.is_zero();
    };
    for (int k = 0; k < layout.rows_binding(player) - layout.shared().size; ++k) {
      test_row(layout.row_binding(player, k));
    }
    shared.find(player, positions);
    for (const int position : positions) test_row(layout.shared().first + position);
    moduli_[j] = is_convex ? (is_linear ? kLinear : std::abs(second.lower)) : kNaN;
    failures += is_convex ? 0 : 1;
  }
  return failures;
}

bool StandingConvexity::update(const Model& model, const SparseRows& jacobian, const Poll& poll) {
  std::shared_ptr<const Recording> recording = model.recording();
  if (!recording) return false;
  const Layout& layout = model.layout();
  const Vector& parameters = model.parameters();
  const bool is_same_game = recording == recording_;
  bool is_known = is_same_game;
  for (Index k = 0; k < parameters.size() && is_known; ++k) {
    is_known = parameters_[k].contains(parameters[k]);
  }
  if (is_known) return true;
  // An interruption must not leave part of the moduli behind as known.
  struct Forget {
    std::shared_ptr<const Recording>* pending;
    ~Forget() {
      if (pending != nullptr) pending->reset();
    }
  } forget{&recording_};
  recording_ = std::move(recording);
  const bool was_convex = is_same_game && !moduli_.head(layout.owned()).hasNaN();
  moduli_.setConstant(layout.variables(), kNaN);
  const Box before = std::exchange(parameters_, box_at(parameters));
  if (model.is_affine()) {
    for (int player = 0; player < layout.players(); ++player) {
      if (layout.costates_of(player).size == 0) read_jacobian(jacobian, player);
    }
  } else if (layout.owned() < 2 * layout.players()) {
    // Parameters that have moved are likely to move again, as in a sweep.
    for (Index k = 0; k < parameters.size() && was_convex; ++k) {
      if (before[k].is_point() && before[k].contains(parameters[k])) continue;
      parameters_[k] = hull(before[k], parameters[k] * Interval{0.5, 2});
    }
    if (read_graph(poll) > 0 && was_convex) {
      parameters_ = box_at(parameters);
      read_graph(poll);
    }
  }
  forget.pending = nullptr;
  return true;
}

void StandingConvexity::drop_proved(const Evidence& evidence, double tolerance,
                                    std::vector<int>& players) const {
  const Layout& layout = evidence.layout;
  const Vector& z = evidence.point.z;
  const Vector& f = evidence.point.f;
  // What the multipliers of these rows pay for their slack.
  const auto slackness = [&](Range rows) {
    double total = 0;
    for (int k = layout.variables() + rows.first; k < layout.variables() + rows.end(); ++k) {
      total += std::abs(z[k]) * std::max(0.0, std::abs(f[k]) - kLostInRounding * evidence.sizes[k]);
    }
    return total;
  };
  const double shared = slackness(layout.shared());
  const auto is_proved = [&](int player) {
    double gap = shared / layout.weights[player] + slackness(layout.inequalities_of(player)) +
                 slackness(layout.equalities_of(player));
    double variation = 0;
    double curvature = 0;
    for (int j = layout.variable_start[player]; j < layout.variable_start[player + 1]; ++j) {
      if (std::isnan(moduli_[j])) return false;
      const double slope = std::abs(f[j]);
      const double room = f[j] > 0 ? z[j] - layout.lower[j] : layout.upper[j] - z[j];
      // With no curvature to lean on, a slope of 0 may be one that has underflowed.
      if (slope == 0 && moduli_[j] == 0 && !std::signbit(moduli_[j]) && z[j] != 0) return false;
      const bool is_lost = std::isinf(room) && std::signbit(moduli_[j]) &&
                           slope <= kLostInRounding * evidence.sizes[j];
      if (slope > 0 && !is_lost) gap += slope * std::min(room, slope / (2 * std::abs(moduli_[j])));
      variation += evidence.sizes[j] * std::abs(z[j]);
      curvature += moduli_[j] * z[j] * z[j];
    }
    return gap <= tolerance * std::min(variation, std::max(std::abs(evidence.costs[player]),
                                                           1e-4 * curvature));
  };
  players.erase(std::remove_if(players.begin(), players.end(), is_proved), players.end());
}

}  // namespace gne
