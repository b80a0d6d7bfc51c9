#include "graph/simplify.h"

namespace gne {

namespace {

// A sum whose only user is another sum melts into it. A loop accumulator so becomes one node.
enum class Use : std::uint8_t { kNone, kByOneSum, kOther };

std::vector<Use> find_uses(const Graph& graph, const std::vector<Terms*>& roots) {
  std::vector<Use> uses(graph.size(), Use::kNone);
  for (const Terms* group : roots) {
    for (const Term root : *group) uses[root.node] = Use::kOther;
  }
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    if (uses[id] == Use::kNone) continue;
    const bool is_sum = graph[id].op == Op::kSum;
    graph.for_each_operand(id, [&](NodeId operand) {
      uses[operand] = is_sum && uses[operand] == Use::kNone ? Use::kByOneSum : Use::kOther;
    });
  }
  return uses;
}

}  // namespace

Graph simplify(const Graph& graph, const std::vector<Terms*>& roots, int kept, int inserted,
               const Poll& poll) {
  const std::vector<Use> uses = find_uses(graph, roots);
  const auto melts = [&](NodeId id) {
    return uses[id] == Use::kByOneSum && graph[id].op == Op::kSum;
  };
  Graph result(graph.inputs() + inserted);
  // Only nodes that survive have an image, which spares memory on a large graph.
  std::vector<NodeId> position(graph.size());
  Terms images;
  images.reserve(std::count(uses.begin(), uses.end(), Use::kOther) + uses.size() / 4);
  const auto image = [&](NodeId id) -> Term {
    if (id > graph.inputs()) return images[position[id]];
    return {1, id > kept ? id + inserted : id};
  };
  Terms pending;
  Terms terms;
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (id % kNodesBetweenPolls == 0) poll();
    if (uses[id] == Use::kNone || melts(id)) continue;
    position[id] = static_cast<NodeId>(images.size());
    if (graph[id].op != Op::kSum) {
      images.push_back(result.apply(graph[id].op, image(graph[id].a), image(graph[id].b)));
      continue;
    }
    terms.clear();
    pending.assign(1, {1, id});
    while (!pending.empty()) {
      const Term next = pending.back();
      pending.pop_back();
      if (next.node != id && !melts(next.node)) {
        terms.push_back(next.weight * image(next.node));
        continue;
      }
      const Node& sum = graph[next.node];
      for (int k = sum.b - 1; k >= 0; --k) pending.push_back(next.weight * graph.term(sum, k));
    }
    images.push_back(result.sum(terms));
  }
  for (Terms* group : roots) {
    for (Term& root : *group) root = root.weight * image(root.node);
  }
  return result;
}

}  // namespace gne
