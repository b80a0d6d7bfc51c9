#include "certify/unboundedness.h"

#include <numeric>

#include "core/zero.h"
#include "graph/jets.h"
#include "minimise/global_minimum.h"
#include "problem/recording.h"

namespace gne {

namespace {

// In sizes of the choice: a cost that still falls so far away is taken to have no minimum.
constexpr double kFarthest = 1e14;

double size_of(const Vector& choice) { return std::max(1.0, choice.cwiseAbs().maxCoeff()); }

// Marks the inputs of operations that are never 0, but have underflowed at `choice`.
std::vector<bool> find_underflows(const Graph& graph, const Vector& choice) {
  NodeValues values;
  evaluate(graph, choice, values);
  Terms lost;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Op op = graph[id].op;
    const bool is_never_zero =
        op == Op::kExp || op == Op::kLogistic || op == Op::kNormalCdf ||
        ((op == Op::kPower || op == Op::kQuotient) && values[graph[id].a] != 0);
    if (is_never_zero && !is_usable_size(std::min(1.0, std::abs(values[id]))))
      lost.push_back({1, id});
  }
  return find_live(graph, lost);
}

// The largest size of any part of the recorded functions at `choice`, or 0 with no recording.
double largest_part(const PlayerProblem& problem, const Vector& choice) {
  if (problem.recording() == nullptr) return 0;
  NodeValues values;
  evaluate(problem.recording()->graph, choice, values);
  double largest = 0;
  for (const double value : values) largest = std::fmax(largest, std::abs(value));
  return largest;
}

bool nears_overflow(const PlayerProblem& problem, const Vector& choice) {
  return largest_part(problem, choice) > kNearOverflow;
}

struct FarChoice {
  Vector at;
  bool has_fallen;  // the cost fell as far as it could be followed
};

// Goes on from `choice` through `reply`, in those variables that have no bound on that side, until
// it is very far out or the numbers overflow. It returns the last point, or nothing if the cost
// rises on the way or a row misses its target.
std::optional<FarChoice> follow_outward(PlayerProblem& problem, const Vector& choice,
                                        const Vector& reply, const Vector& targets) {
  constexpr double kFirstStep = 1e-3;
  const Layout& layout = problem.layout();
  const Eigen::ArrayXd move = reply - choice;
  const Vector way = (move > 0).select(layout.upper, layout.lower).array().isInf().select(move, 0);
  const double length = way.cwiseAbs().maxCoeff();
  if (length == 0) return std::nullopt;
  Vector rows(layout.rows());
  const double first = problem.evaluate(reply, 0, rows);
  double last = first;
  Vector end = reply;
  for (double factor = kFirstStep; factor <= 1 || factor * length < kFarthest * size_of(choice);
       factor *= 3) {
    const Vector next = reply + factor * way;
    const double cost = problem.evaluate(next, 0, rows);
    if (!(cost <= last) || !next.allFinite()) {
      // A cost that ends because the numbers do has fallen all the way, unlike one that rises or
      // whose domain ends.
      if (nears_overflow(problem, end) && std::isinf(largest_part(problem, next))) {
        return FarChoice{end, true};
      }
      return cost > last ? std::nullopt : std::optional(FarChoice{end, false});
    }
    for (int row = 0; row < rows.size(); ++row) {
      if (layout.violation(row, rows[row] - targets[row]) != 0) return std::nullopt;
    }
    last = cost;
    end = next;
  }
  return FarChoice{end, last < first || first == -kInfinity};
}

// A proof that the cost falls without end: far along that way, the rows hold and the slope stays
// below a negative number.
bool falls_without_end(const Minimisation& problem, const Vector& choice, const Vector& reply) {
  // Variables that went far set the way, and the others stay where the reply has them.
  constexpr double kFarShare = 1e-6;
  const Vector move = (reply - choice) / (reply - choice).cwiseAbs().maxCoeff();
  const auto along_way = [&](NodeId id, const Terms& images, Minimisation& to) {
    if (id > problem.variables()) return images[id];
    const Index j = id - 1;
    const double end = move[j] > 0 ? problem.box[j].upper : problem.box[j].lower;
    if (std::isfinite(end) || !(std::abs(move[j]) > kFarShare)) return constant(reply[j]);
    return to.graph.add(constant(choice[j]), move[j] * Graph::input(0));
  };
  const Minimisation ray = rewrite(problem, {kNonNegative}, along_way);
  Jets jets(ray.graph, ray.roots());
  for (const double distance : {1.0, 1e3, 1e6}) {
    jets.evaluate({exactly(kFarthest * size_of(choice))}, 0, 0);
    if (jets.value(ray.cost).is_empty()) return false;
    jets.evaluate({Interval{distance * size_of(choice), kInfinity}}, 1, 1);
    bool holds =
        jets.regularity(ray.cost) != Regularity::kBroken && jets.gradient(ray.cost, 0).upper < 0;
    for (int row = 0; row < ray.row_count(); ++row) {
      const Interval range = jets.value(ray.rows[row]);
      holds =
          holds && ray.limits[row].contains(range.lower) && ray.limits[row].contains(range.upper);
    }
    if (holds) return true;
  }
  return false;
}

// One of the `suspects` in which the cost has levelled off at `choice` only because floating point
// ran out of digits, as exp(-x) does; or -1. This is meaningful for an analytic cost, which has no
// true plateau. Without a proof, that holds of any variable whose effect has underflowed, since its
// slope of 0 is false.
Index find_saturated(PlayerProblem& problem, const Vector& choice, std::vector<Index> suspects,
                     bool is_unproved) {
  constexpr std::size_t kMostProbed = 200;
  const Layout& layout = problem.layout();
  const auto is_at_rest = [&](Index j) {
    return choice[j] == 0 || choice[j] == layout.lower[j] || choice[j] == layout.upper[j];
  };
  suspects.erase(std::remove_if(suspects.begin(), suspects.end(), is_at_rest), suspects.end());
  if (suspects.empty()) return -1;
  suspects.resize(std::min(suspects.size(), kMostProbed));
  Vector rows(layout.rows());
  const double cost = problem.evaluate(choice, 0, rows);
  const double rounding = std::fmax(problem.cost_error(cost), kEpsilon * std::abs(cost));
  Vector moved = choice;
  const auto change_at = [&](Index j, double factor) {
    moved[j] = std::clamp(factor * choice[j], layout.lower[j], layout.upper[j]);
    const double change = problem.evaluate(moved, 0, rows) - cost;
    moved[j] = choice[j];
    return change;
  };
  // Two points of equal cost may lie on the two sides of a valley, but three do not.
  const auto is_level = [&](Index j) {
    const double underflow = std::numeric_limits<double>::min() / kEpsilon * std::abs(choice[j]);
    const double outer = std::abs(change_at(j, 1.2));
    // An overflow further out gives NaN, and then the way back must be level.
    if (std::isnan(outer)) return std::abs(change_at(j, 0.9)) <= rounding;
    return outer <= rounding + underflow && std::abs(change_at(j, 1.1)) <= rounding + underflow;
  };
  std::vector<bool> underflows;
  if (is_unproved && problem.recording() != nullptr) {
    underflows = find_underflows(problem.recording()->graph, choice);
  }
  for (const Index j : suspects) {
    const bool has_effect = (!underflows.empty() && underflows[Graph::input(j).node]) ||
                            change_at(j, 1e-3) > 1e6 * rounding || change_at(j, 0) > 1e6 * rounding;
    if (has_effect && is_level(j)) return j;
  }
  return -1;
}

// Whether the cost has no lower bound within the last digits of the choice, so that a search can
// have ended there only for want of digits.
bool is_beside_pole(const ReplyQuest& quest, bool is_proved) {
  constexpr double kLastDigits = 1e-10;
  const Recording& recording = *quest.problem.recording();
  const Layout& layout = quest.problem.layout();
  Box box = box_at(quest.choice);
  for (int j = 0; j < layout.variables(); ++j) {
    if (layout.is_integer(j) || quest.choice[j] == 0) continue;
    box[j] = intersection(outward(quest.choice[j], quest.choice[j], kLastDigits),
                          {layout.lower[j], layout.upper[j]});
  }
  if (range_of(recording.costs[0], find_ranges(recording.graph, box)).lower > -kInfinity) {
    return false;
  }
  // This dearer pass knows that x * log(x) has a limit.
  RangePass pass(recording.graph, recording.costs);
  NoDerivatives none;
  pass.run(box.data(), none);
  // At a tie, the range of a count of winners holds 0. That is too coarse to overrule a proof.
  if (is_proved && !pass.undecided().empty()) return false;
  return pass.value(recording.costs[0]).lower == -kInfinity;
}

// Whether no choice beats `end`, a point that is as far out as the cost could be followed.
bool is_best_at_end(const ReplyQuest& quest, const Vector& end, Budget& budget) {
  Vector rows(quest.targets.size());
  const double cost = quest.problem.evaluate(end, 0, rows);
  const double slack = quest.negligible + quest.problem.cost_error(cost);
  const GlobalMinimum found =
      find_global_minimum(quest.minimisation(), end, {}, {slack / 2, 0}, budget);
  if (std::isfinite(cost) && found.lower_bound >= cost - slack) return true;
  const bool is_at_end =
      found.runs_off || (found.is_closed && nears_overflow(quest.problem, found.at));
  return is_at_end && follow_outward(quest.problem, quest.choice, found.at, quest.targets);
}

// The variables in which the cost may be level at the choice: their influence is near rounding.
std::vector<Index> without_clear_influence(const ReplyQuest& quest, double rounding) {
  constexpr double kClearInfluence = 1e4;  // in roundings
  std::vector<Index> faint;
  for (Index j = 0; j < quest.known.influences.size(); ++j) {
    const double influence = quest.known.influences[j];
    if (influence <= kClearInfluence * rounding || !is_usable_size(influence)) faint.push_back(j);
  }
  return faint;
}

// Sets `result.is_saturated`. It returns the point where the cost is level, if no bound lies
// beyond that.
std::optional<FarChoice> examine_saturation(const ReplyQuest& quest, double rounding,
                                            Regret& result) {
  const Layout& layout = quest.problem.layout();
  const Vector* point = &quest.choice;
  Index level = -1;
  if (quest.known.multipliers) {
    level = find_saturated(quest.problem, *point, without_clear_influence(quest, rounding),
                           !result.is_proved() && !result.improves());
  }
  if (level < 0 && result.improves()) {
    point = &result.reply;
    std::vector<Index> all(layout.variables());
    std::iota(all.begin(), all.end(), 0);
    level = find_saturated(quest.problem, *point, std::move(all), false);
  }
  result.is_saturated = level >= 0;
  if (level < 0 || std::isfinite((*point)[level] > 0 ? layout.upper[level] : layout.lower[level])) {
    return std::nullopt;
  }
  return FarChoice{*point, false};
}

}  // namespace

void examine_far_choices(const ReplyQuest& quest, RunningOff signs, double rounding, Budget& budget,
                         Regret& result) {
  PlayerProblem& problem = quest.problem;
  const bool is_whole = problem.layout().has_integers();
  std::optional<FarChoice> far;
  if (result.improves() && result.reply != quest.choice) {
    if (!is_whole) far = follow_outward(problem, quest.choice, result.reply, quest.targets);
    result.is_unbounded = (far && far->has_fallen) || (signs.of_reply && (far || is_whole));
  }
  if (!quest.options.is_verdict) return;
  if (quest.options.is_analytic && !is_whole && !result.is_unbounded) {
    far = examine_saturation(quest, rounding, result);
  }
  if (problem.recording() == nullptr) return;
  if (!result.is_unbounded && !result.is_saturated) {
    // The last number before a pole beats all others, so even a proof does not make it a minimum.
    result.is_unbounded = !result.improves() && is_beside_pole(quest, result.is_proved());
    if (result.is_unbounded) result.at_least = kNaN;
    return;
  }
  result.is_certified = (result.is_unbounded &&
                         falls_without_end(quest.minimisation(), quest.choice, result.reply)) ||
                        (far && (signs.of_minimiser || is_best_at_end(quest, far->at, budget)));
}

}  // namespace gne
