// What every way of listing equilibria needs: to test a candidate, and to tell two points apart.
#pragma once

#include "certify/verify.h"
#include "methods/deadline.h"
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

struct ListedEquilibrium {
  Solution solution;
  int component;  // the same for the samples of one continuum
  Extent extent;
  std::vector<Iteration> history = {};
};
using EquilibriumList = std::vector<ListedEquilibrium>;

class Examiner {
 public:
  // `model` and `poll` must outlive the examiner. Past the time limit, poll() throws LimitReached.
  Examiner(Model& model, const SolveOptions& options, const Poll& poll);
  Examiner(const Examiner&) = delete;
  Examiner& operator=(const Examiner&) = delete;

  Model& model() { return model_; }
  // The game, with its kinks relaxed if it has any, so that Newton's method can land on them.
  Model& form() { return relaxed_ ? *relaxed_ : model_; }
  Index variables() const { return model_.layout().variables(); }
  const SolveOptions& options() const { return options_; }
  // The effort of a verdict on a point that is listed. Candidates get a small share of it.
  double effort() const { return full_effort_; }
  void scale_effort(double share) { full_effort_ *= share; }
  // Counts the time anew.
  void limit_time(double seconds) { deadline_ = Deadline(seconds); }
  const Poll& poll() const { return poll_; }
  const Deadline& deadline() const { return deadline_; }
  // All the unknowns of form(), from at least the variables.
  Vector unknowns(ConstVectorRef given);

  // The solution that Newton's method reaches from z, or null. It lasts until the next call.
  const Solution* solve_near(const Vector& z);
  // z, solved again with the full effort, or null. Other methods than Newton's may be needed on a
  // kink that form() does not show.
  const Solution* confirm(const Vector& z, bool by_every_method);
  // What the whole solver finds from the default start, or null.
  const Solution* solve_by_every_method();
  // Of the last of those solves.
  const std::vector<Iteration>& history() const { return solver_.log().history(); }
  // The full verdict of gne_verify() on the variables x.
  Verification judge(const Vector& x);
  // A point that judge() has proved, though the solver cannot confirm it: on a jump, a cusp or the
  // edge of a domain it has no multipliers. Nothing if a shared constraint would need a price.
  std::optional<Solution> without_multipliers(const Vector& x);

  // The verified candidates that differ from the known equilibria and from each other. It learns
  // the sizes of all.
  Points sift(const Points& candidates, const Points& known);
  // Adds each component's point, or its samples, solved with the full effort and verified. False if
  // one had to be dropped.
  bool add_to_list(const std::vector<Component>& components, std::size_t samples,
                   EquilibriumList& list);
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
  SolveOptions full_options() const;
  Vector polished(const Vector& z);
  bool is_one_root(const Vector& a, const Vector& b);

  Model& model_;
  Deadline deadline_;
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
