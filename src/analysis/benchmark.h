// Timed and verified runs of the default solver, or of a classic method with its default options.
#pragma once

#include "classic/methods/exit_code.h"
#include "classic/reformulations/complementarity.h"
#include "solve/equilibrium_solver.h"

namespace gne {

enum class Approach : std::uint8_t {
  kDefault,
  kSemismooth,
  kConstrained,
  kFixedPoint,
  kMinimization
};
constexpr auto names_of(Approach) { return std::array{"default", "nseq", "ceq", "fpeq", "minpb"}; }

// In the words of the classic interface.
struct Contender {
  Approach approach = Approach::kDefault;
  std::string algorithm;
  std::string variant;  // a Globalization, or a GapKind
  Phi phi;
};

struct BenchmarkOptions {
  SolveOptions solve;  // a classic method heeds the time limit alone
  int repeats;         // of which the fastest counts
  double tolerance;    // of the verification
};

struct BenchmarkRun {
  Vector x;
  bool is_verified = false;
  Status status = Status::kStalled;           // of the default solver, or kTimeLimit
  ExitCode code = ExitCode::kIterationLimit;  // of a classic method
  // NaN if the run was cut short.
  double iterations = kNaN;
  double evaluations = kNaN;  // of the model, whatever the method's own counters say
  double jacobians = kNaN;
  double seconds = 0;
};

// `solver` is that of `model`.
BenchmarkRun run_contender(Model& model, EquilibriumSolver& solver, const Contender& contender,
                           const Vector& start, const BenchmarkOptions& options, const Poll& poll);

}  // namespace gne
