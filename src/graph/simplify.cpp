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
  // The image of most nodes is a node. The entry -1 - k stands for multiples[k].
  std::vector<NodeId> images = large_vector<NodeId>(graph.size());
  GrowingArray<Term> multiples;
  const auto image = [&, inputs = graph.inputs()](NodeId id) -> Term {
    if (id <= inputs) return {1, id > kept ? id + inserted : id};
    return images[id] >= 0 ? Term{1, images[id]} : multiples[-1 - images[id]];
  };
  const auto set_image = [&](NodeId id, Term term) {
    images[id] = term.weight == 1 ? term.node : -1 - static_cast<NodeId>(multiples.size());
    if (term.weight != 1) multiples.push_back(term);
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
    if (decides[id]) {
      set_image(id, rebuild_as_in_r(graph, graph[id], result, image));
      continue;
    }
    if (graph[id].op != Op::kSum) {
      set_image(id, result.apply(graph[id].op, image(graph[id].a), image(graph[id].b)));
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
    set_image(id, result.sum(terms));
  }
  for (Terms* group : roots) {
    for (Term& root : *group) root = root.weight * image(root.node);
  }
  return result;
}

}  // namespace gne
