#include "graph/substitution.h"

#include "graph/r_arithmetic.h"

namespace gne {

void Substitution::begin(int player, Graph& target, std::function<Term(NodeId)> variable) {
  target_ = &target;
  variable_ = std::move(variable);
  cone_.begin(player);
  images_.clear();
}

inline Term Substitution::known(NodeId id) const {
  if (!cone_.is_open(id)) return constant(values_[id]);
  return id <= source_.inputs() ? variable_(id) : images_[cone_.position(id)];
}

// The other terms of a long sum are its whole less the open ones, unless that loses their digits.
bool Substitution::add_by_difference(NodeId sum) {
  constexpr double kMostCancellation = 1e3;
  const Node node = source_[sum];
  const std::vector<int>& open = cone_.open_terms(sum);
  if (2 * static_cast<int>(open.size()) > node.b) return false;
  double removed = 0;
  double rest = values_[sum];
  for (const int k : open) {
    const Term term = source_.term(node, k);
    removed += std::abs(value_of(term, values_));
    rest -= value_of(term, values_);
    terms_.push_back(term.weight * known(term.node));
  }
  terms_.push_back(constant(rest));
  return std::isfinite(rest) && removed <= kMostCancellation * std::abs(rest);
}

Term Substitution::rebuild(NodeId id) {
  const Node node = source_[id];
  if (node.op != Op::kSum || node.rounds_as_r()) {
    return gne::rebuild(source_, id, *target_, [this](NodeId used) { return known(used); });
  }
  terms_.clear();
  if (!cone_.is_long_sum(id) || !add_by_difference(id)) {
    // The held terms are added up in the place of the first.
    int held = -1;
    terms_.clear();
    for (int k = 0; k < node.b; ++k) {
      const Term term = source_.term(node, k);
      const Term image = term.weight * known(term.node);
      if (image.is_constant() && held >= 0) {
        terms_[held].weight += image.weight;
        continue;
      }
      if (image.is_constant()) held = k;
      terms_.push_back(image);
    }
  }
  return target_->sum(terms_);
}

Term Substitution::image(Term root) {
  cone_.reach(root.node);
  while (images_.size() < cone_.nodes().size()) {
    images_.push_back(rebuild(cone_.nodes()[images_.size()]));
  }
  return root.weight * known(root.node);
}

}  // namespace gne
