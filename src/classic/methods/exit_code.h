// How a classic method ends. The numbers are those that the classic interface reports.
#pragma once

namespace gne {

enum class ExitCode : int {
  kConverged = 1,
  kSmallStep = 2,
  kNoBetterPoint = 3,
  kIterationLimit = 4,
  kIllConditioned = 5,
  kSingular = 6,
  kUnusableJacobian = 7,
  kDiverged = 9,     // GNE.fpeq() reports it as 6, as version 0.99-6 does
  kUndefined = 100,  // a value that the method cannot do without is not finite
};

}  // namespace gne
