// Finds the players whose choice may be a merely local minimum, from a few distant points.
#pragma once

#include "certify/curvature.h"
#include "methods/scaling.h"

namespace gne {

// The first-order conditions prove a best reply only for a player whose Lagrangian is convex. So
// any sign that it is not puts the player in doubt, even where no probe is a better reply.
class ConvexityScreen {
 public:
  explicit ConvexityScreen(Model& model) : model_(model) {}

  // Marks players in `doubtful`. The model's costs must be those of `point`, its last one.
  // False if the model cannot be screened. It changes the model's last point.
  bool run(const Point& point, const Vector& typical, const Vector& cost_sizes, const Poll& poll,
           Flags& doubtful);

 private:
  void place_probe(const Point& point, const Vector& typical, int probe, int probes);
  bool is_below_tangent(const Point& point, int player) const;
  void test_chords(const Point& point, Flags& doubtful);
  bool is_convex_in_order(int player) const;
  void test_curvatures(const Point& point, const Vector& typical, int probes, const Poll& poll,
                       Flags& doubtful);

  Model& model_;
  CurvatureTest curvature_;
  Vector moved_;
  Vector staying_;
  Vector moving_;
  Vector between_;
  Vector slack_;
  // For players with one variable: each probe's move, and the rise of the Lagrangian there.
  Matrix moves_;
  Matrix rises_;
};

}  // namespace gne
