#include "graph/shapes.h"

#include <algorithm>

namespace gne {
namespace {

// That of the sum of two nodes.
Shape joined(Shape a, Shape b) {
  const bool agree = b.ridge == kOne || b.ridge == a.ridge;
  return {std::max(a.degree, b.degree), agree ? a.ridge : (a.ridge == kOne ? b.ridge : kNoRidge)};
}

// It is never NaN, so that it can be sorted by.
double size_of(const Summand& summand) {
  return std::isnan(summand.magnitude) ? kInfinity : summand.magnitude;
}

// Adds up the summands of one node, by Neumaier's compensated summation.
class MergedSummand {
 public:
  explicit MergedSummand(NodeId node) : sum_{{0, node}, 0} {}

  // False if the summand is of another node.
  bool take(const Summand& other) {
    if (other.term.node != sum_.term.node) return false;
    const double a = sum_.term.weight;
    const double b = other.term.weight;
    sum_ = {{a + b, other.term.node}, sum_.magnitude + other.magnitude};
    lost_ += std::abs(a) > std::abs(b) ? (a - sum_.term.weight) + b : (b - sum_.term.weight) + a;
    // Weights that cancel exactly leave no rounding behind, for which smaller ones could be taken.
    if (sum_.term.weight + lost_ == 0 && !other.term.is_constant()) sum_.magnitude = 0;
    return true;
  }
  Summand total() const {
    return {{sum_.term.weight + (std::isfinite(lost_) ? lost_ : 0), sum_.term.node},
            sum_.magnitude};
  }

 private:
  Summand sum_;
  double lost_ = 0;
};

}  // namespace

void extend_shapes(const Graph& graph, std::vector<Shape>& shapes) {
  const auto first = static_cast<NodeId>(shapes.size());
  resize_large(shapes, graph.size());
  for (NodeId id = first; id < graph.size(); ++id) {
    const Node node = graph[id];
    Shape shape;
    if (node.op == Op::kInput) {
      shape = {id == kOne ? 0 : 1, id};
    } else if (node.op == Op::kSum) {
      for (int k = 0; k < node.b; ++k) shape = joined(shape, shapes[graph.term(node, k).node]);
      if (shape.degree == 1 && shape.ridge == kNoRidge) shape.ridge = id;
    } else {
      const Shape a = shapes[node.a];
      const Shape b = node.op == Op::kSquare ? a : shapes[node.b];
      const bool multiplies = node.op == Op::kSquare || node.op == Op::kProduct;
      shape = joined(a, b);
      shape.degree =
          std::min(kNotQuadratic, (a.degree + b.degree) * (multiplies ? 1 : kNotQuadratic));
    }
    shapes[id] = shape;
  }
}

std::vector<Summand>& SumOpener::open(const Term* terms, std::size_t count,
                                      const std::vector<bool>& closed) {
  constexpr std::size_t kUsualSummands = 16;
  // In both orders, the largest weights of a node are merged first.
  const auto is_opened_later = [](const Summand& a, const Summand& b) {
    return a.term.node != b.term.node ? a.term.node < b.term.node : size_of(a) < size_of(b);
  };
  const auto is_listed_earlier = [](const Summand& a, const Summand& b) {
    return a.term.node != b.term.node ? a.term.node < b.term.node : size_of(a) > size_of(b);
  };
  leaves_.clear();
  leaves_.reserve(count + kUsualSummands);
  const auto is_opened = [&](NodeId id) {
    const Node node = graph_[id];
    return node.op == Op::kSum && !(node.rounds_as_r() && marked_ == SumsAsInR::kClosed) &&
           (closed.empty() || !closed[id]);
  };
  const auto add = [&](Summand summand) {
    if (summand.term.is_zero()) return;
    if (!is_opened(summand.term.node)) return leaves_.push_back(summand);
    sums_.push_back(summand);
    std::push_heap(sums_.begin(), sums_.end(), is_opened_later);
  };
  for (std::size_t k = 0; k < count; ++k) add({terms[k], std::abs(terms[k].weight)});
  while (!sums_.empty()) {
    MergedSummand merged(sums_.front().term.node);
    for (; !sums_.empty() && merged.take(sums_.front()); sums_.pop_back()) {
      std::pop_heap(sums_.begin(), sums_.end(), is_opened_later);
    }
    const Summand whole = merged.total();
    const Node node = graph_[whole.term.node];
    for (int k = 0; k < node.b; ++k) {
      const Term term = graph_.term(node, k);
      add({whole.term.weight * term, whole.magnitude * std::abs(term.weight)});
    }
  }
  std::sort(leaves_.begin(), leaves_.end(), is_listed_earlier);
  std::size_t kept = 0;
  for (std::size_t next = 0; next < leaves_.size();) {
    MergedSummand merged(leaves_[next].term.node);
    while (next < leaves_.size() && merged.take(leaves_[next])) ++next;
    leaves_[kept++] = merged.total();
  }
  leaves_.resize(kept);
  return leaves_;
}

std::vector<Summand> open_sums(const Graph& graph, const Terms& terms, SumsAsInR marked) {
  return std::move(SumOpener(graph, marked).open(terms.data(), terms.size()));
}

Terms summands(const Graph& graph, Term term, SumsAsInR marked) {
  if (graph[term.node].op != Op::kSum) return term.is_zero() ? Terms{} : Terms{term};
  SumOpener opener(graph, marked);
  const std::vector<Summand>& opened = opener.open(&term, 1);
  Terms terms;
  terms.reserve(opened.size());
  for (const Summand& summand : opened) {
    if (!summand.term.is_zero()) terms.push_back(summand.term);
  }
  return terms;
}

std::vector<bool> find_live(const Graph& graph, const Terms& roots) {
  std::vector<bool> live(graph.size());
  for (const Term root : roots) live[root.node] = true;
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    if (live[id]) graph.for_each_operand(id, [&live](NodeId operand) { live[operand] = true; });
  }
  return live;
}

}  // namespace gne
