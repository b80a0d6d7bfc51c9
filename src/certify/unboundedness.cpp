#include "certify/unboundedness.h"

#include "core/zero.h"
#include "graph/jets.h"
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

}  // namespace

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
    // Only a cost that is seen to fall all the way counts as fallen.
    if (std::isnan(cost) || !next.allFinite()) return FarChoice{end, false};
    if (cost > last) return std::nullopt;
    for (int row = 0; row < rows.size(); ++row) {
      if (layout.violation(row, rows[row] - targets[row]) != 0) return std::nullopt;
    }
    last = cost;
    end = next;
  }
  return FarChoice{end, last < first};
}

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
  Jets jets(ray.graph);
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

Index find_saturated(PlayerProblem& problem, const Vector& choice, bool is_unproved) {
  constexpr Index kMostProbed = 200;
  const Layout& layout = problem.layout();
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
  for (Index j = 0; j < std::min(choice.size(), kMostProbed); ++j) {
    const bool on_bound = choice[j] == layout.lower[j] || choice[j] == layout.upper[j];
    if (on_bound || choice[j] == 0 || !is_level(j)) continue;
    if (change_at(j, 1e-3) > 1e6 * rounding || change_at(j, 0) > 1e6 * rounding) return j;
    if (!is_unproved || problem.recording() == nullptr) continue;
    if (underflows.empty()) underflows = find_underflows(problem.recording()->graph, choice);
    if (underflows[Graph::input(j).node]) return j;
  }
  return -1;
}

}  // namespace gne
