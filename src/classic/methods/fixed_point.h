// Methods for x = y(x): plain, relaxed, searched and extrapolated iteration.
#pragma once

#include "classic/choice.h"
#include "classic/methods/exit_code.h"
#include "classic/methods/monitor.h"
#include "classic/methods/step_lengths.h"

namespace gne {

struct MappedPoint {
  Vector x;
  Vector y;
  double gap = kNaN;  // a merit that is 0 at fixed points; NaN where y is not defined
  // What the gap is at least, if x is feasible. A gap below it has merely crossed zero.
  double least_gap = 0;
  bool is_reliable = false;      // y was found to full accuracy
  bool is_out_of_reach = false;  // y exists, but too far from x to be found

  bool is_defined() const { return std::isfinite(gap); }
};

class FixedPointMap {
 public:
  virtual ~FixedPointMap() = default;
  virtual MappedPoint evaluate(const Vector& x) = 0;
};

enum class FixedPointMethod : int {
  kPure,
  kRelaxed,     // Uryasev and Rubinstein (1994)
  kLineSearch,  // von Heusinger and Kanzow (2009); needs the gap
  kReducedRank,
  kMinimalPolynomial,
  kSquaredReducedRank,
  kSquaredMinimalPolynomial,
};
constexpr auto names_of(FixedPointMethod) {
  return std::array{"pure", "UR", "vH", "RRE", "MPE", "SqRRE", "SqMPE"};
}

struct FixedPointOptions {
  FixedPointMethod method = FixedPointMethod::kMinimalPolynomial;
  bool use_gap = true;  // stop on the gap, not on |y(x) - x|
  Index order = 1;      // of the extrapolation
  double tolerance = 1e-6;
  Count max_iterations = 100;                         // evaluations of y, when the gap is not used
  double sigma = 0.9;                                 // the line search's sufficient decrease
  double beta = 0.5;                                  // and its reduction factor
  std::function<double(Count iteration)> relaxation;  // the step of kRelaxed
};

struct FixedPointResult {
  MappedPoint point;  // with kDiverged, the last one at which y was found
  double merit = kNaN;
  ExitCode code = ExitCode::kIterationLimit;  // or kConverged, kSmallStep, kDiverged, kUndefined
  Count map_count = 0;
  Count gap_count = 0;
  Count failed_extrapolations = 0;
};

FixedPointResult solve_fixed_point(FixedPointMap& map, const Vector& start,
                                   const FixedPointOptions& options, const Monitor& monitor);

}  // namespace gne
