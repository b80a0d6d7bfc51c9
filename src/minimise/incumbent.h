// The best feasible point that a global search has seen, and how far below it to look.
#pragma once

#include "graph/evaluate.h"
#include "minimise/minimisation.h"

namespace gne {

// A choice or a cost of this size is at the end of the number line.
inline constexpr double kNearOverflow = 1e250;

// A search may ignore points that beat the best one by less than `slack`, or by less than `share`
// of what the best one gains over the start.
struct Accuracy {
  double slack = 0;
  double share = 0;
};

class Incumbent {
 public:
  // `problem` must outlive this. `multipliers` are the best known for `start`, or empty.
  Incumbent(const Minimisation& problem, ConstVectorRef start, Vector multipliers,
            Accuracy accuracy);

  // Takes the first entries of `point`, moved into the box, if that is feasible and costs less.
  bool offer(ConstVectorRef point);
  // For a point whose feasibility was judged elsewhere.
  void accept(const Vector& point, double point_cost);

  bool exists() const { return cost < kInfinity; }
  // The search is over once all points are known to cost at least this.
  double cutoff() const;
  double slack() const;
  // The same for a branch and bound, which has nothing left to do once the cost runs off.
  double search_cutoff() const { return runs_off ? -kInfinity : cutoff(); }
  bool is_closed_by(double lower_bound) const { return lower_bound >= search_cutoff(); }
  // A size for variable j.
  double unit(int j) const;

  const Minimisation& problem;
  const Accuracy accuracy;
  Vector at;
  double cost = kInfinity;
  // Whether the best point lies so far along an open side of the box that there is no minimum.
  bool runs_off = false;
  // A point near a local minimum with its multipliers, from which a proof may start.
  Vector anchor;
  Vector multipliers;
  bool may_polish = true;  // false while a descent from there would change nothing that matters

 private:
  bool is_feasible(const Vector& point) const;

  Vector start_;
  double start_cost_ = kNaN;
  double ceiling_ = kInfinity;  // above every cost in the box
  NodeValues values_;
};

}  // namespace gne
