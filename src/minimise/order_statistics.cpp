#include "minimise/order_statistics.h"

#include <map>
#include <tuple>

namespace gne {

namespace {

constexpr int kNoSample = -1;

// The values of another sample, and one more.
struct Sample {
  int rest;
  NodeId last;
  int size;
  bool uses_least = false;  // whether the problem depends on its smallest value
};

// The value of a sample that has this rank, counted from 1 for the smallest.
struct OrderStatistic {
  int sample = kNoSample;
  int rank = 0;
};

class SortedValues {
 public:
  explicit SortedValues(const Minimisation& problem);

  // Whether some node lies strictly inside its sample, and so is more than a min() or a max().
  bool has_inner_rank() const { return has_inner_rank_; }
  Term replace(NodeId id, const Terms& images, Graph& graph);

 private:
  int extend(int rest, NodeId last);
  OrderStatistic statistic_of(const Graph& graph, const Node& node);
  Term tail_sum(int sample, int count, Op op, const Terms& images, Graph& graph);

  std::vector<Sample> samples_;
  std::map<std::pair<int, NodeId>, int> numbers_;  // of the samples
  std::vector<OrderStatistic> statistics_;         // by node
  std::map<std::tuple<int, int, Op>, Term> tail_sums_;
  bool has_inner_rank_ = false;
};

SortedValues::SortedValues(const Minimisation& problem) : statistics_(problem.graph.size()) {
  const std::vector<bool> live = find_live(problem.graph, problem.roots());
  for (NodeId id = 0; id < problem.graph.size(); ++id) {
    const Node node = problem.graph[id];
    if (!live[id] || node.rounds_as_r() || (node.op != Op::kMin && node.op != Op::kMax)) continue;
    const auto [sample, rank] = statistics_[id] = statistic_of(problem.graph, node);
    if (rank == 1) samples_[sample].uses_least = true;
    has_inner_rank_ = has_inner_rank_ || (rank > 1 && rank < samples_[sample].size);
  }
}

int SortedValues::extend(int rest, NodeId last) {
  const auto [entry, is_new] =
      numbers_.emplace(std::pair{rest, last}, static_cast<int>(samples_.size()));
  if (is_new) samples_.push_back({rest, last, rest == kNoSample ? 1 : samples_[rest].size + 1});
  return entry->second;
}

OrderStatistic SortedValues::statistic_of(const Graph& graph, const Node& node) {
  const bool is_min = node.op == Op::kMin;
  const OrderStatistic outer = statistics_[node.a];
  // A new value that is held between two neighbours takes the rank of the higher.
  const Node inner = graph[node.b];
  if (outer.sample != kNoSample && inner.op == (is_min ? Op::kMax : Op::kMin)) {
    const OrderStatistic other = statistics_[inner.a];
    if (other.sample == outer.sample && other.rank == outer.rank + (is_min ? -1 : 1)) {
      return {extend(outer.sample, inner.b), std::max(outer.rank, other.rank)};
    }
  }
  const bool is_extreme =
      outer.sample != kNoSample && outer.rank == (is_min ? 1 : samples_[outer.sample].size);
  const int sample = extend(is_extreme ? outer.sample : extend(kNoSample, node.a), node.b);
  return {sample, is_min ? 1 : samples_[sample].size};
}

// The sum of the `count` smallest values if `op` is kMin, and of the largest if it is kMax. The
// last value is either among them or not.
Term SortedValues::tail_sum(int sample, int count, Op op, const Terms& images, Graph& graph) {
  if (count == 0) return {};
  if (const auto known = tail_sums_.find({sample, count, op}); known != tail_sums_.end()) {
    return known->second;
  }
  const Sample own = samples_[sample];
  Term sum = graph.add(tail_sum(own.rest, count - 1, op, images, graph), images[own.last]);
  if (count < own.size) sum = graph.apply(op, tail_sum(own.rest, count, op, images, graph), sum);
  return tail_sums_[{sample, count, op}] = sum;
}

Term SortedValues::replace(NodeId id, const Terms& images, Graph& graph) {
  // Longer samples are chains of min() or max(), which need no rewriting.
  constexpr int kLargestSample = 200;
  const auto [sample, rank] = statistics_[id];
  if (sample == kNoSample || samples_[sample].size <= 2 || samples_[sample].size > kLargestSample) {
    return images[id];
  }
  const Op op = samples_[sample].uses_least ? Op::kMin : Op::kMax;
  const int count = op == Op::kMin ? rank : samples_[sample].size + 1 - rank;
  const Term with = tail_sum(sample, count, op, images, graph);
  return graph.subtract(with, tail_sum(sample, count - 1, op, images, graph));
}

}  // namespace

std::optional<Minimisation> with_sums_of_tails(const Minimisation& problem) {
  if (!problem.graph.has(is_kink)) return std::nullopt;
  SortedValues sorted(problem);
  if (!sorted.has_inner_rank()) return std::nullopt;
  return rewrite(problem, problem.box, [&sorted](NodeId id, const Terms& images, Minimisation& to) {
    return sorted.replace(id, images, to.graph);
  });
}

}  // namespace gne
