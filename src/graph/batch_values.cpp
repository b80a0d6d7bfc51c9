#include "graph/batch_values.h"

#include "graph/pack_math.h"
#include "graph/r_arithmetic.h"

namespace gne {

void BatchValues::evaluate(const Batch& inputs) {
  static_assert(kBatchSize == 2 * kLanes);
  nodes_.col(kOne).setOnes();
  nodes_.middleCols(1, inputs.cols()) = inputs;
  const auto at = [first = nodes_.data()](NodeId id) { return first + Index{kBatchSize} * id; };
  with_widest_vectors([&] {
    for (NodeId id = graph_.inputs() + 1; id < graph_.size(); ++id) {
      const Node node = graph_[id];
      if (node.rounds_as_r()) {
        for (int point = 0; point < kBatchSize; ++point) {
          at(id)[point] =
              node.op == Op::kSum
                  ? value_of_sum(graph_, node, [&](Term term) { return at(term.node)[point]; })
                  : value_of(node.op, at(node.a)[point], at(node.b)[point]);
        }
        continue;
      }
      if (node.op != Op::kSum) {
        apply_to_packs(node.op, at(node.a), at(node.op <= Op::kAbs ? node.a : node.b), kBatchSize,
                       at(id));
        continue;
      }
      Pack low{};
      Pack high{};
      for (int k = 0; k < node.b; ++k) {
        const Term term = graph_.term(node, k);
        low += term.weight * *pack_at(at(term.node));
        high += term.weight * *pack_at(at(term.node) + kLanes);
      }
      *pack_at(at(id)) = low;
      *pack_at(at(id) + kLanes) = high;
    }
  });
}

}  // namespace gne
