#include "minimise/curvature.h"

#include <map>

#include "minimise/convexity.h"

namespace gne {

namespace {

constexpr PowerCurvature kPowersOfConstant{kInfinity, -kInfinity};

PowerCurvature better_of(PowerCurvature a, PowerCurvature b) {
  return {std::fmax(a.concave, b.concave), std::fmin(a.convex, b.convex)};
}

PowerCurvature raised_to(PowerCurvature base, double exponent) {
  if (exponent == 0 || !std::isfinite(exponent)) return {};
  if (exponent < 0) std::swap(base.concave, base.convex);
  return {base.concave / exponent, base.convex / exponent};
}

// By Hoelder's inequality, the reciprocals of the concave powers add up, if their sum is positive.
double concave_power_of_product(double p, double q) {
  if (p == 0 && q == 0) return 0;
  if (!(p + q > 0)) return -kInfinity;
  return p == 0 || q == 0 ? 0 : 1 / (1 / p + 1 / q);
}

PowerCurvature times(PowerCurvature a, PowerCurvature b) {
  return {concave_power_of_product(a.concave, b.concave),
          -concave_power_of_product(-a.convex, -b.convex)};
}

// Exponents such as 0.3 and 0.7 add up to 1 only to within rounding.
bool shows_concavity(PowerCurvature powers) { return powers.concave >= 1 - kLostInRounding; }
bool shows_convexity(PowerCurvature powers) { return powers.convex <= 1 + kLostInRounding; }

// The symmetric matrix Q for which the quadratic is (x, 1)' Q (x, 1), in its own variables.
std::optional<Matrix> homogeneous_form(const Expansion& quadratic, Budget& budget) {
  std::map<int, Index> places;
  const auto place = [&places](int j) { return places.emplace(j, places.size()).first->second; };
  for (const Coefficient& entry : quadratic.linear.entries) place(entry.variable);
  for (const Monomial& term : quadratic.quadratic) {
    place(term.first);
    place(term.second);
  }
  const auto last = static_cast<Index>(places.size());
  const double work = 3 * factorisation_work(last + 1) + 30.0 * quadratic.quadratic.size();
  if (!quadratic.rest.empty() || !budget.buy(work)) return std::nullopt;
  Matrix half = Matrix::Zero(last + 1, last + 1);
  half(last, last) = quadratic.linear.constant / 2;
  for (const auto [j, weight] : quadratic.linear.entries) half(place(j), last) = weight / 2;
  for (const auto [j, k, weight] : quadratic.quadratic) half(place(j), place(k)) = weight / 2;
  return Matrix(half + half.transpose());
}

}  // namespace

Curvatures::Curvatures(const Minimisation& problem, Budget& budget)
    : graph_(problem.graph),
      budget_(budget),
      shapes_(find_shapes(graph_)),
      pass_(graph_, {problem.cost}),
      nodes_(graph_.size()) {
  nodes_[kOne].powers = kPowersOfConstant;
  std::fill_n(nodes_.begin() + 1, graph_.inputs(), NodeCurvature{{exactly(1), {}}, {1, 1}});
  // The side of a kink or a gate that is never taken may have any curvature.
  if (!graph_.has(is_switch)) mark_mixed_terms(problem.cost);
  pass_.run(problem.box.data(), *this);
}

void Curvatures::mark_mixed_terms(Term cost) {
  const std::vector<bool> live = find_live(graph_, {cost});
  for (NodeId id = graph_.inputs() + 1; id < graph_.size(); ++id) {
    if (!live[id] || graph_[id].op != Op::kSum) continue;
    int varying = 0;
    graph_.for_each_operand(id, [&](NodeId term) { varying += shapes_[term].degree > 0 ? 1 : 0; });
    if (varying > 1)
      graph_.for_each_operand(id, [&](NodeId term) { nodes_[term].is_mixed_in = true; });
  }
}

bool Curvatures::is_nonnegative(NodeId id) const {
  return range(id).lower >= 0 || nodes_[id].is_sum_of_squares;
}

Bend Curvatures::as_operand(NodeId operand, NodeId user) const {
  const Bend own = nodes_[operand].derivatives;
  if (shapes_[user].ridge != kNoRidge || shapes_[operand].degree == 0) return own;
  return {kWholeLine, own.second * kNonNegative};
}

// Lets the second derivative, the powers and what else is known inform each other.
void Curvatures::conclude(NodeId id, bool is_concave_too, bool is_convex_too) {
  Interval& second = nodes_[id].derivatives.second;
  PowerCurvature& powers = nodes_[id].powers;
  if (is_concave_too || shows_concavity(powers))
    second = {std::min(second.lower, 0.0), std::min(second.upper, 0.0)};
  if (is_convex_too || shows_convexity(powers))
    second = {std::max(second.lower, 0.0), std::max(second.upper, 0.0)};
  if (is_concave(id)) powers.concave = std::max(powers.concave, 1.0);
  if (is_convex(id)) powers.convex = std::min(powers.convex, 1.0);
}

void Curvatures::add_terms(NodeId id) {
  const Node node = graph_[id];
  NodeCurvature& sum = nodes_[id];
  PowerCurvature common = kPowersOfConstant;
  for (int k = 0; k < node.b; ++k) {
    const auto [weight, operand] = graph_.term(node, k);
    sum.derivatives += weight * as_operand(operand, id);
    const bool is_positive = weight > 0 && is_nonnegative(operand);
    const PowerCurvature own = is_positive ? nodes_[operand].powers : PowerCurvature();
    common = {std::min(common.concave, own.concave), std::max(common.convex, own.convex)};
  }
  if (shapes_[id].ridge == id) sum.derivatives = {exactly(1), {}};
  // By Minkowski's inequality, a sum keeps the powers that make its terms concave or convex.
  if (node.b == 1 || shows_concavity(common)) sum.powers.concave = common.concave;
  if (node.b == 1 || shows_convexity(common)) sum.powers.convex = common.convex;
  conclude(id, false, false);
}

// Of the absolute value of a node.
PowerCurvature Curvatures::powers_of_size(NodeId id) const {
  if (is_nonnegative(id)) return nodes_[id].powers;
  const bool is_negative = range(id).upper <= 0;
  return {is_negative && is_convex(id) ? 1 : -kInfinity,
          is_concave(id) && (is_negative || is_convex(id)) ? 1 : kInfinity};
}

// The exponential of a sum of logarithms is a product of powers.
PowerCurvature Curvatures::powers_of_exponential(NodeId exponent) const {
  if (shapes_[exponent].degree <= 2) return {};
  PowerCurvature product = kPowersOfConstant;
  for (const Term term : summands(graph_, {1, exponent})) {
    if (term.is_constant()) continue;
    const Node node = graph_[term.node];
    if (node.op != Op::kLog) return {};
    product = times(product, raised_to(nodes_[node.a].powers, term.weight));
  }
  return product;
}

PowerCurvature Curvatures::powers_of_operation(const Node& node) const {
  const PowerCurvature a = nodes_[node.a].powers;
  const PowerCurvature b = nodes_[node.b].powers;
  const bool are_nonnegative = is_nonnegative(node.a) && is_nonnegative(node.b);
  const double log_concave = is_concave(node.a) ? 0 : -kInfinity;
  switch (node.op) {
    case Op::kAbs:
      return powers_of_size(node.a);
    case Op::kSquare:
      return raised_to(powers_of_size(node.a), 2);
    case Op::kSqrt:
      return raised_to(a, 0.5);
    case Op::kPower: {
      // A fractional power is defined only where its base is not negative.
      const double exponent = range(node.b).lower;
      if (shapes_[node.b].degree > 0 || !range(node.b).is_point()) return {};
      if (std::fmod(exponent, 2) == 0) return raised_to(powers_of_size(node.a), exponent);
      const bool is_fractional = exponent != std::round(exponent);
      return is_fractional || is_nonnegative(node.a) ? raised_to(a, exponent) : PowerCurvature();
    }
    case Op::kExp:
      return better_of({log_concave, is_convex(node.a) ? 0 : kInfinity},
                       powers_of_exponential(node.a));
    case Op::kLogistic:
    case Op::kNormalCdf:
      return {log_concave, kInfinity};
    case Op::kProduct:
      return are_nonnegative ? times(a, b) : PowerCurvature();
    case Op::kQuotient:
      return are_nonnegative ? times(a, raised_to(b, -1)) : PowerCurvature();
    case Op::kMin:
      return {are_nonnegative ? std::min(a.concave, b.concave) : -kInfinity, kInfinity};
    case Op::kMax:
      return {-kInfinity, are_nonnegative ? std::max(a.convex, b.convex) : kInfinity};
    default:
      return {};
  }
}

// If v has the elasticity e in w, and e has the derivative e' in log(w), then the power p of w
// corresponds to the power p / e - e' / e^2 of v.
PowerCurvature Curvatures::powers_of_weighted(const WeightedFunction& function) const {
  const Interval w = range(function.argument);
  const Interval line = function.slope * w + function.intercept;
  const bool applies = function.kind == WeightedFunction::Kind::kPower && w.lower >= 0 &&
                       function.shift.is_zero() && (function.scale * line).lower >= 0;
  if (!applies) return {};
  const Interval of_line =
      intersection(function.slope * w / line, 1 + -(function.intercept / line));
  const Interval elasticity = function.exponent + of_line;
  if (of_line.is_empty() || elasticity.contains(0)) return {};
  const Interval correction = of_line * (function.intercept / line) / square(elasticity);
  PowerCurvature inner = nodes_[function.argument].powers;
  if (elasticity.upper < 0) std::swap(inner.concave, inner.convex);
  PowerCurvature result;
  if (std::isfinite(inner.concave))
    result.concave = (exactly(inner.concave) / elasticity - correction).lower;
  if (std::isfinite(inner.convex))
    result.convex = (exactly(inner.convex) / elasticity - correction).upper;
  return result;
}

void Curvatures::apply(NodeId id, const ChainStep& step) {
  const Node node = graph_[id];
  NodeCurvature& own = nodes_[id];
  own.derivatives = compose(step.enclosure, as_operand(step.a, id), as_operand(step.b, id));
  own.powers = powers_of_operation(node);
  if (step.weighted != nullptr)
    own.powers = better_of(own.powers, powers_of_weighted(*step.weighted));
  const PowerCurvature a = nodes_[node.a].powers;
  const bool is_log = node.op == Op::kLog || node.op == Op::kLog2 || node.op == Op::kLog10;
  conclude(id, is_log && a.concave >= 0, (is_log || node.op == Op::kLog1p) && a.convex <= 0);
  // No rule recovers the curvature of a sum from such a term, so the thousand buyers after the
  // first need not be read. A logarithm may yet be a factor, under an exponential.
  const bool is_shapeless = shapes_[id].ridge == kNoRidge && shapes_[id].degree == kNotQuadratic &&
                            !is_convex(id) && !is_concave(id);
  has_given_up_ = is_shapeless && own.is_mixed_in && !is_log;
}

// A quadratic in several variables, such as a variance, shows its curvature only as a matrix.
void Curvatures::examine_quadratic(NodeId id, bool is_under_root) {
  NodeCurvature& own = nodes_[id];
  const bool is_known =
      is_under_root ? own.powers.convex <= 0.5 || is_concave(id) : is_convex(id) || is_concave(id);
  if (shapes_[id].degree != 2 || is_known || own.is_examined) return;
  own.is_examined = true;
  if (!expander_) expander_.emplace(graph_);
  Expansion quadratic;
  expander_->add({1, id}, true, quadratic);
  const std::optional<Matrix> form = homogeneous_form(quadratic, budget_);
  if (!form) return;
  own.is_sum_of_squares = definite_share(*form).has_value();
  if (own.is_sum_of_squares) own.powers.convex = 0.5;
  const Matrix hessian = form->topLeftCorner(form->rows() - 1, form->rows() - 1);
  conclude(id, definite_share(-hessian).has_value(), definite_share(hessian).has_value());
}

bool Curvatures::has_convex_domain(const Node& node) {
  if (node.op != Op::kProduct) {
    examine_quadratic(node.a, node.op == Op::kSqrt || node.op == Op::kPower);
    examine_quadratic(node.b, false);
  }
  // Where a concave operand is above the lower end of a domain is a convex set.
  const Interval domain = operation(node.op).domain;
  if (domain.upper < kInfinity) return is_concave(node.a) && is_convex(node.a);
  return is_concave(node.a) || (nodes_[node.a].is_sum_of_squares && domain.lower <= 0);
}

}  // namespace gne
