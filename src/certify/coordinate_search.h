// Looks for a player's better choice by moving one or two of its variables at a time. Spread starts
// move them all, and seldom rescue just one from a poor valley.
#pragma once

#include "methods/augmented_lagrangian.h"

namespace gne {

class CoordinateSearch {
 public:
  // `problem` has one player, whose rows must meet `targets`. The references must outlive this.
  CoordinateSearch(Functions& problem, const Vector& targets, const Poll& poll)
      : problem_(problem), targets_(targets), poll_(poll), rows_(targets.size()) {}

  // The best point along variable j. It takes every row for an inequality.
  ConstrainedMinimum scan(const Vector& from, Index j, bool thorough);
  // A start for a descent, which costs less than `from` and is all but feasible; or else `from`.
  Vector improve(const Vector& from, bool thorough);

 private:
  double evaluate(const Vector& point);
  bool is_gain(double cost) const;
  void scan_each(bool thorough);
  void make_transfers();
  void transfer(Index j, double slope_j, Index k, double slope_k);

  Functions& problem_;
  const Vector& targets_;
  const Poll& poll_;
  Vector rows_;
  Vector allowance_;  // for each row's rounding
  Vector best_;
  double best_cost_ = kNaN;
  Index calls_ = 0;
};

}  // namespace gne
