#include "methods/stationary_point.h"

#include "methods/interior_point.h"

namespace gne {

Vector find_stationary_point(Model& model, const Vector& x, const Poll& poll) {
  Point point{model.unknowns_at(x), {}};
  if (!model.residual(point.z, point.f)) return {};
  Scaling scaling;
  estimate_scaling(model, point, model.jacobian(), scaling);
  const SolveOptions options;
  SolverContext context;
  context.tolerance = options.tolerance;
  context.poll = poll;
  context.steps.reset(model.layout().rows(), 1, &poll);
  context.log.start(options);
  context.log.begin_at(model, point, scaling);
  ActiveSetNewton newton(model, context);
  const auto finish = [&](Vector& near, const Scaling& units) {
    point.z = near;
    return model.residual(point.z, point.f) && newton.run(point, units, 20);
  };
  const Vector start = point.z;
  return InteriorPoint(model, context).run(start, scaling, {}, finish) ? point.z : Vector();
}

}  // namespace gne
