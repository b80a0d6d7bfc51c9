#include "graph/substitution.h"

#include <algorithm>

namespace gne {

namespace {
constexpr int kLongSum = 24;
}

TermsByOwner::TermsByOwner(const Terms& terms, const std::vector<Owners>& owners) {
  for (int position = 0; position < static_cast<int>(terms.size()); ++position) {
    const Owners span = owners[terms[position].node];
    if (!span.any()) continue;
    std::size_t group = 0;
    while (((span.last - span.first) >> group) > 0) ++group;
    if (groups_.size() <= group) groups_.resize(group + 1);
    groups_[group].push_back({span, position});
  }
  for (std::vector<Entry>& group : groups_) {
    std::sort(group.begin(), group.end(),
              [](const Entry& a, const Entry& b) { return a.owners.first < b.owners.first; });
  }
}

void TermsByOwner::find(int player, std::vector<int>& positions) const {
  positions.clear();
  for (std::size_t k = 0; k < groups_.size(); ++k) {
    const Index earliest = player - (Index{1} << k) + 1;
    auto entry = std::partition_point(groups_[k].begin(), groups_[k].end(),
                                      [&](const Entry& e) { return e.owners.first < earliest; });
    for (; entry != groups_[k].end() && entry->owners.first <= player; ++entry) {
      if (entry->owners.last >= player) positions.push_back(entry->position);
    }
  }
  std::sort(positions.begin(), positions.end());
}

Substitution::Substitution(const Graph& source, const std::vector<int>& variable_start)
    : source_(source),
      owners_(find_owners(source, variable_start)),
      image_position_(source.size(), -1) {}

void Substitution::begin(int player, Graph& target, const Rule& rule) {
  player_ = player;
  target_ = &target;
  rule_ = &rule;
  for (const NodeId id : rebuilt_) image_position_[id] = -1;
  rebuilt_.clear();
  images_.clear();
}

Term Substitution::known(NodeId id) const {
  if (!is_open(id)) return rule_->held(id);
  return id <= source_.inputs() ? rule_->variable(id) : images_[image_position_[id]];
}

// The terms of a long sum that may depend on the player.
const std::vector<int>& Substitution::open_terms(NodeId sum) {
  const auto [entry, is_new] = long_sums_.try_emplace(sum);
  if (is_new) {
    Terms terms(source_[sum].b);
    for (int k = 0; k < source_[sum].b; ++k) terms[k] = source_.term(source_[sum], k);
    entry->second = TermsByOwner(terms, owners_);
  }
  entry->second.find(player_, positions_);
  return positions_;
}

// The other terms of a long sum are its whole less the open ones, unless that loses their digits.
bool Substitution::add_rest_by_difference(NodeId sum, const std::vector<int>& open) {
  const Node node = source_[sum];
  if (2 * static_cast<int>(open.size()) > node.b) return false;
  terms_.assign(1, rule_->held(sum));
  double removed = 0;
  double rest = terms_[0].weight;
  for (const int k : open) {
    const Term term = source_.term(node, k);
    terms_.push_back(-term.weight * rule_->held(term.node));
    removed += std::abs(terms_.back().weight);
    rest += terms_.back().weight;
  }
  return !terms_[0].is_constant() || (std::isfinite(rest) && removed <= 1e3 * std::abs(rest));
}

Term Substitution::rebuild(NodeId id) {
  const Node node = source_[id];
  if (node.op != Op::kSum) return target_->apply(node.op, known(node.a), known(node.b));
  const auto add_term = [&](int k) {
    const Term term = source_.term(node, k);
    terms_.push_back(term.weight * known(term.node));
  };
  if (node.b >= kLongSum && add_rest_by_difference(id, open_terms(id))) {
    for (const int k : positions_) add_term(k);
  } else {
    terms_.clear();
    for (int k = 0; k < node.b; ++k) add_term(k);
  }
  work_ += static_cast<Index>(terms_.size());
  return target_->sum(terms_);
}

Term Substitution::image(Term root) {
  const auto is_missing = [this](NodeId id) {
    return id > source_.inputs() && is_open(id) && image_position_[id] < 0;
  };
  const auto require = [&](NodeId id) {
    if (is_missing(id)) pending_.push_back(id);
  };
  pending_.clear();
  require(root.node);
  while (!pending_.empty()) {
    const NodeId id = pending_.back();
    const std::size_t before = pending_.size();
    if (is_missing(id)) {
      if (source_[id].op == Op::kSum && source_[id].b >= kLongSum) {
        for (const int k : open_terms(id)) require(source_.term(source_[id], k).node);
      } else {
        source_.for_each_operand(id, require);
      }
      if (pending_.size() > before) continue;
      images_.push_back(rebuild(id));
      image_position_[id] = static_cast<int>(rebuilt_.size());
      rebuilt_.push_back(id);
      ++work_;
    }
    pending_.pop_back();
  }
  return root.weight * known(root.node);
}

}  // namespace gne
