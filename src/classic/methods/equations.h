// A square system of equations, and what the methods that solve one have in common.
#pragma once

#include "classic/choice.h"
#include "classic/methods/exit_code.h"
#include "classic/methods/monitor.h"
#include "classic/methods/step_lengths.h"

namespace gne {

class Equations {
 public:
  virtual ~Equations() = default;
  // Outputs come already sized.
  virtual void residual(const Vector& z, Vector& out) = 0;
  virtual void jacobian(const Vector& z, Matrix& out) = 0;
  // The residual, unless its squared norm is seen on the way to exceed `limit`: then false.
  virtual bool residual_within(const Vector& z, double /*limit*/, Vector& out) {
    residual(z, out);
    return true;
  }
};

enum class Globalization : int {
  kNone,
  kGeometricLine,
  kQuadraticLine,
  kPowellDogleg,
  kDoubleDogleg
};
constexpr auto names_of(Globalization) {
  return std::array{"none", "gline", "qline", "pwldog", "dbldog"};
}

struct RootResult {
  Vector z;
  Vector residual;
  ExitCode code = ExitCode::kIterationLimit;
  Count residual_count = 0;  // trial points; the start is not one
  Count jacobian_count = 0;
  Count iterations = 0;
  double reciprocal_condition = 0;  // set with kIllConditioned
};

// Evaluates the start into `result`. False when the run ends there, solved or undefined.
inline bool begin_run(Equations& equations, const Vector& start, double ftol,
                      const Monitor& monitor, RootResult& result) {
  result.z = start;
  result.residual.resize(start.size());
  equations.residual(start, result.residual);
  if (!result.residual.allFinite()) {
    result.code = ExitCode::kUndefined;
    return false;
  }
  monitor.report(0, start, result.residual.norm());
  if (max_norm(result.residual) > ftol) return true;
  result.code = ExitCode::kConverged;
  return false;
}

// Evaluates and counts the Jacobian at result.z. False when it is undefined, which ends the run.
inline bool take_jacobian(Equations& equations, const Monitor& monitor, RootResult& result,
                          Matrix& jacobian) {
  equations.jacobian(result.z, jacobian);
  ++result.jacobian_count;
  if (!jacobian.allFinite()) {
    result.code = ExitCode::kUndefined;
    return false;
  }
  monitor.on_jacobian();
  return true;
}

// The t > 0 with |inside + t leg| = radius: where a dogleg leaves its trust region.
inline double fraction_to_sphere(const Vector& inside, const Vector& leg, double radius) {
  const double overlap = inside.dot(leg);
  const double room = radius * radius - inside.squaredNorm();
  return (std::sqrt(overlap * overlap + leg.squaredNorm() * room) - overlap) / leg.squaredNorm();
}

}  // namespace gne
