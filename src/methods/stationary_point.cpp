#include "methods/stationary_point.h"

#include "methods/interior_point.h"

namespace gne {

Vector find_stationary_point(ComplementarityProblem& problem, const Vector& x, const Poll& poll) {
  Point point{problem.unknowns_at(x), {}};
  if (!problem.residual(point.z, point.f)) return {};
  Scaling scaling;
  estimate_scaling(problem, point, problem.jacobian(), scaling);
  const SolveOptions options;
  SolverContext context;
  context.tolerance = options.tolerance;
  context.poll = poll;
  context.steps.reset(problem.multipliers(), 1, &poll);
  context.log.start(options);
  context.log.begin_at(problem, point, scaling);
  ActiveSetNewton newton(problem, context);
  const auto finish = [&](Vector& near, const Scaling& units) {
    point.z = near;
    return problem.residual(point.z, point.f) && newton.run(point, units, 20);
  };
  const Vector start = point.z;
  return InteriorPoint(problem, context).run(start, scaling, {}, finish) ? point.z : Vector();
}

}  // namespace gne
