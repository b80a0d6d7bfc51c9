// Follows an equilibrium between two sets of parameters, to tell which equilibria lie on one
// branch, and where and why a branch ends.
#pragma once

#include <array>

#include "solve/equilibrium_solver.h"

namespace gne {

enum class Ending : std::uint8_t {
  kUnknown,
  kFold,          // it meets another branch, and both vanish
  kFork,          // it runs into a branch that goes on
  kBound,         // either of those, where a bound or a constraint starts or stops binding
  kDistantReply,  // the first-order conditions still hold, but a player gains by a long move
};

// An equilibrium at some share of the way from one set of parameters to another.
struct Waypoint {
  double share = 0;
  Vector z;
  Vector costs = {};
};

struct BranchEnd {
  Ending reason = Ending::kUnknown;
  std::vector<Waypoint> trail;  // from the equilibrium that was followed to the end
};

// What becomes of an equilibrium: the one that it turns into or, if it ends first, runs into.
struct Fate {
  int target = -1;
  std::optional<BranchEnd> end;
};

// The game as a tracer needs it. Both functions may throw.
struct ParametricGame {
  Model& model;
  // False if the game cannot be solved with these, as when they change its constraints.
  std::function<bool(const Vector& parameters)> set_parameters;
  SolveGame solve;
  const Poll& poll;
};

// The parameters move along a straight line. Each method leaves them anywhere on it.
class BranchTracer {
 public:
  // `game` must outlive the tracer. `options` are those of a row.
  BranchTracer(const ParametricGame& game, const SolveOptions& options, Vector from, Vector to);

  // Whether equilibria lead from `first`, at the start, to `last`. It takes few solves, and can
  // miss a jump of less than a quarter of their distance.
  bool is_continuous(const Vector& first, const Vector& last);
  // Where the branch through z, at the start, ends; or nothing if it gets all the way.
  std::optional<BranchEnd> end_of(const Vector& z);
  // The fates of the equilibria at the start, and of those at the other end on the way back.
  std::array<std::vector<Fate>, 2> link(const std::vector<Vector>& first,
                                        const std::vector<Vector>& last);

 private:
  using Trail = std::vector<Waypoint>;

  void take_units_from(const std::vector<Vector>& points);
  double distance(const Vector& a, const Vector& b) const;
  bool move_to(double share);
  std::optional<Waypoint> solve_at(double share, const Vector& start, double effort);
  Trail follow(const Waypoint& from, double goal);
  int nearest(const Trail& trail, double goal, const std::vector<Vector>& points) const;
  BranchEnd explain(Trail trail, double goal);
  BranchEnd merger(const Waypoint& own, Waypoint other, double goal);
  bool is_near_corner(const Trail& trail);

  const ParametricGame& game_;
  SolveOptions options_;
  Vector from_;
  Vector to_;
  Vector units_;
};

// Whether `next` is where the line through `earlier` and `last` leads, `ratio` times as far on.
bool keeps_course(ConstVectorRef earlier, ConstVectorRef last, ConstVectorRef next, double ratio);

}  // namespace gne
