// Equivalent forms of a minimisation, in which more can be proved.
#pragma once

#include <optional>

#include "minimise/minimisation.h"

namespace gne {

// Each sum of several variables inside a nonlinear operation becomes a variable, with an equality
// that defines it. The new variables and rows come last. Nothing if they are over `most`.
std::optional<Minimisation> lift_inner_sums(const Minimisation& problem, std::size_t most);
// The point of that problem which stands for `point` of the original.
Vector lifted_point(const Minimisation& lifted, const Minimisation& problem, const Vector& point);

struct Epigraph {
  Minimisation problem;
  Vector point;
};

// Each max(a, b) or |a| that the problem would rather have small becomes a variable t with the
// smooth rows a <= t and b <= t; and likewise each min(a, b) that it would rather have large.
// Nothing if there is no such kink. The result's point stands for `point`.
std::optional<Epigraph> lift_kinks(const Minimisation& problem, const Vector& point);

// A cost with a simpler shape: where it is at least `level`, the original is at least its own.
struct Surrogate {
  Term cost;
  double level;
  double slope;  // of the original cost in this one, by which multipliers must be divided
};

// Takes an outer monotone function off `cost`, turns a ratio N / D into N - level * D (Dinkelbach),
// or a product into a sum of logarithms. It adds nodes to the problem's graph. `level` is a little
// below the cost at `point`.
std::optional<Surrogate> find_surrogate(Minimisation& problem, double level, const Vector& point);

}  // namespace gne
