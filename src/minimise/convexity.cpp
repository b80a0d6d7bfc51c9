#include "minimise/convexity.h"

#include <map>

#include "linalg/triangular.h"
#include "minimise/curvature.h"

namespace gne {

namespace {

// The work of the sweeps for ranges, curvatures and a gradient, for each operation of a graph.
constexpr double kSweepWork = 30;

// The share of its diagonal by which a matrix is clearly positive definite.
constexpr double kClearShare = 1e-6;
// The neighbourhood of a minimum reaches this share of each variable's size to each side.
constexpr double kNeighbourhood = 1e-4;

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

std::optional<std::vector<OuterProduct>> hessian_minorant(const Minimisation& problem,
                                                          const Curvatures& curvatures) {
  const Graph& graph = problem.graph;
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

// Whether matrix - share * diag(matrix) is positive definite.
bool is_definite_without(Matrix matrix, double share) {
  if (!matrix.allFinite()) return false;
  for (Index j = 0; j < matrix.rows(); ++j) {
    // A variable with no curvature of any kind takes no part.
    matrix(j, j) = matrix.col(j).isZero(0) ? 1 : (1 - share) * matrix(j, j);
  }
  return cholesky_in_place(matrix);
}

// If the cost is convex over the box: numbers m such that its Hessian is at least diag(m).
std::optional<Vector> convexity_moduli(const Minimisation& problem, const Curvatures& curvatures,
                                       Budget& budget) {
  const std::optional<std::vector<OuterProduct>> products = hessian_minorant(problem, curvatures);
  if (!products) return std::nullopt;
  const int size = problem.variables();
  const Vector excess = diagonal_excess(*products, size);
  const bool is_dominant = (excess.array() >= 0).all();
  const bool is_enough = (excess.array() > 0).all() || problem.has_finite_box();
  if (is_dominant && (is_enough || products->empty())) return excess;

  double work = factorisation_work(size);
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
  if (share && *share > 0) return Vector(*share * hessian.diagonal());
  if (is_dominant) return excess;
  if (!share) return std::nullopt;
  // The matrix is singular to within rounding, which may hide a little concavity. That is charged
  // wherever a range is finite.
  Vector moduli = -kLostInRounding * hessian.diagonal();
  for (int j = 0; j < size; ++j) moduli[j] = problem.box[j].is_finite() ? moduli[j] : 0;
  return moduli;
}

// Whether the chain rule gives a subgradient at the point with these values. At the edge of a
// domain it may multiply an infinite slope by 0, as for sqrt(x * y) at the origin. That is right
// only for a node which is itself convex, such as a norm.
bool has_subgradient(const Minimisation& problem, const Curvatures& curvatures,
                     const NodeRanges& values) {
  const Graph& graph = problem.graph;
  const std::vector<bool> live = find_live(graph, {problem.cost});
  for (NodeId id = 0; id < graph.size(); ++id) {
    if (!live[id]) continue;
    if (!std::isfinite(values[id].magnitude())) return false;
    const Node node = graph[id];
    if (node.op <= Op::kSum || curvatures.is_convex(id)) continue;
    const Interval domain = node.op == Op::kPower ? kNonNegative : operation(node.op).domain;
    const bool is_on_edge =
        values[node.a].contains(domain.lower) || values[node.a].contains(domain.upper);
    if (is_on_edge && !curvatures.range(node.a).is_point()) return false;
  }
  return true;
}

// A lower bound on a convex cost over the box, from its value and gradient at `point`.
double tangent_bound(const Minimisation& problem, const Curvatures& curvatures,
                     const Vector& moduli, const Vector& point) {
  const Graph& graph = problem.graph;
  const NodeRanges values = find_ranges(graph, box_at(point));
  Interval bound = range_of(problem.cost, values);
  if (!has_subgradient(problem, curvatures, values)) return -kInfinity;
  const Box gradient = gradient_ranges(graph, values, problem.cost);
  Vector linear = Vector::Zero(point.size());
  for (const Term term : summands(graph, problem.cost)) {
    if (!term.is_constant() && term.node <= graph.inputs()) linear[term.node - 1] = term.weight;
  }
  for (int j = 0; j < problem.variables(); ++j) {
    const double rise = least_rise(gradient[j], moduli[j], -point[j] + problem.box[j]);
    const bool is_lost = gradient[j].magnitude() <= kLostInRounding * std::abs(linear[j]);
    if (rise == -kInfinity && !is_lost) return -kInfinity;
    if (rise > -kInfinity) bound = rise + bound;
  }
  return bound.lower;
}

// A tangent bounds nothing along an open side, however slight its slope. But a convex cost that
// rises toward the edge of a neighbourhood has its minimum inside, where its Hessian is known.
double neighbourhood_bound(const Minimisation& problem, const Vector& point, Budget& budget) {
  const int size = problem.variables();
  if (size > kMaxJetInputs || !budget.buy(problem.size() * (kSweepWork + size * size))) {
    return -kInfinity;
  }
  Box near(size);
  for (int j = 0; j < size; ++j) {
    const double unit = point[j] != 0 ? std::abs(point[j]) : std::min(1.0, problem.box[j].width());
    near[j] = intersection(problem.box[j], point[j] + kNeighbourhood * unit * Interval{-1, 1});
    if (!near[j].contains(point[j])) return -kInfinity;
  }
  Jets jets(problem.graph, {problem.cost});
  jets.evaluate(near, ~InputSet{0}, 1);
  if (jets.regularity(problem.cost) != Regularity::kContinuous) return -kInfinity;
  // A variable stays where it is if no move of it pays anywhere in the neighbourhood.
  InputSet moving = 0;
  for (int j = 0; j < size; ++j) {
    const bool stays = (jets.gradient(problem.cost, j) * (-point[j] + near[j])).lower >= 0;
    if (stays) near[j] = exactly(point[j]);
    if (!stays) moving |= only_input(j);
  }
  jets.evaluate(near, moving, 2);
  const Vector moduli = hessian_moduli(jets, problem.cost, near, moving);
  if (!(moduli.minCoeff() >= 0)) return -kInfinity;
  jets.evaluate(box_at(point), moving, 1);
  double fall = 0;
  double least_rim = kInfinity;
  for (int j = 0; j < size; ++j) {
    if ((moving & only_input(j)) == 0) continue;
    const Interval slope = jets.gradient(problem.cost, j);
    fall -= least_rise(slope, moduli[j], -point[j] + near[j]);
    for (const double end : {near[j].lower, near[j].upper}) {
      if (end == problem.box[j].lower || end == problem.box[j].upper) continue;
      const Interval step = -point[j] + exactly(end);
      least_rim = std::min(least_rim, (step * (slope + moduli[j] / 2 * step)).lower);
    }
  }
  return least_rim > 2 * fall ? (-2 * fall + jets.value(problem.cost)).lower : -kInfinity;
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
  for (const double share : {kClearShare, -kLostInRounding}) {
    if (is_definite_without(matrix, share)) return std::max(share, 0.0);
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

double factorisation_work(Index size) {
  // A factorisation does about 30 multiplications in the time of one operation on ranges.
  return std::pow(size, 3) / 100 + std::pow(size, 2);
}

// By Gershgorin's theorem, scaled by the widths of the box, or else by factorising the middle of
// the Hessian's range less its radius.
Vector hessian_moduli(const Jets& jets, Term function, const Box& box, InputSet moving) {
  const auto size = static_cast<int>(box.size());
  Vector moduli = Vector::Zero(size);
  Matrix minorant = Matrix::Zero(size, size);
  for (int j = 0; j < size; ++j) {
    if ((moving & only_input(j)) == 0) continue;
    moduli[j] = minorant(j, j) = jets.hessian(function, j, j).lower;
    for (int k = 0; k < size; ++k) {
      if (k == j || (moving & only_input(k)) == 0) continue;
      const Interval entry = jets.hessian(function, j, k);
      if (entry.is_zero()) continue;
      const bool has_widths = box[j].is_finite() && box[k].is_finite();
      const double weight = (has_widths ? box[k].width() / box[j].width() : 1) * (1 + 8 * kEpsilon);
      moduli[j] -= entry.magnitude() * weight;
      minorant(j, j) -= entry.width() / 2 * weight;
      minorant(j, k) = entry.middle();
    }
    if (!(moduli[j] < kInfinity)) moduli[j] = -kInfinity;
  }
  if (moduli.minCoeff() >= 0 || !(minorant.diagonal().minCoeff() >= 0)) return moduli;
  for (const double share : {kClearShare, 1e-4, 1e-2, 0.2}) {
    if (!is_definite_without(minorant, share)) break;
    moduli = share * minorant.diagonal();
  }
  return moduli;
}

std::optional<double> convex_bound(const Minimisation& problem, const Vector& point, double level,
                                   Budget& budget) {
  if (!budget.buy(kSweepWork * problem.size())) return std::nullopt;
  const Curvatures curvatures(problem, budget);
  if (curvatures.has_given_up()) return std::nullopt;
  const std::optional<Vector> moduli = convexity_moduli(problem, curvatures, budget);
  if (!moduli) return std::nullopt;
  const double bound = tangent_bound(problem, curvatures, *moduli, point);
  return bound >= level ? bound : std::max(bound, neighbourhood_bound(problem, point, budget));
}

}  // namespace gne
