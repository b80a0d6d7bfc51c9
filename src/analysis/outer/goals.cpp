#include "analysis/outer/goals.h"

#include "core/spread.h"

namespace gne {

namespace {

// Adjoints need a second factorisation, which pays only past this many forward solves.
constexpr Index kSolvesPerFactorisation = 8;
// With more parameters than this, a fit never forms its Jacobian.
constexpr Index kMostDenseFit = 200;
constexpr int kDiagonalSamples = 8;

Vector response_to(TotalDerivative& derivative, const Vector& change) {
  Vector move;
  derivative.conditions().respond(derivative.shift(change), move);
  return derivative.response(move, change);
}

}  // namespace

Vector Cases::parameters(const EquilibriumMap& map, const Vector& at, Index which) const {
  Vector result = map.model.parameters();
  set_entries(result, map.free.positions, at);
  if (!given.empty()) set_entries(result, given, values.col(which));
  return result;
}

Vector FitGoal::weighted(ConstVectorRef values, Index which) const {
  const auto roots = roots_.col(which).array();
  return (roots > 0).select(roots * values.array(), 0);
}

Vector FitGoal::errors(const Sample& sample, Index which) const {
  return weighted(sample.equilibria[which].quantities - observed_.col(which), which);
}

double FitGoal::size_of_fit(const Sample& sample) const {
  double squares = 0;
  for (Index which = 0; which < observed_.cols(); ++which) {
    squares += weighted(sample.equilibria[which].quantities, which).squaredNorm();
  }
  return std::sqrt(squares);
}

void FitGoal::evaluate(Sample& sample) const {
  sample.value = 0;
  for (Index which = 0; which < observed_.cols(); ++which) {
    sample.value += errors(sample, which).squaredNorm() / 2;
  }
}

void FitGoal::express(const std::vector<Terms>& quantities, Minimisation& problem) const {
  Terms squares;
  for (Index which = 0; which < observed_.cols(); ++which) {
    for (Index k = 0; k < observed_.rows(); ++k) {
      if (!uses(k, which)) continue;
      const Term error = problem.graph.add(quantities[which][k], constant(-observed_(k, which)));
      squares.push_back(0.5 * problem.graph.apply(Op::kSquare, roots_(k, which) * error));
    }
  }
  problem.cost = problem.graph.sum(squares);
}

double FitGoal::noise(const Sample& sample, Index which, const Vector& sizes,
                      double precision) const {
  const Vector error = errors(sample, which).cwiseAbs();
  const Vector doubt = precision * (weighted(sizes, which) + error);
  return doubt.dot(error + 1e3 * doubt);
}

void FitGoal::add_case(Sample& sample, Index which, const Vector& sizes, const Matrix& jacobian,
                       double precision) const {
  const Index size = jacobian.cols();
  if (which == 0) {
    sample.gradient.setZero(size);
    sample.curvature.setZero(size, size);
    sample.row_jacobian.resize(0, size);
    sample.noise = 0;
  }
  Matrix scaled(jacobian.rows(), size);
  for (Index k = 0; k < size; ++k) scaled.col(k) = weighted(jacobian.col(k), which);
  sample.gradient += scaled.transpose().lazyProduct(errors(sample, which));
  sample.curvature += scaled.transpose().lazyProduct(scaled);
  sample.curvature_diagonal = sample.curvature.diagonal();
  sample.noise +=
      noise(sample, which, sizes + jacobian.cwiseAbs().lazyProduct(sample.unit), precision);
}

bool FitGoal::prefers_adjoints(const Sample& sample) const {
  return sample.at.size() > kMostDenseFit;
}

bool FitGoal::differentiate_by_adjoints(Sample& sample, const Derivatives& derivatives,
                                        double precision) const {
  const Index size = sample.at.size();
  sample.gradient.setZero(size);
  sample.curvature_diagonal.setZero(size);
  sample.row_jacobian.resize(0, size);
  sample.noise = 0;
  Vector part;
  for (Index which = 0; which < observed_.cols(); ++which) {
    TotalDerivative& derivative = *derivatives[which];
    if (!derivative.gradient(weighted(errors(sample, which), which), part)) return false;
    sample.gradient += part;
    // For signs s without pattern, the mean of (J's)^2 is the diagonal of J'J (Hutchinson 1989).
    for (Index round = 0; round < kDiagonalSamples; ++round) {
      const Vector signs = Vector::NullaryExpr(
          observed_.rows(), [&](Index k) { return wobble(k + round * observed_.rows()); });
      derivative.gradient(weighted(signs, which), part);
      sample.curvature_diagonal += part.cwiseAbs2() / kDiagonalSamples;
    }
    const Vector sizes = derivative.sizes() + response_to(derivative, sample.unit).cwiseAbs();
    sample.noise += noise(sample, which, sizes, precision);
  }
  sample.curvature_times = [this, derivatives](const Vector& change) {
    Vector product = Vector::Zero(change.size());
    Vector term;
    for (Index which = 0; which < observed_.cols(); ++which) {
      const Vector image = weighted(response_to(*derivatives[which], change), which);
      derivatives[which]->gradient(weighted(image, which), term);
      product += term;
    }
    return product;
  };
  return true;
}

void ObjectiveGoal::evaluate(Sample& sample) const {
  const Vector& quantities = sample.equilibria[0].quantities;
  sample.value = quantities[0];
  sample.rows = quantities.tail(quantities.size() - 1);
}

void ObjectiveGoal::express(const std::vector<Terms>& quantities, Minimisation& problem) const {
  const Terms& values = quantities[0];
  problem.cost = values[0];
  for (Index k = 1; k < static_cast<Index>(values.size()); ++k) {
    problem.rows.push_back(values[k]);
    problem.limits.push_back(k <= inequalities_ ? -kNonNegative : Interval{});
  }
}

void ObjectiveGoal::add_case(Sample& sample, Index /*which*/, const Vector& sizes,
                             const Matrix& jacobian, double precision) const {
  const Index rows = sample.rows.size();
  sample.gradient = jacobian.row(0);
  sample.noise = precision * sizes[0];
  sample.row_noise = 100 * precision * sizes.tail(rows);
  sample.row_jacobian = jacobian.bottomRows(rows);
  // The gradient of a row that the players themselves keep at zero is all noise.
  for (Index row = 0; row < rows; ++row) {
    const double change = sample.row_jacobian.row(row).cwiseAbs().dot(sample.unit);
    if (change <= 0.1 * std::sqrt(precision) * sizes[1 + row])
      sample.row_jacobian.row(row).setZero();
  }
}

bool ObjectiveGoal::prefers_adjoints(const Sample& sample) const {
  return sample.at.size() > sample.rows.size() + kSolvesPerFactorisation;
}

bool ObjectiveGoal::differentiate_by_adjoints(Sample& sample, const Derivatives& derivatives,
                                              double precision) const {
  Matrix jacobian(1 + sample.rows.size(), sample.at.size());
  Vector gradient;
  for (Index row = 0; row < jacobian.rows(); ++row) {
    if (!derivatives[0]->gradient(Vector::Unit(jacobian.rows(), row), gradient)) return false;
    jacobian.row(row) = gradient;
  }
  add_case(sample, 0, derivatives[0]->sizes(), jacobian, precision);
  return true;
}

}  // namespace gne
