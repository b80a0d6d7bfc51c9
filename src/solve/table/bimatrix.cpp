#include "solve/table/bimatrix.h"

#include <algorithm>
#include <array>
#include <bitset>
#include <map>
#include <numeric>
#include <optional>
#include <unordered_set>

#include "core/disjoint_sets.h"
#include "core/spread.h"
#include "solve/table/reply_polytope.h"

namespace gne {

namespace {

constexpr Index kShortestTurn = 64;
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

  const PayoffTable& table() const { return table_; }
  int labels() const { return static_cast<int>(kept_[0].size() + kept_[1].size()); }

  // The probabilities of all actions of the whole table, at the polytopes' present vertices.
  Vector profile_at(const Polytopes& vertices) const {
    Vector profile = Vector::Zero(sizes_[0] + sizes_[1]);
    for (const int i : {0, 1}) {
      const Vector strategy = vertices[i].strategy();
      for (Index a = 0; a < table_[i].rows(); ++a)
        profile[i * sizes_[0] + kept_[i][a]] = strategy[a];
    }
    return profile;
  }

 private:
  Actions kept_;
  std::array<Index, 2> sizes_;
  PayoffTable table_;
};

Polytopes polytopes_of(const PayoffTable& table) {
  return {ReplyPolytope(table, 0), ReplyPolytope(table, 1)};
}

// The table with a last action for the second player, which is never a best reply, and which the
// first player meets as it would the mixture `prior`.
PayoffTable with_prior(PayoffTable table, const Vector& prior) {
  const Index actions = table[1].rows();
  table[0].conservativeResize(Eigen::NoChange, actions + 1);
  table[0].col(actions) = table[0].leftCols(actions) * prior / prior.sum();
  const Eigen::RowVectorXd least = table[1].colwise().minCoeff();
  const Eigen::ArrayXXd range = table[1].colwise().maxCoeff() - least;
  table[1].conservativeResize(actions + 1, Eigen::NoChange);
  table[1].row(actions) = least.array() - (range > 0).select(range, 1 + least.array().abs());
  return table;
}

// Gives up the label of that last action, which the second player then plays. Each step makes a
// label tight in both polytopes, and the next releases it in the other one, until the last action
// is no longer played.
std::optional<Vector> leave_prior(const ReducedTable& reduced, const Vector& prior,
                                  Index most_pivots, const Poll& poll) {
  Polytopes vertices = polytopes_of(with_prior(reduced.table(), prior));
  const int missing = reduced.labels();
  int label = missing;
  for (Index count = 1; count <= most_pivots && label >= 0; ++count) {
    poll();
    label = vertices[count % 2].release(label);
    if (label != missing) continue;
    for (ReplyPolytope& vertex : vertices) vertex.move_to(vertex.held());
    const Vector profile = reduced.profile_at(vertices);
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

// Paths from different priors differ greatly in length, so each is given up after a number of
// pivots that follows Luby's sequence: 1, 1, 2, 1, 1, 2, 4 and so on, times the shortest turn. One
// action as the prior often gives a very short path. In an auction it gives a very long one, and a
// prior that is spread over all actions does not.
Vector lemke_howson(const PayoffTable& table, const Poll& poll) {
  const ReducedTable reduced(table, poll);
  const Index actions = reduced.table()[1].rows();
  for (Index run = 1; run * kShortestTurn <= kMostPivots; ++run) {
    Vector prior = Vector::Unit(actions, run % actions);
    for (Index length = 1; run % length == 0; length *= 2) {
      const std::optional<Vector> end = leave_prior(reduced, prior, length * kShortestTurn, poll);
      if (end) return *end;
      for (Index b = 0; b < actions; ++b) prior[b] = 1 + patternless((run + length) * actions + b);
    }
  }
  return Vector::Zero(table[0].rows() + table[1].rows());
}

ExtremeEquilibria list_extreme_equilibria(const PayoffTable& table, std::size_t most,
                                          Budget& budget) {
  const ReducedTable reduced(table, budget.poll());
  const int labels = reduced.labels();
  if (labels > static_cast<int>(kMostLabels)) return {{lemke_howson(table, budget.poll())}, {0}};
  Polytopes polytopes = polytopes_of(reduced.table());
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
