// The numerical types that every layer shares.
#pragma once

#include <functional>
#include <limits>

#include "core/eigen.h"

namespace gne {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using VectorRef = Eigen::Ref<Vector>;
using ConstVectorRef = const Eigen::Ref<const Vector>&;

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// Long loops call this now and then. It throws when the user interrupts.
using Poll = std::function<void()>;

}  // namespace gne
