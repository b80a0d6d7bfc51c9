// What every way of listing equilibria needs: to test a candidate, and to tell two points apart.
#pragma once

#include "solve/equilibrium_solver.h"

namespace gne {

// An endless continuum is sampled over this many times the size of a variable.
inline constexpr double kEndlessReach = 10;

// Points here hold all the unknowns of Examiner::form().
using Points = std::vector<Vector>;

enum class Extent : std::uint8_t { kIsolated, kContinuum, kUnknown };

// A connected set of equilibria: one point, or many of a continuum.
struct Component {
  Extent extent;
  Points points;
};

class Examiner {
 public:
  // `model` and `poll` must outlive the examiner. Past the time limit, poll() throws LimitReached.
  Examiner(Model& model, const SolveOptions& options, const Poll& poll);
  Examiner(const Examiner&) = delete;
  Examiner& operator=(const Examiner&) = delete;

  // The game, with its kinks relaxed if it has any, so that Newton's method can land on them.
  Model& form() { return relaxed_ ? *relaxed_ : model_; }
  Index variables() const { return model_.layout().variables(); }
  const SolveOptions& options() const { return options_; }
  const Poll& poll() const { return poll_; }
  double seconds_left() const;
  // All the unknowns of form(), from at least the variables.
  Vector unknowns(ConstVectorRef given);

  // The solution that Newton's method reaches from z, or null. It lasts until the next call.
  const Solution* solve_near(const Vector& z);
  // z, solved again with the full effort, or null. Other methods than Newton's may be needed on a
  // kink that form() does not show.
  const Solution* confirm(const Vector& z, bool by_every_method);
  // z, solved to rounding error if that can be done: a multiple root passes the test from afar.
  Vector polished(const Vector& z);
  // Whether two solutions are close, and the conditions hold between them too.
  bool is_one_root(const Vector& a, const Vector& b);
  // Whether z passes gne_verify().
  bool verifies(const Vector& z);

  // Takes the usual size of each variable from these equilibria.
  void learn_sizes(const Points& equilibria);
  const Vector& usual_sizes() const { return usual_; }
  // The length against which a move of each variable from z is long or short.
  Vector units_at(const Vector& z) const;
  // The largest difference in a variable, in those units.
  double distance(const Vector& a, const Vector& b) const;
  bool is_same(const Vector& a, const Vector& b) const;

 private:
  Model& model_;
  double time_limit_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  Poll poll_;
  SolveOptions options_;
  double full_effort_;
  std::unique_ptr<Model> relaxed_;
  EquilibriumSolver solver_;
  Vector widths_;
  Vector first_sizes_;  // from the default start
  Vector usual_;
};

// Up to `count` well spread points of a continuum, and more if its extreme ones need them.
Points spread_sample(const Points& points, Index variables, std::size_t count);

// The positions of the points where some variable that varies is lowest or highest.
std::vector<std::size_t> extreme_points(const Points& points, Index variables);

// How far each variable ranges over the points; 0 where that is only rounding error.
Vector ranges_over(const Points& points, Index variables);

}  // namespace gne
