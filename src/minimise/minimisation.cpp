#include "minimise/minimisation.h"

#include "core/disjoint_sets.h"
#include "minimise/incumbent.h"

namespace gne {

namespace {

constexpr int kMostTighteningSweeps = 50;
// Narrowing goes on while some range loses more than this share.
constexpr double kUsefulNarrowing = 0.05;

bool is_much_narrower(Interval now, Interval before) {
  if (before.is_finite()) return now.width() < (1 - kUsefulNarrowing) * before.width();
  const auto has_moved = [](double end, double old) {
    return end != old && !(std::abs(end - old) <= kUsefulNarrowing * std::abs(end));
  };
  return has_moved(now.lower, before.lower) || has_moved(now.upper, before.upper);
}

}  // namespace

bool Minimisation::has_finite_box() const {
  return std::all_of(box.begin(), box.end(), [](Interval range) { return range.is_finite(); });
}

Vector Minimisation::nearest_in_box(ConstVectorRef point) const {
  Vector result(variables());
  for (int j = 0; j < variables(); ++j) result[j] = box[j].nearest(point[j]);
  return result;
}

Terms Minimisation::roots() const {
  Terms terms = rows;
  terms.push_back(cost);
  return terms;
}

Terms lagrangian_terms(const Minimisation& problem, const Vector& multipliers) {
  Terms terms{problem.cost};
  for (int row = 0; row < multipliers.size(); ++row) {
    const double shift = -multipliers[row] * problem.priced_limit(row, multipliers[row]);
    if (!std::isfinite(shift) || std::abs(multipliers[row]) >= kNearOverflow) continue;
    terms.push_back(multipliers[row] * problem.rows[row]);
    terms.push_back(constant(shift));
  }
  return terms;
}

bool tighten_box(const Minimisation& problem, Box& box) {
  bool goes_on = !problem.rows.empty();
  for (int sweep = 0; sweep < kMostTighteningSweeps && goes_on; ++sweep) {
    NodeRanges ranges = find_ranges(problem.graph, box);
    for (int row = 0; row < problem.row_count(); ++row) {
      const Term term = problem.rows[row];
      if (intersection(range_of(term, ranges), problem.limits[row]).is_empty()) return false;
      if (term.is_constant()) continue;
      ranges[term.node] =
          intersection(ranges[term.node], problem.limits[row] / exactly(term.weight));
    }
    if (!narrow_operands(problem.graph, ranges)) return false;
    goes_on = false;
    for (int j = 0; j < problem.variables(); ++j) {
      goes_on = goes_on || is_much_narrower(ranges[j + 1], box[j]);
      box[j] = ranges[j + 1];
    }
  }
  return true;
}

Minimisation rewrite(const Minimisation& problem, Box box, const Replacement& replace) {
  Minimisation result{Graph(static_cast<int>(box.size())), {}, problem.rows, problem.limits, {}};
  result.box = std::move(box);
  const std::vector<bool> live = find_live(problem.graph, problem.roots());
  Terms images(problem.graph.size());
  const auto image = [&images](NodeId id) { return images[id]; };
  images[kOne] = constant(1);
  for (NodeId id = 1; id < problem.graph.size(); ++id) {
    if (!live[id]) continue;
    images[id] =
        id <= problem.variables() ? Term{1, id} : rebuild(problem.graph, id, result.graph, image);
    images[id] = replace(id, images, result);
  }
  result.cost = problem.cost.weight * image(problem.cost.node);
  for (int row = 0; row < problem.row_count(); ++row) {
    result.rows[row] = problem.rows[row].weight * image(problem.rows[row].node);
  }
  return result;
}

Decomposition decompose(const Minimisation& problem, Rows rows) {
  const Graph& graph = problem.graph;
  const auto is_constant = [&graph](NodeId id) { return graph.operand(id).is_constant(); };
  // The pieces of each row, and last those of the cost.
  std::vector<Terms> pieces;
  for (const Term row : problem.rows) {
    pieces.push_back(rows == Rows::kSpread ? summands(graph, row) : Terms{row});
  }
  pieces.push_back(summands(graph, problem.cost));
  Terms all_pieces;
  for (const Terms& terms : pieces) all_pieces.insert(all_pieces.end(), terms.begin(), terms.end());
  const std::vector<bool> live = find_live(graph, all_pieces);
  DisjointSets groups(graph.size());
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (!live[id]) continue;
    graph.for_each_operand(id, [&](NodeId operand) {
      if (!is_constant(operand)) groups.join(id, operand);
    });
  }

  Decomposition result{{}, 0, Vector::Zero(problem.row_count())};
  std::vector<int> numbers(graph.size(), -1);
  // An operation on constants alone belongs to no part, and the first takes it.
  const auto number_of = [&](NodeId id) { return std::max(0, numbers[groups.leader(id)]); };
  const auto part_of = [&](NodeId id) -> Part& { return result.parts[number_of(id)]; };
  Terms images(graph.size());
  for (int j = 0; j < problem.variables(); ++j) {
    int& number = numbers[groups.leader(j + 1)];
    if (number < 0) {
      number = static_cast<int>(result.parts.size());
      result.parts.emplace_back();
    }
    Part& part = result.parts[number];
    images[j + 1] = Graph::input(static_cast<Index>(part.variables.size()));
    part.variables.push_back(j);
    part.problem.box.push_back(problem.box[j]);
  }
  if (result.parts.size() < 2) return {};
  for (Part& part : result.parts) {
    part.problem.graph = Graph(static_cast<int>(part.variables.size()));
  }
  const auto image = [&](NodeId id) { return is_constant(id) ? graph.operand(id) : images[id]; };
  for (NodeId id = graph.inputs() + 1; id < graph.size(); ++id) {
    if (live[id] && !is_constant(id)) {
      images[id] = rebuild(graph, id, part_of(id).problem.graph, image);
    }
  }

  std::vector<Terms> shares(result.parts.size());
  for (int row = 0; row <= problem.row_count(); ++row) {
    const bool is_cost = row == problem.row_count();
    for (const Term piece : pieces[row]) {
      if (is_constant(piece.node)) {
        (is_cost ? result.cost_constant : result.row_constants[row]) +=
            piece.weight * image(piece.node).weight;
      } else {
        shares[number_of(piece.node)].push_back(piece.weight * images[piece.node]);
      }
    }
    for (const Term piece : pieces[row]) {
      if (is_constant(piece.node)) continue;
      Terms& share = shares[number_of(piece.node)];
      if (share.empty()) continue;
      Part& part = part_of(piece.node);
      const Term total = part.problem.graph.sum(share);
      share.clear();
      if (is_cost) {
        part.problem.cost = total;
      } else {
        part.rows.push_back(row);
        part.problem.rows.push_back(total);
        part.problem.limits.push_back(problem.limits[row]);
      }
    }
  }
  return result;
}

}  // namespace gne
