#include "methods/stationary_point.h"

#include "methods/interior_point.h"

namespace gne {

namespace {

Vector solve_from(ComplementarityProblem& problem, const Vector& start, bool is_near,
                  double tolerance, int iterations, const Poll& poll) {
  Point point{start, {}};
  if (!problem.residual(point.z, point.f)) return {};
  Scaling scaling;
  estimate_scaling(problem, point, problem.jacobian(), scaling);
  const SolveOptions options;
  SolverContext context;
  context.tolerance = tolerance;
  context.poll = poll;
  context.steps.reset(problem.multipliers(), 1, &poll);
  context.log.start(options);
  context.log.begin_at(problem, point, scaling);
  ActiveSetNewton newton(problem, context);
  const auto finish = [&](Vector& near, const Scaling& units) {
    point.z = near;
    return problem.residual(point.z, point.f) && newton.run(point, units, iterations);
  };
  const bool is_solved = is_near ? newton.run(point, scaling, iterations)
                                 : InteriorPoint(problem, context).run(start, scaling, {}, finish);
  return is_solved ? point.z : Vector();
}

}  // namespace

Vector find_stationary_point(ComplementarityProblem& problem, const Vector& x, const Poll& poll) {
  return solve_from(problem, problem.unknowns_at(x), false, SolveOptions().tolerance,
                    kPolishingIterations, poll);
}

Vector polish_stationary_point(ComplementarityProblem& problem, const Vector& z, const Poll& poll,
                               double tolerance, int iterations) {
  return solve_from(problem, z, true, tolerance, iterations, poll);
}

}  // namespace gne
