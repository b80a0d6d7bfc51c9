#include "minimise/box_splitting.h"

#include "graph/shapes.h"

namespace gne {

namespace {

// A range whose ends differ by more than this factor is halved on a logarithmic scale.
constexpr double kWideRatio = 1e3;

}  // namespace

double split_point(Interval range, double unit) {
  if (range.upper <= 0 && range.lower < 0) return -split_point(-range, unit);
  const bool is_wide = range.width() > kWideRatio * unit;
  if (range.lower < 0) return is_wide ? 0 : range.middle();
  if (is_wide && range.lower < unit) return 4 * unit;
  // Each step out squares the distance, so that the largest number is a dozen steps away.
  if (range.upper == kInfinity) {
    return std::min(kLargestNumber, range.lower * std::max(4.0, range.lower / unit));
  }
  if (range.lower > 0 && range.upper > kWideRatio * range.lower) {
    return std::sqrt(range.lower) * std::sqrt(range.upper);
  }
  return range.middle();
}

std::vector<std::vector<double>> find_breakpoints(const Graph& graph) {
  std::vector<std::vector<double>> points(graph.inputs());
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (!is_switch(node.op)) continue;
    const bool is_pair = node.op == Op::kMax || node.op == Op::kMin;
    const std::vector<Summand> parts =
        open_sums(graph, {{1, node.a}, {is_pair ? -1.0 : 0.0, node.b}});
    if (parts.empty()) continue;
    const Term linear = parts.back().term;
    const double shift = parts.size() > 1 ? parts.front().term.weight : 0;
    const bool is_line = parts.size() == (parts.front().term.is_constant() ? 2 : 1);
    if (!is_line || linear.node > graph.inputs()) continue;
    const double root = -shift / linear.weight;
    // At the root the switch is not positive, as it is beyond if the weight is negative.
    const double last = linear.weight > 0 ? root : std::nextafter(root, -kInfinity);
    if (std::isfinite(last)) points[linear.node - 1].push_back(last);
  }
  for (std::vector<double>& list : points) std::sort(list.begin(), list.end());
  return points;
}

}  // namespace gne
