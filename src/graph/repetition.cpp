#include "graph/repetition.h"

#include "graph/shapes.h"

namespace gne {

Repetition::Repetition(const Graph& source, const Terms& roots, int varying, const Terms& fixed,
                       Graph& target)
    : source_(source), target_(target), images_(source.size()) {
  images_[kOne] = constant(1);
  std::copy_backward(fixed.begin(), fixed.end(), images_.begin() + source.inputs() + 1);
  const std::vector<bool> is_used = find_live(source, roots);
  std::vector<bool> differs(source.size());
  std::fill_n(differs.begin() + 1, varying, true);
  for (NodeId id = source.inputs() + 1; id < source.size(); ++id) {
    if (!is_used[id]) continue;
    source.for_each_operand(id,
                            [&](NodeId operand) { differs[id] = differs[id] || differs[operand]; });
    if (differs[id]) {
      varying_nodes_.push_back(id);
    } else {
      images_[id] = copy(id);
    }
  }
  varies_ = std::any_of(roots.begin(), roots.end(), [&](Term root) { return differs[root.node]; });
}

Term Repetition::copy(NodeId id) {
  return rebuild(source_, id, target_, [this](NodeId operand) { return images_[operand]; });
}

void Repetition::repeat(const Terms& inputs) {
  std::copy(inputs.begin(), inputs.end(), images_.begin() + 1);
  for (const NodeId id : varying_nodes_) images_[id] = copy(id);
}

}  // namespace gne
