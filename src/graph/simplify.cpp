#include "graph/simplify.h"

#include "core/budget.h"
#include "graph/r_arithmetic.h"

namespace gne {

namespace {

// A sum whose only user is another sum melts into it. A loop accumulator so becomes one node.
enum class Use : std::uint8_t { kNone, kByOneSum, kOther, kMelts };

std::vector<Use> find_uses(const Graph& graph, const std::vector<Terms*>& roots,
                           const std::vector<bool>& decides) {
  std::vector<Use> uses = large_vector(graph.size(), Use::kNone);
  for (const Terms* group : roots) {
    for (const Term root : *group) uses[root.node] = Use::kOther;
  }
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    if (uses[id] == Use::kNone) continue;
    const bool is_sum = graph[id].op == Op::kSum && !decides[id];
    if (is_sum && uses[id] == Use::kByOneSum) uses[id] = Use::kMelts;
    graph.for_each_operand(id, [&](NodeId operand) {
      uses[operand] = is_sum && uses[operand] == Use::kNone ? Use::kByOneSum : Use::kOther;
    });
  }
  return uses;
}

}  // namespace

Graph simplify(const Graph& graph, const std::vector<Terms*>& roots, int kept, int inserted,
               const Poll& poll, std::vector<bool> decides) {
  for (auto id = static_cast<NodeId>(decides.size()); id < graph.size(); ++id) {
    decides.push_back(graph[id].rounds_as_r());
  }
  const std::vector<Use> uses = find_uses(graph, roots, decides);
  Graph result(graph.inputs() + inserted);
  // Only nodes that survive have an image, which spares memory on a large graph.
  std::vector<NodeId> position = large_vector<NodeId>(graph.size());
  Terms images;
  reserve_large(images,
                graph.size() - graph.inputs() - std::count(uses.begin(), uses.end(), Use::kMelts));
  const auto image = [&](NodeId id) -> Term {
    if (id > graph.inputs()) return images[position[id]];
    return {1, id > kept ? id + inserted : id};
  };
  // The terms of a sum that are left for after one that melts.
  struct Rest {
    double weight;
    NodeId sum;
    int next;
  };
  std::vector<Rest> pending;
  Terms terms;
  Budget pace(kInfinity, poll);
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (id % kNodesBetweenPolls == 0) poll();
    if (uses[id] == Use::kNone || uses[id] == Use::kMelts) continue;
    position[id] = static_cast<NodeId>(images.size());
    if (decides[id]) {
      images.push_back(rebuild_as_in_r(graph, graph[id], result, image));
      continue;
    }
    if (graph[id].op != Op::kSum) {
      images.push_back(result.apply(graph[id].op, image(graph[id].a), image(graph[id].b)));
      continue;
    }
    terms.clear();
    for (Rest rest{1, id, 0};;) {
      if (rest.next == graph[rest.sum].b) {
        if (pending.empty()) break;
        rest = pending.back();
        pending.pop_back();
        continue;
      }
      const Term term = rest.weight * graph.term(graph[rest.sum], rest.next++);
      if (uses[term.node] == Use::kMelts) {
        pending.push_back(rest);
        rest = {term.weight, term.node, 0};
      } else {
        terms.push_back(term.weight * image(term.node));
      }
    }
    pace.spend(static_cast<double>(terms.size()));
    images.push_back(result.sum(terms));
  }
  for (Terms* group : roots) {
    for (Term& root : *group) root = root.weight * image(root.node);
  }
  return result;
}

}  // namespace gne
