// Finds the products and quotients that are a line times a power, exponential or logarithm of the
// same quantity, and encloses each as one function of that quantity.
//
// Revenues, shares and entropies have this form: (p - c) * exp(-p), q * (q + r)^-0.5, x / (x + r),
// x * log(x). The rule for a product takes its two factors for independent, and so never sees such
// a function level off, peak or keep its curvature.
#pragma once

#include <optional>
#include <vector>

#include "graph/graph.h"

namespace gne {

// (slope * w + intercept) * (scale * f(w) + shift), where w is the node `argument`.
struct WeightedFunction {
  enum class Kind : std::uint8_t {
    kPower,        // f(w) = w^exponent, with an exponent of at most 1
    kExponential,  // f(w) = exp(exponent * w), with an exponent of 1 or -1
    kLogarithm,    // f(w) = log(w)
  };

  NodeId argument;
  Kind kind;
  double exponent;
  Interval slope;
  Interval intercept;
  Interval scale;
  Interval shift;
};

// Nothing if the node has no such form.
std::optional<WeightedFunction> as_weighted_function(const Graph& graph, NodeId id);

// The ranges of the function and of its derivatives in w. Nothing if w may leave the domain of f.
std::optional<Enclosure> enclose(const WeightedFunction& function, Interval w);

}  // namespace gne
