// One timed run of the default solver, or of a classic method with its default options.
#pragma once

#include "classic/methods/monitor.h"
#include "classic/reformulations/complementarity.h"
#include "solve/equilibrium_solver.h"

namespace gne {

enum class Approach : std::uint8_t {
  kDefault,
  kSemismooth,
  kConstrained,
  kFixedPoint,
  kMinimization,
};

struct Contender {
  Approach approach = Approach::kDefault;
  // By approach: Newton, Broyden or Levenberg-Marquardt; potential reduction or affine scaling; a
  // FixedPointMethod; a DescentMethod.
  int algorithm = 0;
  int variant = 0;  // a Globalization, or a GapKind
  Phi phi;
};

struct BenchmarkRun {
  Vector x;
  Status status = Status::kStalled;           // of the default solver, or kTimeLimit
  ExitCode code = ExitCode::kIterationLimit;  // of a classic method
  // NaN if the run was cut short.
  double iterations = kNaN;
  double evaluations = kNaN;
  double jacobians = kNaN;
  double seconds = 0;
};

// `solver` is that of `model`. Of `options`, a classic method heeds the time limit alone.
BenchmarkRun run_contender(Model& model, EquilibriumSolver& solver, const Contender& contender,
                           const Vector& start, const SolveOptions& options, const Poll& poll);

}  // namespace gne
