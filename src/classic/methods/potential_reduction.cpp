#include "classic/methods/potential_reduction.h"

namespace gne {

double potential(ConstVectorRef h, Index free_size, double zeta) {
  double value = zeta * std::log(h.squaredNorm());
  for (Index r = free_size; r < h.size(); ++r) value -= std::log(h[r]);
  return value;
}

void potential_gradient(ConstVectorRef h, Index free_size, double zeta, VectorRef out) {
  out = (2 * zeta / h.squaredNorm()) * h;
  for (Index r = free_size; r < h.size(); ++r) out[r] -= 1 / h[r];
}

RootResult solve_potential_reduction(InteriorEquations& equations, const Vector& start,
                                     const PotentialReductionOptions& options,
                                     const Monitor& monitor) {
  RootResult result;
  if (!begin_run(equations, start, options.stop.ftol, monitor, result)) return result;
  const Index size = start.size();
  const Index free_size = equations.free_size();
  const Index bounded = size - free_size;
  const double zeta = options.zeta > 0 ? options.zeta : static_cast<double>(size) / 2;
  Vector target(size);
  Vector direction(size);
  Vector gradient(size);
  Candidate candidate(equations, options.stop, monitor, result);
  const auto merit = [&](const Vector& h) { return potential(h, free_size, zeta); };
  const auto is_interior = [&](double t) {
    return ((result.z + t * direction).tail(bounded).array() > 0).all();
  };

  while (result.iterations < options.stop.max_iterations) {
    ++result.iterations;
    ++result.jacobian_count;
    if (!equations.linearize(result.z)) {
      result.code = ExitCode::kUndefined;
      break;
    }
    monitor.on_jacobian();
    target = -result.residual;
    if (bounded > 0) {
      target.tail(bounded).array() += options.forcing * result.residual.tail(bounded).mean();
    }
    if (!equations.solve_linearized(result.z, target, direction, monitor.poll)) {
      result.code = ExitCode::kSingular;
      break;
    }
    potential_gradient(result.residual, free_size, zeta, gradient);
    if (!candidate.search(direction, gradient.dot(target), options.search, merit, is_interior)) {
      result.code = ExitCode::kNoBetterPoint;
      break;
    }
    if (candidate.accept()) break;
  }
  return result;
}

}  // namespace gne
