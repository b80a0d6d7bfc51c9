#include "classic/methods/levenberg_marquardt.h"

#include "linalg/dense_qr.h"

namespace gne {

namespace {

double damping_size(const LevenbergMarquardtOptions& options, double residual, double gradient) {
  switch (options.damping) {
    case DampingRule::kResidual:
      return std::pow(residual, options.power);
    case DampingRule::kGradient:
      return std::pow(gradient, options.power);
    case DampingRule::kSmaller:
      return std::pow(std::min(residual, gradient), options.power);
    case DampingRule::kAdaptive:
      break;
  }
  return residual;
}

double half_squared_norm(const Vector& residual) { return residual.squaredNorm() / 2; }

}  // namespace

RootResult solve_levenberg_marquardt(Equations& equations, const Vector& start,
                                     const LevenbergMarquardtOptions& options,
                                     const Monitor& monitor) {
  RootResult result;
  if (!begin_run(equations, start, options.stop.ftol, monitor, result)) return result;
  const Index size = start.size();
  Matrix jacobian(size, size);
  DampedLeastSquares least_squares(size, size);
  Vector gradient(size);
  Vector direction(size);
  Vector image(size);
  Candidate candidate(equations, options.stop, monitor, result);
  const bool adaptive = options.damping == DampingRule::kAdaptive;
  double multiple = adaptive ? options.first_multiple : 1;

  while (result.iterations < options.stop.max_iterations) {
    ++result.iterations;
    if (!take_jacobian(equations, monitor, result, jacobian)) return result;
    gradient.noalias() = jacobian.transpose().lazyProduct(result.residual);
    const double nu = multiple * damping_size(options, result.residual.norm(), gradient.norm());
    if (!least_squares.solve(jacobian, result.residual, std::sqrt(nu), direction, monitor.poll)) {
      result.code = ExitCode::kSingular;
      return result;
    }
    image.noalias() = jacobian.lazyProduct(direction);
    const double slope = gradient.dot(direction);
    const double predicted = slope + half_squared_norm(image);

    if (adaptive) {
      candidate.evaluate(direction);
      ++result.residual_count;  // the classic count includes the current point
    } else if (!candidate.search(direction, slope, options.search, half_squared_norm,
                                 [](double) { return true; })) {
      result.code = ExitCode::kNoBetterPoint;
      return result;
    }
    const double ratio =
        (half_squared_norm(candidate.residual()) - half_squared_norm(result.residual)) / predicted;
    const bool is_good = ratio > options.good_ratio;
    if (adaptive) {
      if (!(ratio >= options.poor_ratio)) multiple *= 2;
      if (is_good) multiple = std::max(multiple / 2, options.least_multiple);
      if (!(ratio > options.accept_ratio) && !candidate.solves()) continue;
    } else if (multiple < 1) {
      multiple = is_good ? std::max(multiple / 10, kEpsilon) : std::min(10 * multiple, 1.0);
    }
    if (!candidate.accept()) continue;
    // Far from a root nu can be so large that it alone makes the step short. Relax it and go on.
    const bool is_overdamped = is_good && nu * direction.squaredNorm() > image.squaredNorm();
    if (result.code == ExitCode::kConverged || !is_overdamped) return result;
    multiple /= 10;
    result.code = ExitCode::kIterationLimit;
  }
  return result;
}

}  // namespace gne
