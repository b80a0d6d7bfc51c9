#include "solve/equilibrium_solver.h"

#include "certify/verify.h"
#include "methods/augmented_lagrangian.h"
#include "problem/starts.h"
#include "solve/reply_dynamics.h"

namespace gne {

namespace {

constexpr int kNewtonIterations = 100;
constexpr int kFinishingIterations = 40;
constexpr Index kLargeGame = 2000;
constexpr Index kTinyGame = 40;
// Well under the default limit, so that a hopeless game ends with a diagnosis.
constexpr int kRestartBudget = 6000;

constexpr InteriorSettings kBold{0.1, 0, 0, 150};
constexpr InteriorSettings kCentred{1, 0, 0.3, 150};
constexpr InteriorSettings kProximal{0.1, 1, 0.1, 200};

}  // namespace

EquilibriumSolver::EquilibriumSolver(Model& model, const Poll& poll)
    : model_(model), poll_(poll), methods_(model, context_) {
  context_.poll = [this] {
    poll_();
    check_time();
  };
}

void EquilibriumSolver::check_time() const {
  if (running_) context_.log.check_time();
}

// Far enough along a flat direction, any residual is lost in rounding without having shrunk.
bool EquilibriumSolver::has_only_drifted() const {
  const std::vector<Iteration>& history = context_.log.history();
  const Index variables = model_.layout().variables();
  return history.back().residual > 0.1 * history.front().residual &&
         (point_.z.head(variables).array().abs() >
          100 * context_.log.scaling().unit.head(variables).array())
             .any();
}

// Newton's method from point_, which is the model's last point, and then the certificate.
bool EquilibriumSolver::finish(Methods& methods, const Scaling& scaling, int max_iterations) {
  if (!methods.newton.run(point_, scaling, max_iterations)) return false;
  if (!methods.newton.has_settled() && has_only_drifted()) return false;
  const Certificate certificate =
      methods.certifier.check(point_, *methods.newton.jacobian, methods.newton.test,
                              context_.log.scaling().unit, context_.tolerance, context_.poll);
  if (certificate.verdict == Verdict::kEquilibrium) {
    solution_.status = Status::kSolved;
    solution_.point.z = point_.z.head(model_.size());
    solution_.point.f = point_.f.head(model_.size());
    solution_.costs = methods.certifier.costs;
    solution_.residual = certificate.residual;
    return true;
  }
  if (certificate.verdict != Verdict::kNearSingularity) {
    refusal_ = certificate;
    refused_ = point_.z.head(model_.size());
    refusal_is_new_ = true;
  }
  return false;
}

bool EquilibriumSolver::newton_from(Methods& methods, const Vector& z, const Scaling* scaling,
                                    int max_iterations) {
  point_.z = z;
  if (!methods.model.residual(point_.z, point_.f)) return false;
  if (scaling == nullptr)
    estimate_scaling(methods.model, point_, methods.model.jacobian(), scaling_);
  return finish(methods, scaling == nullptr ? scaling_ : *scaling, max_iterations);
}

bool EquilibriumSolver::interior_from(Methods& methods, const Vector& z,
                                      const InteriorSettings& settings) {
  point_.z = z;
  if (!methods.model.residual(point_.z, point_.f)) return false;
  Scaling scaling;
  estimate_scaling(methods.model, point_, methods.model.jacobian(), scaling);
  bool solved = false;
  methods.interior.run(z, scaling, settings, [&](Vector& near, const Scaling& units) {
    solved = newton_from(methods, near, &units, kFinishingIterations);
    return solved || refusal_is_new_;
  });
  return solved;
}

bool EquilibriumSolver::gradients_from(const Vector& z) {
  point_.z = z;
  if (!model_.residual(point_.z, point_.f)) return false;
  estimate_scaling(model_, point_, model_.jacobian(), scaling_);
  return methods_.newton.follow_gradients(point_, scaling_, model_.has_graph() ? 400 : 40) &&
         finish(methods_, scaling_, kFinishingIterations);
}

// A kink made by `if`, or inside code that cannot be traced, has no first-order condition to
// meet. There, nobody having a better reply is the whole proof. It cannot price a constraint, so
// none may bind.
bool EquilibriumSolver::accept_by_values(const Vector& x) {
  const Layout& layout = model_.layout();
  Point point{model_.unknowns_at(x), {}};
  if (layout.unowned > 0 || !model_.residual(point.z, point.f) || !model_.near_switch()) return false;
  FirstOrderTest test;
  test.measure(model_, point, model_.jacobian());
  for (int row = 0; row < layout.rows(); ++row) {
    const Index k = layout.variables() + row;
    if (layout.is_equality(row) || point.f[k] <= 1e-6 * test.sizes()[k]) return false;
  }
  model_.costs(solution_.costs);
  if (!verify(model_, x, 1e-3 * context_.tolerance, false, context_.poll).ok) return false;
  solution_.status = Status::kSolved;
  solution_.point = std::move(point);
  solution_.residual = 0;
  return true;
}

bool EquilibriumSolver::on_kinks(const Vector& z) {
  if (!relaxed_) relaxed_ = model_.relax_kinks();
  if (!relaxed_) return false;
  Methods methods(*relaxed_, context_);
  Vector extended = Vector::Constant(relaxed_->size(), 0.5);
  extended.head(z.size()) = z;
  return newton_from(methods, extended, nullptr, kNewtonIterations) ||
         interior_from(methods, extended, kBold);
}

// Best replies follow the players' own interests, so they leave saddles and flat regions that
// attract a solver of equations. Newton's method is tried as they go.
bool EquilibriumSolver::best_replies_from(Vector z, int sweeps) {
  const Index variables = model_.layout().variables();
  Vector x = z.head(variables);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    context_.log.allow_iteration();
    const bool moved = sweep_best_replies(model_, x, sweep, context_.poll);
    Point reached{model_.unknowns_at(x), {}};
    if (!model_.residual(reached.z, reached.f)) return false;
    context_.log.record(Method::kBestReply, reached);
    const bool last = !moved || sweep + 1 == sweeps;
    if (sweep > 3 && sweep % 4 != 0 && !last) continue;
    if (newton_from(methods_, reached.z, nullptr, kFinishingIterations)) return true;
    if ((sweep == 1 || (last && sweeps > 1)) &&
        (on_kinks(reached.z) || interior_from(methods_, reached.z, kBold)))
      return true;
    refusal_is_new_ = false;
    if (last) return !moved && accept_by_values(x);
  }
  return false;
}

bool EquilibriumSolver::leave_false_answer() {
  if (!refusal_is_new_) return false;
  refusal_is_new_ = false;
  return best_replies_from(refused_, 8);
}

// Minimises the violation of all constraints together, from a few starts.
bool EquilibriumSolver::is_infeasible(Vector& feasible_point) {
  const Layout& layout = model_.layout();
  if (layout.rows() == 0) return false;
  const Vector x = start_.head(layout.variables());
  const auto restrictions = model_.restrict_at(x);
  const auto problem = restrictions->problem_of(Restrictions::kEveryone);
  AugmentedLagrangian minimiser(*problem, Vector::Zero(layout.rows()), context_.poll);
  const int starts = model_.is_affine() ? 1 : (model_.size() > kLargeGame ? 2 : 9);
  for (int index = 0; index < starts; ++index) {
    const ConstrainedMinimum found = minimiser.minimise(
        index == 0
            ? x
            : spread_start(layout, x, context_.log.scaling().unit.head(x.size()), index - 1));
    if (found.feasible) {
      feasible_point = model_.unknowns_at(found.at);
      return false;
    }
    if (index == 0) least_infeasible_ = model_.unknowns_at(found.at);
  }
  return true;
}

// Points around the given start and the best point seen, in turn.
Vector EquilibriumSolver::restart_point(int index) const {
  const Layout& layout = model_.layout();
  const auto unit = context_.log.scaling().unit.head(layout.variables());
  if (index % 2 == 0) {
    return model_.unknowns_at(spread_start(layout, start_.head(unit.size()), unit, index / 2));
  }
  const auto best = context_.log.best().head(unit.size());
  return model_.unknowns_at(
      spread_start(layout, best, best.cwiseAbs().cwiseMax(1e-3 * unit), index / 2));
}

bool EquilibriumSolver::restart() {
  const int full_restarts = model_.size() > kLargeGame ? 2 : (model_.has_graph() ? 16 : 4);
  // A tiny game affords many more, of the cheaper kinds.
  const int restarts = model_.size() <= kTinyGame && model_.has_graph() ? 64 : full_restarts;
  for (int index = 0; index < restarts && context_.log.iterations() < kRestartBudget; ++index) {
    const Vector z = restart_point(index);
    if (newton_from(methods_, z, nullptr, kNewtonIterations) || leave_false_answer() ||
        (index < full_restarts && interior_from(methods_, z, index % 2 == 0 ? kCentred : kBold)) ||
        leave_false_answer() ||
        ((index % 4 == 0 || index >= full_restarts) &&
         best_replies_from(z, index < full_restarts ? 4 : 1))) {
      return true;
    }
  }
  return false;
}

// A start far out in a flat region misleads every method, and points around it are no better.
bool EquilibriumSolver::from_default_start(int sweeps) {
  const Vector z = model_.unknowns_at(default_start(model_.layout()));
  if (z == start_) return false;
  return newton_from(methods_, z, nullptr, kNewtonIterations) || leave_false_answer() ||
         interior_from(methods_, z, kBold) || leave_false_answer() || gradients_from(z) ||
         leave_false_answer() || best_replies_from(z, sweeps);
}

// What follows when Newton's method from the start has failed.
bool EquilibriumSolver::run_chain() {
  if (leave_false_answer() || on_kinks(start_) || interior_from(methods_, start_, kBold) ||
      leave_false_answer()) {
    return true;
  }
  Vector feasible = start_;
  if (refused_.size() == 0 && is_infeasible(feasible)) {
    // With linear constraints that is a proof; otherwise another method may still get through.
    if (model_.is_affine()) return false;
  } else {
    least_infeasible_.resize(0);
  }
  const int sweeps = model_.size() > kLargeGame ? 8 : 40;
  return gradients_from(feasible) || leave_false_answer() ||
         interior_from(methods_, start_, kCentred) || leave_false_answer() ||
         best_replies_from(feasible, sweeps) || interior_from(methods_, feasible, kProximal) ||
         leave_false_answer() || from_default_start(sweeps) || restart();
}

// Leaves a defined point in point_ and the model, if the start or a point like it is one.
bool EquilibriumSolver::find_defined_start() {
  const Layout& layout = model_.layout();
  const auto is_usable = [&] {
    if (!model_.residual(point_.z, point_.f)) return false;
    if (!model_.is_limit()) return true;
    // An infinite slope is no place to start, unless it holds the variable on its bound.
    for (int j = 0; j < layout.variables(); ++j) {
      const bool on_bound = point_.z[j] == layout.lower[j] || point_.z[j] == layout.upper[j];
      if (on_bound && violation(model_, point_, j) > 0) return false;
    }
    return true;
  };
  point_.z = start_;
  if (is_usable()) return true;
  const Vector x = start_.head(layout.variables());
  const Vector middle = default_start(layout);
  const Vector unit = x.cwiseAbs()
                          .cwiseMax(middle.cwiseAbs())
                          .cwiseMax(1e-3 * (layout.upper - layout.lower).cwiseMin(1));
  const auto works = [&](const Vector& candidate) {
    context_.poll();
    point_.z = model_.unknowns_at(candidate);
    return is_usable();
  };
  for (const double share : {1e-2, 1e-6, 0.5, 1.0}) {
    if (works(x + share * (middle - x))) return true;
  }
  for (const double factor : {0.1, 10.0, 1e-2, 1e2, 1e-4, 1e4, 1e-8, 1e8, -1.0, -1e2, 0.0}) {
    if (works(factor * x) || works(factor * middle)) return true;
  }
  for (int index = 0; index < (model_.size() > kLargeGame ? 8 : 200); ++index) {
    if (works(spread_start(layout, index % 3 == 0 ? middle : x, unit, index))) return true;
  }
  return false;
}

void EquilibriumSolver::describe_failure(Status status) {
  const Layout& layout = model_.layout();
  const IterationLog& log = context_.log;
  Point& point = solution_.point;
  point.z = log.history().empty() ? start_ : log.best();
  if (status == Status::kStalled && refused_.size() > 0) {
    point.z = refused_;
    status = refusal_.verdict == Verdict::kUndefined
                 ? Status::kUndefined
                 : (refusal_.verdict == Verdict::kNoBestReply ? Status::kUnbounded
                                                              : Status::kNotEquilibrium);
    solution_.player = refusal_.player;
    solution_.gain = refusal_.gain;
  } else if (status == Status::kStalled && least_infeasible_.size() > 0) {
    point.z = least_infeasible_;
    status = Status::kInfeasible;
  } else if (status == Status::kStalled) {
    solution_.player = find_player_without_reply(model_, point.z.head(layout.variables()), poll_);
    if (solution_.player < 0) {
      // The best point may be so far out that the cost no longer changes in floating point.
      solution_.player = find_player_without_reply(model_, start_.head(layout.variables()), poll_);
      if (solution_.player >= 0 && point.z.norm() < 100 * (1 + start_.norm()))
        solution_.player = -1;
    }
    if (solution_.player >= 0) status = Status::kUnbounded;
  }
  solution_.status = status;
  // Numerical derivatives take long, and the time is up.
  if (status == Status::kTimeLimit && !model_.has_graph() && log.history().empty()) {
    point.f.setConstant(model_.size(), kNaN);
    solution_.costs.setConstant(layout.players(), kNaN);
    return;
  }
  const bool defined = model_.residual(point.z, point.f);
  model_.costs(solution_.costs);
  if (!defined || log.history().empty()) {
    (!point.f.array().isFinite()).cast<int>().maxCoeff(&solution_.worst);
    return;
  }
  solution_.residual = -1;
  for (Index k = status == Status::kInfeasible ? layout.variables() : 0; k < model_.size(); ++k) {
    const double off = natural_residual(model_, point, log.scaling(), k);
    if (off > solution_.residual) {
      solution_.residual = off;
      solution_.worst = k;
    }
  }
}

const Solution& EquilibriumSolver::solve(ConstVectorRef start, const SolveOptions& options,
                                         bool local) {
  context_.tolerance = options.tolerance;
  methods_.certifier.hasty = options.hasty;
  context_.log.start(options);
  context_.steps.reset(model_.layout().rows(), options.threads, &context_.poll);
  start_.setZero(model_.size());
  start_.head(start.size()) = start;
  model_.project(start_);
  solution_.residual = solution_.gain = kNaN;
  solution_.player = -1;
  solution_.worst = -1;
  refused_.resize(0);
  least_infeasible_.resize(0);
  refusal_is_new_ = false;
  relaxed_.reset();

  Status status = Status::kUndefined;
  running_ = true;
  try {
    if (find_defined_start()) {
      start_ = point_.z;
      context_.start_size = start_.head(model_.layout().variables()).cwiseAbs().maxCoeff();
      estimate_scaling(model_, point_, model_.jacobian(), scaling_);
      context_.log.begin_at(model_, point_, scaling_);
      const bool solved = finish(methods_, scaling_, kNewtonIterations) || (!local && run_chain());
      status = solved ? Status::kSolved : Status::kStalled;
    }
  } catch (const LimitReached& limit) {
    status = limit.of_time ? Status::kTimeLimit : Status::kIterationLimit;
  } catch (...) {
    running_ = false;
    throw;
  }
  running_ = false;
  if (status == Status::kStalled && local) {
    solution_.status = status;
  } else if (status != Status::kSolved) {
    describe_failure(status);
  }
  return solution_;
}

}  // namespace gne
