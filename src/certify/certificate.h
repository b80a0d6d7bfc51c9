// The checks that stand between a small residual and the word "solved".
#pragma once

#include "certify/best_reply.h"
#include "certify/convexity_screen.h"
#include "certify/curvature.h"

namespace gne {

enum class Verdict : std::uint8_t {
  kEquilibrium,
  kUndefined,        // the user's functions are not finite at the point
  kNearSingularity,  // the residual is small only beside derivatives that blow up
  kBetterReply,
  kNoBestReply,
};

struct Certificate {
  Verdict verdict = Verdict::kEquilibrium;
  double residual = 0;
  int player = -1;  // who has a better reply, or none at all
  double gain = 0;
};

class Certifier {
 public:
  explicit Certifier(Model& model) : model_(model), screen_(model) {}

  // `point` is the model's last one, `jacobian` is its Jacobian, and `test` has just passed it.
  // `typical` holds units for the variables. It sets `costs`, and changes the model's last point.
  Certificate check(const Point& point, const SparseRows& jacobian, FirstOrderTest& test,
                    const Vector& typical, double tolerance, const Poll& poll);

  Vector costs;
  bool hasty = false;  // as in SolveOptions

 private:
  void measure_cost_sizes(const Vector& sizes, const Vector& magnitudes);
  void look_far(const Point& point, const FirstOrderTest& test, const Vector& typical,
                const Poll& poll);
  const SparseRows* look_nearby(const Point& point, const FirstOrderTest& test, double distance);
  void cap_sizes(const SparseRows& nearby, const FirstOrderTest& test);
  Certificate search_replies(const Point& point, double tolerance, const Poll& poll);

  Model& model_;
  ConvexityScreen screen_;
  CurvatureTest curvature_;
  SparseRows jacobian_;
  Point nearby_;
  Vector cost_sizes_;
  Vector caps_;
  Vector magnitudes_;
  Flags doubtful_;
};

}  // namespace gne
