// The ranges and curvatures that are too long for a row of the table of operations.
#pragma once

#include "graph/operations.h"

namespace gne {

// The relative errors allowed for C's elementary functions and for R's special ones. Powers and
// angles are allowed more, where they are enclosed. The C++ tests measure each platform's library.
inline constexpr double kElementaryError = 8 * kEpsilon;
inline constexpr double kSpecialError = 1e-12;

// The range of a function that only rises, or only falls, over `a`.
template <typename Function>
Interval monotone_range(const Function& function, Interval a, double error = kElementaryError) {
  const double first = function(a.lower);
  const double last = a.is_point() ? first : function(a.upper);
  if (std::isnan(first) || std::isnan(last)) return kWholeLine;
  return outward(std::min(first, last), std::max(first, last), error);
}

// Of a special function that only rises or falls in a, with the constant b.
Interval special_range(Op op, Interval a, double b);
Interval exp_range(Interval a);
Interval log_range(Interval a);
Interval sqrt_range(Interval a);
Interval logistic_range(Interval a);
// Of logistic(a) * logistic(-a), the logistic function's derivative.
Interval logistic_density_range(Interval a);

// Where nothing is known of the derivatives.
Enclosure broken(Interval value = kWholeLine);
Enclosure enclose_log(Interval value, Interval argument);
Enclosure enclose_wave(Interval a, bool is_cosine);
// Of sinpi() or cospi().
Enclosure enclose_half_turns(Op op, Interval a);
Enclosure enclose_tan(Interval a, Interval);
Enclosure enclose_abs(Interval a, Interval);
Enclosure enclose_max(Interval a, Interval b);
Enclosure enclose_min(Interval a, Interval b);
Enclosure enclose_product(Interval a, Interval b);
Enclosure enclose_quotient(Interval a, Interval b);
Enclosure enclose_power(Interval a, Interval b);
Enclosure enclose_gate(bool opens_if_positive, Interval a, Interval b);
Enclosure enclose_normal_log_cdf(Interval a, Interval);
Enclosure enclose_log_gamma(Interval a, Interval);
Enclosure enclose_gamma(Interval a, Interval);
Enclosure enclose_polygamma(Interval a, Interval b);
Enclosure enclose_gamma_distribution(Op op, Interval a, Interval b);

}  // namespace gne
