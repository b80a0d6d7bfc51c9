#include "graph/cone.h"

#include <algorithm>

namespace gne {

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

Cone::Cone(const Graph& graph, const std::vector<int>& variable_start,
           const std::vector<int>& common)
    : graph_(graph),
      has_many_players_(variable_start.size() > kManyPlayers),
      owners_(find_owners(graph, variable_start, common)),
      positions_(large_vector(graph.size(), -1)) {}

void Cone::begin(int player) {
  player_ = player;
  for (const NodeId id : nodes_) positions_[id] = -1;
  nodes_.clear();
}

const std::vector<int>& Cone::open_terms(NodeId sum) {
  const auto [entry, is_new] = long_sums_.try_emplace(sum);
  if (is_new) {
    Terms terms(graph_[sum].b);
    for (int k = 0; k < graph_[sum].b; ++k) terms[k] = graph_.term(graph_[sum], k);
    entry->second = TermsByOwner(terms, owners());
  }
  entry->second.find(player_, open_terms_);
  return open_terms_;
}

}  // namespace gne
