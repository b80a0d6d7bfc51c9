#include "solve/table/bimatrix.h"

#include <algorithm>
#include <array>
#include <bitset>
#include <map>
#include <numeric>
#include <optional>
#include <unordered_set>

#include "core/disjoint_sets.h"
#include "solve/table/reply_polytope.h"

namespace gne {

namespace {

constexpr Index kMostPivots = 100000000;
constexpr std::size_t kMostLabels = 256;
// This bounds the memory of a list to about 600 MB.
constexpr std::size_t kMostBases = 3000000;

using Labels = std::bitset<kMostLabels>;
using Polytopes = std::array<ReplyPolytope, 2>;
using Actions = std::array<std::vector<Index>, 2>;

// The actions that are left when those that are worse than another, whatever the rival does, are
// removed again and again. No equilibrium uses the others.
Actions undominated_actions(const PayoffTable& table, const Poll& poll) {
  Actions kept;
  for (const int i : {0, 1}) {
    kept[i].resize(table[i].rows());
    std::iota(kept[i].begin(), kept[i].end(), 0);
  }
  for (int i = 0, idle_turns = 0; idle_turns < 2; i = 1 - i) {
    const std::vector<Index> before = kept[i];
    const auto is_dominated = [&](Index action) {
      poll();
      return std::any_of(before.begin(), before.end(), [&](Index other) {
        return std::all_of(kept[1 - i].begin(), kept[1 - i].end(), [&](Index reply) {
          return table[i](other, reply) > table[i](action, reply);
        });
      });
    };
    kept[i].erase(std::remove_if(kept[i].begin(), kept[i].end(), is_dominated), kept[i].end());
    idle_turns = kept[i].size() == before.size() ? idle_turns + 1 : 0;
  }
  return kept;
}

// A table without its dominated actions.
class ReducedTable {
 public:
  ReducedTable(const PayoffTable& whole, const Poll& poll)
      : kept_(undominated_actions(whole, poll)), sizes_{whole[0].rows(), whole[1].rows()} {
    for (const int i : {0, 1}) {
      Matrix& payoffs = table_.emplace_back(kept_[i].size(), kept_[1 - i].size());
      for (Index b = 0; b < payoffs.cols(); ++b) {
        for (Index a = 0; a < payoffs.rows(); ++a) {
          payoffs(a, b) = whole[i](kept_[i][a], kept_[1 - i][b]);
        }
      }
    }
  }

  int labels() const { return static_cast<int>(kept_[0].size() + kept_[1].size()); }
  int owner_of(int label) const { return label < table_[0].rows() ? 0 : 1; }
  Polytopes polytopes() const { return {ReplyPolytope(table_, 0), ReplyPolytope(table_, 1)}; }

  // The probabilities of all actions of the whole table, at the polytopes' present vertices.
  Vector profile_at(const Polytopes& vertices) const {
    Vector profile = Vector::Zero(sizes_[0] + sizes_[1]);
    for (const int i : {0, 1}) {
      const Vector strategy = vertices[i].strategy();
      for (Index a = 0; a < strategy.size(); ++a)
        profile[i * sizes_[0] + kept_[i][a]] = strategy[a];
    }
    return profile;
  }

 private:
  Actions kept_;
  std::array<Index, 2> sizes_;
  PayoffTable table_;
};

// Gives up the label `missing`. Each step then makes a label tight in both polytopes, and the next
// releases it in the other one, until the missing label is back.
std::optional<Vector> follow_edges(const ReducedTable& table, int missing, Index most_pivots,
                                   const Poll& poll) {
  Polytopes vertices = table.polytopes();
  int side = table.owner_of(missing);
  int label = missing;
  for (Index count = 0; count < most_pivots && label >= 0; ++count, side = 1 - side) {
    poll();
    label = vertices[side].release(label);
    if (label != missing) continue;
    for (ReplyPolytope& vertex : vertices) vertex.move_to(vertex.held());
    const Vector profile = table.profile_at(vertices);
    // Rounding can lead back to the vertex 0.
    if (profile.sum() > 1.5) return profile;
    break;
  }
  return std::nullopt;
}

struct Vertex {
  Labels tight;
  const Labels* basis;
};

std::vector<int> members_of(const Labels& labels, int count) {
  std::vector<int> members;
  members.reserve(count);
  for (int label = 0; label < count; ++label) {
    if (labels[label]) members.push_back(label);
  }
  return members;
}

// The vertices of a polytope, found breadth first, so that those with small supports come first.
struct Vertices {
  Vertices(ReplyPolytope& polytope, int labels, Budget& budget) {
    Labels basis;
    for (const int label : polytope.held()) basis.set(label);
    std::vector<const Labels*> queue{&*bases.insert(basis).first};
    std::unordered_set<Labels> degenerate;
    for (std::size_t next = 0; next < queue.size(); ++next) {
      if (!budget.spend(labels * polytope.pivot_work()) || queue.size() > kMostBases) return;
      polytope.move_to(members_of(*queue[next], labels));
      Vertex vertex{*queue[next], queue[next]};
      const std::vector<int> more = polytope.also_tight();
      for (const int label : more) vertex.tight.set(label);
      if (next > 0 && (more.empty() || degenerate.insert(vertex.tight).second)) {
        by_excess[static_cast<int>(more.size())].push_back(vertex);
      }
      for (std::size_t column = 0; column < polytope.held().size(); ++column) {
        const int blocking = polytope.blocking_label(static_cast<Index>(column));
        if (blocking < 0) continue;
        basis = *queue[next];
        const auto [place, is_new] =
            bases.insert(basis.reset(polytope.held()[column]).set(blocking));
        if (is_new) queue.push_back(&*place);
      }
    }
    is_complete = !polytope.has_doubt();
  }

  std::unordered_set<Labels> bases;
  // Grouped by how many more labels are tight than the polytope has dimensions.
  std::map<int, std::vector<Vertex>> by_excess;
  bool is_complete = false;
};

// Finds the pairs of vertices that have every label between them, by splitting both lists on one
// label after another. Only as many labels as the two have in excess can be tight in both.
struct VertexMatcher {
  struct Span {
    Vertex* begin;
    Vertex* end;
  };

  void match(Span first, Span second, int label, int excess) {
    if (first.begin == first.end || second.begin == second.end || excess < 0 || is_cut_short)
      return;
    const auto size = static_cast<double>((first.end - first.begin) + (second.end - second.begin));
    is_cut_short = !budget.spend(10 * size) || pairs.size() == most;
    if (is_cut_short) return;
    if (label == labels) return pairs.push_back({first.begin->basis, second.begin->basis});
    const auto is_tight = [label](const Vertex& vertex) { return vertex.tight[label]; };
    Vertex* const first_cut = std::partition(first.begin, first.end, is_tight);
    Vertex* const second_cut = std::partition(second.begin, second.end, is_tight);
    match({first.begin, first_cut}, {second_cut, second.end}, label + 1, excess);
    match({first_cut, first.end}, {second.begin, second_cut}, label + 1, excess);
    match({first.begin, first_cut}, {second.begin, second_cut}, label + 1, excess - 1);
  }

  int labels;
  std::size_t most;
  Budget& budget;
  std::vector<std::array<const Labels*, 2>> pairs = {};
  bool is_cut_short = false;
};

// Two equilibria with a strategy in common are joined by a segment of equilibria.
std::vector<int> components_of(const std::vector<std::array<const Labels*, 2>>& pairs) {
  const auto count = static_cast<int>(pairs.size());
  DisjointSets sets(count);
  std::map<const Labels*, int> first_use;
  for (int k = 0; k < count; ++k) {
    for (const Labels* basis : pairs[k]) sets.join(k, first_use.emplace(basis, k).first->second);
  }
  std::vector<int> components(count);
  for (int k = 0; k < count; ++k) components[k] = sets.leader(k);
  return components;
}

}  // namespace

// The paths of different labels differ greatly in length, so each gets a turn of growing length.
Vector lemke_howson(const PayoffTable& table, const Poll& poll) {
  const ReducedTable reduced(table, poll);
  for (Index pivots = 32; pivots * reduced.labels() <= kMostPivots; pivots *= 4) {
    for (int label = 0; label < reduced.labels(); ++label) {
      if (const std::optional<Vector> end = follow_edges(reduced, label, pivots, poll)) return *end;
    }
  }
  return reduced.profile_at(reduced.polytopes());
}

ExtremeEquilibria list_extreme_equilibria(const PayoffTable& table, std::size_t most,
                                          Budget& budget) {
  const ReducedTable reduced(table, budget.poll());
  const int labels = reduced.labels();
  if (labels > static_cast<int>(kMostLabels)) return {{lemke_howson(table, budget.poll())}, {0}};
  Polytopes polytopes = reduced.polytopes();
  Budget first_share = budget.part(0.45);
  Vertices first(polytopes[0], labels, first_share);
  Budget second_share = budget.part(0.8);
  Vertices second(polytopes[1], labels, second_share);
  VertexMatcher matcher{labels, most, budget};
  for (auto& [first_excess, ones] : first.by_excess) {
    for (auto& [second_excess, others] : second.by_excess) {
      matcher.match({ones.data(), ones.data() + ones.size()},
                    {others.data(), others.data() + others.size()}, 0,
                    first_excess + second_excess);
    }
  }
  if (matcher.pairs.empty()) return {{lemke_howson(table, budget.poll())}, {0}};
  ExtremeEquilibria list{{},
                         components_of(matcher.pairs),
                         first.is_complete && second.is_complete && !matcher.is_cut_short};
  for (const auto& pair : matcher.pairs) {
    for (const int i : {0, 1}) polytopes[i].move_to(members_of(*pair[i], labels));
    list.points.push_back(reduced.profile_at(polytopes));
  }
  return list;
}

}  // namespace gne
