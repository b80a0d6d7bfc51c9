#include "minimise/convexity.h"

#include <map>

#include "linalg/triangular.h"

namespace gne {

namespace {

// The work of the sweeps for ranges, curvatures and a gradient, for each operation of a graph.
constexpr double kSweepWork = 30;

// Each node's derivatives in its ridge or, if it has none, along any line, of which only the
// sign of the second is known.
class Curvatures {
 public:
  explicit Curvatures(const Minimisation& problem);

  const Shape& shape(NodeId id) const { return shapes_[id]; }
  Interval second(Term term) const { return term.weight * bends_[term.node].second; }
  bool is_broken(NodeId id) const { return broken_[id]; }

 private:
  Bend as_operand(NodeId operand, NodeId user) const;
  bool is_convex(NodeId id) const { return bends_[id].second.lower >= 0; }
  bool is_concave(NodeId id) const { return bends_[id].second.upper <= 0; }
  bool is_positive_sum_of(NodeId id, Op op, bool of_affine) const;
  bool has_convex_pattern(const Node& node) const;

  const Graph& graph_;
  std::vector<Shape> shapes_;
  NodeRanges ranges_;
  std::vector<Bend> bends_;
  std::vector<bool> broken_;
};

Curvatures::Curvatures(const Minimisation& problem)
    : graph_(problem.graph),
      shapes_(find_shapes(graph_)),
      ranges_(find_ranges(graph_, problem.box)),
      bends_(graph_.size()),
      broken_(graph_.size()) {
  for (NodeId id = 1; id < graph_.size(); ++id) {
    const Node& node = graph_[id];
    if (shapes_[id].ridge == id) {
      bends_[id].first = exactly(1);
    } else if (node.op == Op::kSum) {
      for (int k = 0; k < node.b; ++k) {
        const Term term = graph_.term(node, k);
        bends_[id] += term.weight * as_operand(term.node, id);
        broken_[id] = broken_[id] || broken_[term.node];
      }
    } else {
      const Enclosure enclosure = enclose(node.op, ranges_[node.a], ranges_[node.b]);
      bends_[id] = compose(enclosure, as_operand(node.a, id), as_operand(node.b, id));
      if (has_convex_pattern(node)) bends_[id].second.lower = std::max(0.0, second({1, id}).lower);
      // Where a concave operand is above the lower end of a domain is a convex set too.
      const bool cuts_convexly =
          is_concave(node.a) && (is_convex(node.a) || operation(node.op).domain.upper == kInfinity);
      broken_[id] = broken_[node.a] || broken_[node.b] ||
                    regularity_within(node.op, enclosure, ranges_[node.a], cuts_convexly) ==
                        Regularity::kBroken;
    }
  }
}

Bend Curvatures::as_operand(NodeId operand, NodeId user) const {
  if (shapes_[user].ridge != kNoRidge || shapes_[operand].degree == 0) return bends_[operand];
  return {kWholeLine, bends_[operand].second * kNonNegative};
}

bool Curvatures::is_positive_sum_of(NodeId id, Op op, bool of_affine) const {
  const Terms terms = summands(graph_, {1, id});
  return std::all_of(terms.begin(), terms.end(), [&](Term term) {
    const Node& node = graph_[term.node];
    return term.weight > 0 && (term.is_constant() || (node.op == op && is_convex(node.a) &&
                                                      (!of_affine || is_concave(node.a))));
  });
}

// Convex functions that the chain rule cannot show to be so: a Euclidean norm, the logarithm of a
// sum of exponentials, and squares over a positive concave divisor.
bool Curvatures::has_convex_pattern(const Node& node) const {
  if (node.op == Op::kSqrt) return is_positive_sum_of(node.a, Op::kSquare, true);
  if (node.op == Op::kLog || node.op == Op::kLog1p) {
    return is_positive_sum_of(node.a, Op::kExp, false);
  }
  return node.op == Op::kQuotient && ranges_[node.b].lower >= 0 && is_concave(node.b) &&
         is_positive_sum_of(node.a, Op::kSquare, true);
}

// weight * (u v' + v u'), a part of a lower bound on the Hessian.
struct OuterProduct {
  double weight;
  Terms u;
  Terms v;
  bool is_semidefinite;
};

Terms linear_terms(const Graph& graph, NodeId id) {
  Terms terms = summands(graph, {1, id});
  if (!terms.empty() && terms.front().is_constant()) terms.erase(terms.begin());
  return terms;
}

std::optional<std::vector<OuterProduct>> hessian_minorant(const Minimisation& problem) {
  const Graph& graph = problem.graph;
  const Curvatures curvatures(problem);
  std::vector<OuterProduct> products;
  std::map<NodeId, Interval> by_ridge;
  for (const Term term : summands(graph, problem.cost)) {
    const Shape shape = curvatures.shape(term.node);
    const Node& node = graph[term.node];
    if (curvatures.is_broken(term.node)) return std::nullopt;
    if (shape.degree < 2) continue;
    if (shape.ridge != kNoRidge) {
      by_ridge[shape.ridge] += curvatures.second(term);
    } else if (shape.degree == 2) {
      products.push_back(
          {term.weight, linear_terms(graph, node.a), linear_terms(graph, node.b), false});
    } else if (!(curvatures.second(term).lower >= 0)) {
      return std::nullopt;
    }
  }
  for (const auto& [ridge, second] : by_ridge) {
    if (!(second.lower > -kInfinity)) return std::nullopt;
    if (!std::isfinite(second.lower)) continue;
    const Terms direction = linear_terms(graph, ridge);
    products.push_back({second.lower / 2, direction, direction, second.lower >= 0});
  }
  return products;
}

// By Gershgorin's theorem, in time linear in the lengths of the vectors.
Vector diagonal_excess(const std::vector<OuterProduct>& products, int size) {
  Vector excess = Vector::Zero(size);
  Vector dense = Vector::Zero(size);
  for (const OuterProduct& product : products) {
    if (product.is_semidefinite && product.u.size() > 1) continue;
    for (const auto& [u, v] : {std::pair{&product.u, &product.v}, {&product.v, &product.u}}) {
      double norm = 0;
      for (const Term term : *v) norm += std::abs(dense[term.node - 1] = term.weight);
      for (const Term term : *u) {
        const double entry = product.weight * term.weight;
        const double same = dense[term.node - 1];
        excess[term.node - 1] += entry * same - std::abs(entry) * (norm - std::abs(same));
      }
      for (const Term term : *v) dense[term.node - 1] = 0;
    }
  }
  return excess;
}

}  // namespace

double least_rise(Interval slope, double modulus, Interval steps) {
  const auto one_way = [modulus](double rate, double room) {
    if (room == 0 || (rate >= 0 && modulus >= 0)) return 0.0;
    if (!(rate > -kInfinity) || !(modulus > -kInfinity)) return -kInfinity;
    const double step = modulus > 0 ? std::min(room, -rate / modulus) : room;
    if (std::isinf(step)) return -kInfinity;
    return std::min(0.0, (step * (rate + modulus / 2 * exactly(step))).lower);
  };
  return std::min(one_way(slope.lower, steps.upper), one_way(-slope.upper, -steps.lower));
}

std::optional<double> definite_share(const Matrix& matrix) {
  constexpr double kClearShare = 1e-6;
  if (!matrix.allFinite()) return std::nullopt;
  for (const double share : {kClearShare, -kLostInRounding}) {
    Matrix shifted = matrix;
    for (Index j = 0; j < matrix.rows(); ++j) {
      // A variable with no curvature of any kind takes no part.
      shifted(j, j) = matrix.col(j).isZero(0) ? 1 : (1 - share) * matrix(j, j);
    }
    if (cholesky_in_place(shifted)) return std::max(share, 0.0);
  }
  return std::nullopt;
}

void add_outer_product(double weight, const Terms& u, const Terms& v, Matrix& matrix) {
  for (const Term a : u) {
    for (const Term b : v) {
      matrix(a.node - 1, b.node - 1) += weight * a.weight * b.weight;
      matrix(b.node - 1, a.node - 1) += weight * a.weight * b.weight;
    }
  }
}

std::optional<Vector> convexity_moduli(const Minimisation& problem, Budget& budget) {
  if (!budget.buy(kSweepWork * problem.size())) return std::nullopt;
  const std::optional<std::vector<OuterProduct>> products = hessian_minorant(problem);
  if (!products) return std::nullopt;
  const int size = problem.variables();
  const Vector excess = diagonal_excess(*products, size);
  const bool is_dominant = (excess.array() >= 0).all();
  const bool is_enough = (excess.array() > 0).all() || problem.has_finite_box();
  if (is_dominant && (is_enough || products->empty())) return excess;

  // A factorisation does about 30 multiplications in the time of one operation on ranges.
  double work = std::pow(size, 3) / 100 + std::pow(size, 2);
  for (const OuterProduct& product : *products) {
    work += static_cast<double>(product.u.size() * product.v.size());
  }
  std::optional<double> share;
  Matrix hessian;
  if (budget.buy(work)) {
    hessian.setZero(size, size);
    for (const OuterProduct& product : *products) {
      add_outer_product(product.weight, product.u, product.v, hessian);
    }
    share = definite_share(hessian);
  }
  if (share && (*share > 0 || !is_dominant)) return Vector(*share * hessian.diagonal());
  return is_dominant ? std::optional(excess) : std::nullopt;
}

double tangent_bound(const Minimisation& problem, const Vector& moduli, const Vector& point) {
  const Graph& graph = problem.graph;
  const NodeRanges values = find_ranges(graph, box_at(point));
  Interval bound = range_of(problem.cost, values);
  const std::vector<bool> live = find_live(graph, {problem.cost});
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (live[id] && !std::isfinite(values[id].magnitude())) return -kInfinity;
  }
  NodeRanges seeds(graph.size());
  seeds[problem.cost.node] = exactly(problem.cost.weight);
  const NodeRanges gradient = pull_back_ranges(graph, values, std::move(seeds));
  Vector linear = Vector::Zero(point.size());
  for (const Term term : summands(graph, problem.cost)) {
    if (!term.is_constant() && term.node <= graph.inputs()) linear[term.node - 1] = term.weight;
  }
  for (int j = 0; j < problem.variables(); ++j) {
    const double rise = least_rise(gradient[j + 1], moduli[j], -point[j] + problem.box[j]);
    const bool is_lost = gradient[j + 1].magnitude() <= kLostInRounding * std::abs(linear[j]);
    if (rise == -kInfinity && !is_lost) return -kInfinity;
    if (rise > -kInfinity) bound = rise + bound;
  }
  return bound.lower;
}

}  // namespace gne
