#include "certify/minor_variables.h"

#include <utility>

namespace gne {

MinorVariables::MinorVariables(const PlayerProblem& problem, const Vector& choice,
                               const Vector& influences)
    : problem_(problem), choice_(choice), influences_(influences) {
  const Layout& layout = problem.layout();
  for (int j = 0; j < layout.variables() - problem.states; ++j) {
    if (layout.lower[j] < layout.upper[j]) by_influence_.push_back(j);
  }
  // An influence that could not be measured counts as the largest.
  std::stable_sort(by_influence_.begin(), by_influence_.end(), [&](int a, int b) {
    return std::fmin(influences[a], kInfinity) < std::fmin(influences[b], kInfinity);
  });
  kept_ = by_influence_.size();
}

bool MinorVariables::narrow(Stake& stake, double tolerance) {
  constexpr double kMinorShare = 0.01;
  const double size = std::fmin(std::abs(stake.cost), stake.influence);
  if (!(tolerance * size > stake.rounding)) return false;
  stake.influence = 0;
  const std::size_t before = std::exchange(kept_, 0);
  while (kept_ < before &&
         stake.influence + influences_[by_influence_[kept_]] <= kMinorShare * size) {
    stake.influence += influences_[by_influence_[kept_++]];
  }
  return kept_ > 0;
}

SharedLayout MinorVariables::layout() const {
  auto narrowed = std::make_shared<Layout>(problem_.layout());
  for (std::size_t k = kept_; k < by_influence_.size(); ++k) {
    const int j = by_influence_[k];
    narrowed->lower[j] = narrowed->upper[j] = choice_[j];
  }
  return narrowed;
}

}  // namespace gne
