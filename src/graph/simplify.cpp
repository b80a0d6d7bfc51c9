#include "graph/simplify.h"

#include "graph/r_arithmetic.h"
#include "graph/shapes.h"

namespace gne {

namespace {

// A sum whose only user is another sum melts into it. A loop accumulator so becomes one node.
enum class Use : std::uint8_t { kNone, kByOneSum, kOther, kMelts, kDecides };

template <typename Decides>
std::vector<Use> find_uses(const Graph& graph, const std::vector<Terms*>& roots,
                           const Decides& decides) {
  std::vector<Use> all = large_vector(graph.size(), Use::kNone);
  Use* const uses = all.data();
  for (const Terms* group : roots) {
    for (const Term root : *group) uses[root.node] = Use::kOther;
  }
  const NodeId inputs = graph.inputs();
  for (NodeId id = graph.size() - 1; id > inputs; --id) {
    if (uses[id] == Use::kNone) continue;
    if (decides(id)) uses[id] = Use::kDecides;
    const bool is_sum = graph[id].op == Op::kSum && uses[id] != Use::kDecides;
    if (is_sum && uses[id] == Use::kByOneSum) uses[id] = Use::kMelts;
    graph.for_each_operand(id, [&](NodeId operand) {
      if (operand <= inputs) return;
      uses[operand] = is_sum && uses[operand] == Use::kNone ? Use::kByOneSum : Use::kOther;
    });
  }
  return all;
}

// What each node of a graph has become in its copy.
class Images {
 public:
  Images(const Graph& graph, int kept, int inserted) : nodes_(large_vector<NodeId>(graph.size())) {
    for (NodeId id = 0; id <= graph.inputs(); ++id) nodes_[id] = id > kept ? id + inserted : id;
  }

  Term operator()(NodeId id) const {
    return nodes_[id] >= 0 ? Term{1, nodes_[id]} : multiples_[-1 - nodes_[id]];
  }
  void set(NodeId id, Term image) {
    nodes_[id] = image.weight == 1 ? image.node : -1 - static_cast<NodeId>(multiples_.size());
    if (image.weight != 1) multiples_.push_back(image);
  }

 private:
  // Most images are plain nodes. The entry -1 - k stands for multiples_[k].
  std::vector<NodeId> nodes_;
  GrowingArray<Term> multiples_;
};

// Lists the terms of a sum's image, with those of the sums that melt into it.
class SumMelter {
 public:
  SumMelter(const Graph& graph, const std::vector<Use>& uses, const Images& images)
      : graph_(graph), uses_(uses), images_(images) {}

  Terms& terms_of(NodeId sum) {
    terms_.clear();
    Node rest = graph_[sum];
    double weight = 1;
    while (rest.b > 0 || !pending_.empty()) {
      if (rest.b == 0) {
        rest.a = pending_.back().first_term;
        rest.b = pending_.back().terms;
        weight = pending_.back().weight;
        pending_.pop_back();
      }
      Term term = graph_.term(rest, 0);
      term.weight *= weight;
      ++rest.a;
      --rest.b;
      if (uses_[term.node] != Use::kMelts) {
        const Term image = images_(term.node);
        Term& added = terms_.emplace_back();
        added.weight = term.weight * image.weight;
        added.node = image.node;
        continue;
      }
      if (rest.b > 0) {
        Rest& later = pending_.emplace_back();
        later.weight = weight;
        later.first_term = rest.a;
        later.terms = rest.b;
      }
      rest = graph_[term.node];
      weight = term.weight;
    }
    return terms_;
  }

 private:
  // The terms of a sum that are left for after one that melts.
  struct Rest {
    double weight;
    int first_term;
    int terms;
  };

  const Graph& graph_;
  const std::vector<Use>& uses_;
  const Images& images_;
  std::vector<Rest> pending_;
  Terms terms_;
};

}  // namespace

Graph simplify(const Graph& graph, const std::vector<Terms*>& roots, int kept, int inserted,
               const Poll& poll, const std::vector<bool>& decides) {
  const std::vector<Use> uses = find_uses(graph, roots, [&](NodeId id) {
    return graph[id].rounds_as_r() && (decides.empty() || decides[id]);
  });
  Graph result(graph.inputs() + inserted);
  Images images(graph, kept, inserted);
  SumMelter melter(graph, uses, images);
  std::size_t unpolled = 0;
  for (NodeId id = graph.inputs() + 1, size = graph.size(); id < size; ++id) {
    if (uses[id] == Use::kNone || uses[id] == Use::kMelts) continue;
    const Node node = graph[id];
    if (uses[id] == Use::kDecides) {
      images.set(id, rebuild_as_in_r(graph, node, result, images));
    } else if (node.op != Op::kSum) {
      images.set(id, result.apply(node.op, images(node.a), images(node.b)));
    } else {
      Terms& terms = melter.terms_of(id);
      unpolled += terms.size();
      images.set(id, result.sum(terms));
    }
    if (++unpolled < kNodesBetweenPolls) continue;
    unpolled = 0;
    poll();
  }
  for (Terms* group : roots) {
    for (Term& root : *group) root = root.weight * images(root.node);
  }
  return result;
}

Graph copy_used(const Graph& graph, Terms& roots) {
  const std::vector<bool> is_used = find_live(graph, roots);
  Graph result(graph.inputs());
  result.set_sharing(Sharing::kNone);
  Images images(graph, 0, 0);
  Terms terms;
  const auto copy = [&](const Node& node) {
    if (node.op != Op::kSum) {
      return result.intern(node.op, images(node.a).node, images(node.b).node, node.rounding);
    }
    terms.resize(node.b);
    for (int k = 0; k < node.b; ++k) {
      terms[k] = {graph.term(node, k).weight, images(graph.term(node, k).node).node};
    }
    return node.rounding == Rounding::kDivided
               ? result.intern_divided(terms[0].node, graph.divisor(node))
               : result.intern_sum(terms.data(), terms.size(), node.rounding);
  };
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (is_used[id]) images.set(id, {1, copy(graph[id])});
  }
  for (Term& root : roots) root.node = images(root.node).node;
  return result;
}

}  // namespace gne
