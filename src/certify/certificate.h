// The checks that stand between a small residual and the word "solved".
#pragma once

#include "certify/curvature.h"
#include "certify/regret.h"
#include "certify/standing_convexity.h"
#include "methods/iteration_log.h"

namespace gne {

enum class Verdict : std::uint8_t {
  kEquilibrium,
  kUndefined,        // the user's functions are not finite at the point
  kNearSingularity,  // the residual is small only beside derivatives that blow up
  kBetterReply,
  kNoBestReply,
};

inline constexpr int kEveryPlayer = -1;

struct Unproved {
  int player;
  Doubt doubt;
};

struct Certificate {
  Verdict verdict = Verdict::kEquilibrium;
  double residual = kNaN;
  int player = -1;  // who has a better reply, or none at all
  double gain = kNaN;
  bool is_certified = false;  // that this player has no best reply
  std::vector<Unproved> unproved = {};
  double work = 0;
  Vector reply = {};  // the better one, if there is a best
};

class Certifier {
 public:
  explicit Certifier(Model& model) : model_(model) {}

  // `point` is the model's last one, `jacobian` is its Jacobian, and `test` has just passed it.
  // `typical` holds units for the variables. It sets `costs`, and changes the model's last point.
  Certificate check(const Point& point, const SparseRows& jacobian, FirstOrderTest& test,
                    const Vector& typical, const SolveOptions& options, const Poll& poll);

  Vector costs;

 private:
  const SparseRows* look_nearby(const Point& point, const FirstOrderTest& test, double distance);
  void cap_sizes(const SparseRows& nearby, const FirstOrderTest& test);
  void judge_regrets(const Point& point, const Vector& sizes, double tolerance, double effort,
                     const Poll& poll, Certificate& certificate);

  Model& model_;
  StandingConvexity convexity_;
  CurvatureTest curvature_;
  SparseRows jacobian_;
  Point nearby_;
  Vector caps_;
  Vector magnitudes_;
  std::vector<int> open_;  // the players whose regret is still to be bounded
  Flags is_local_minimum_;
};

}  // namespace gne
