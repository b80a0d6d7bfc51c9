#include "analysis/outer/smoothing.h"

#include <utility>

namespace gne {

namespace {

// Barriers, relative to the mean product of a distance from a bound and its equation's size.
constexpr double kFirstBarrier = 2e-4;
constexpr double kLastBarrier = 1e-7;
constexpr double kBarrierFall = 0.25;
// The barrier falls after so many steps, or once a few in a row gain less than this share of it.
constexpr int kStepsPerBarrier = 40;
constexpr int kIdleSteps = 4;
constexpr double kSmallGain = 1e-3;
constexpr int kSmoothedIterations = 40;
constexpr double kTolerance = 1e-9;
constexpr double kPrecision = 1e-11;  // Newton's last step usually lands far within the tolerance
constexpr double kSmoothedDamping = 1e-12;
constexpr double kShareToBound = 0.995;

using Array = Eigen::ArrayXd;

// The conditions F(z) = barrier / (z - lower) - barrier / (upper - z).
class BarrierModel final : public Model {
 public:
  explicit BarrierModel(Model& game)
      : Model(game.shared_layout(), 0, game.precision()), game_(game) {
    parameters_ = game.parameters();
  }

  // Infinite where there is no bound, or the unknown is fixed.
  Array above_lower(const Vector& z) const { return is_fixed().select(kInfinity, z - lower_); }
  Array below_upper(const Vector& z) const { return is_fixed().select(kInfinity, upper_ - z); }
  Eigen::Array<bool, Eigen::Dynamic, 1> is_fixed() const {
    return lower_.array() == upper_.array();
  }

  void set_parameters(ConstVectorRef parameters) override {
    parameters_ = parameters;
    game_.set_parameters(parameters);
  }
  bool residual(const Vector& z, Vector& f) override {
    z_ = z;
    if (!game_.residual(z, f)) return false;
    f.array() += barrier / below_upper(z) - barrier / above_lower(z);
    return f.allFinite();
  }
  SparseRows& raw_jacobian() override {
    jacobian_ = game_.jacobian();
    const Array bend = barrier / above_lower(z_).square() + barrier / below_upper(z_).square();
    for (Index k = 0; k < size(); ++k) jacobian_.values[jacobian_.pattern->diagonal[k]] += bend[k];
    return jacobian_;
  }
  Vector noise() override { return game_.noise(); }
  void costs(Vector& costs) override { game_.costs(costs); }
  bool near_switch() override { return false; }
  bool has_graph() const override { return game_.has_graph(); }
  GraphPoint graph_point() const override { return game_.graph_point(); }
  std::unique_ptr<Restrictions> restrict_at(ConstVectorRef x) override {
    return game_.restrict_at(x);
  }

  double barrier = 0;

 private:
  Model& game_;
  Vector z_;
  SparseRows jacobian_;
};

// The longest share of `change`, up to 1, that keeps the positive `values` well above 0.
double step_length(const Array& values, const Array& change) {
  return std::min(1.0, (change < 0).select(-kShareToBound * values / change, 1).minCoeff());
}

class SmoothedProblem final : public PiecewiseProblem {
 public:
  SmoothedProblem(EquilibriumMap& map, const Goal& goal, const Poll& poll)
      : game_(map.model),
        model_(map.model),
        map_(model_, map.solve, map.free, map.quantities, poll),
        goal_(goal) {
    lower = map.free.lower;
    upper = map.free.upper;
    inequalities = goal.inequalities();
    resolution = kTolerance;
    steps_.reset(game_.multipliers(), 1, &poll);
  }

  // Moves the equilibrium of `sample` off its bounds. False if it is on none.
  bool begin_at(Sample& sample) {
    map_.move_to(sample.at);
    Point point{sample.equilibria[0].z, {}};
    if (!game_.residual(point.z, point.f)) return false;
    estimate_scaling(game_, point, game_.jacobian(), scaling_);
    const Array unit = scaling_.unit.head(game_.size());
    const Array below = model_.above_lower(point.z);
    const Array above = model_.below_upper(point.z);
    const Array room = below.min(above);
    const Array products = room.isFinite().select(room.min(unit) / scaling_.row.array(), 0);
    if (!(room == 0).any() || !(products > 0).any()) return false;
    typical_ = products.sum() / static_cast<double>((products > 0).count());
    model_.barrier = kFirstBarrier * typical_;
    const Array width = game_.upper() - game_.lower();
    const Array margin = (model_.barrier * scaling_.row.array()).min(width / 4);
    sample.equilibria[0].z =
        point.z.cwiseMax(game_.lower() + margin.matrix()).cwiseMin(game_.upper() - margin.matrix());
    return true;
  }

  double relative_barrier() const { return model_.barrier / typical_; }
  void lower_barrier() { model_.barrier *= kBarrierFall; }

  bool evaluate(Sample& sample, const Sample* near) override {
    map_.move_to(sample.at);
    Vector z = near->equilibria[0].z;
    if (!solve(z)) return false;
    sample.equilibria = {{{}, kTolerance, z, map_.values(z)}};
    goal_.evaluate(sample);
    return std::isfinite(sample.value) && sample.rows.allFinite();
  }

  bool differentiate(Sample& sample, const Vector& unit, bool /*with_boundaries*/) override {
    map_.move_to(sample.at);
    sample.unit = unit;
    const Equilibrium& seen = sample.equilibria[0];
    const auto derivative = std::make_shared<TotalDerivative>(map_, seen.z, seen.quantities, unit);
    sample.reach = derivative->reaches();
    return derivative->is_exact() &&
           goal_.differentiate_by_adjoints(sample, {derivative}, kPrecision);
  }

 private:
  // Primal-dual Newton steps, in which the barrier's two terms are unknowns of their own.
  bool solve(Vector& z) {
    const Array row = scaling_.row;
    const Array unit = scaling_.unit.head(z.size());
    const auto is_fixed = model_.is_fixed();
    const Flags fixed(is_fixed.data(), is_fixed.data() + is_fixed.size());
    const double barrier = model_.barrier;
    Array lower_dual = barrier / model_.above_lower(z);
    Array upper_dual = barrier / model_.below_upper(z);
    Vector f;
    Vector step;
    for (int iteration = 0; iteration < kSmoothedIterations; ++iteration) {
      map_.poll();
      if (!model_.residual(z, f)) return false;
      const Vector wanted = is_fixed.select(0, -row * f.array());
      if (wanted.lpNorm<Eigen::Infinity>() <= kTolerance) return true;
      const Array below = model_.above_lower(z);
      const Array above = model_.below_upper(z);
      const Vector diagonal = row * unit * (lower_dual / below + upper_dual / above);
      const SparseRows& jacobian = game_.jacobian();
      scale_aggregates(jacobian, scaling_);
      if (!steps_.factor({&jacobian, &scaling_, &fixed, &diagonal, kSmoothedDamping}) ||
          !steps_.solve(wanted, step, 1e-8)) {
        return false;
      }
      const Array move = unit * step.array();
      const Array lower_change = (barrier - lower_dual * move) / below - lower_dual;
      const Array upper_change = (barrier + upper_dual * move) / above - upper_dual;
      z.array() += std::min(step_length(below, move), step_length(above, -move)) * move;
      const double length =
          std::min(step_length(lower_dual, lower_change), step_length(upper_dual, upper_change));
      lower_dual += length * lower_change;
      upper_dual += length * upper_change;
    }
    return false;
  }

  Model& game_;
  BarrierModel model_;
  EquilibriumMap map_;
  const Goal& goal_;
  Scaling scaling_;
  StepSolver steps_;
  double typical_ = 1;
};

}  // namespace

Vector descend_smoothed(EquilibriumMap& map, const Goal& goal, const Sample& start,
                        const SearchLimits& options) {
  const double reserve = options.deadline.left() / 2;
  const Poll poll = [&] {
    map.poll();
    if (options.deadline.left() < reserve) throw LimitReached(true);
  };
  SmoothedProblem problem(map, goal, poll);
  Iterate iterate{start, {}, {}};
  Sample& here = iterate.sample;
  Vector unit = (start.at.array() != 0).select(start.at.cwiseAbs(), 1);
  const auto renew = [&] {
    const Sample near = here;
    if (problem.relative_barrier() < kLastBarrier || !problem.evaluate(here, &near) ||
        !problem.differentiate(here, unit, false)) {
      throw LimitReached(false);
    }
  };
  int steps = 0;
  int idle = 0;
  double before = kInfinity;
  const auto lower_barrier = [&] {
    problem.lower_barrier();
    renew();
    steps = idle = 0;
    before = kInfinity;
  };
  try {
    if (!problem.begin_at(here)) return start.at;
    renew();
    for (;;) {
      const Array least = (0.1 * here.reach).cwiseMin(problem.upper - problem.lower);
      unit = (least > 0 && least < kInfinity).select(least, unit).max(here.at.array().abs());
      // One descent serves several barriers, so that it keeps its Hessian.
      PiecewiseDescent(problem, iterate, unit, false, poll).run([&](double /*length*/) {
        if (options.report) options.report(here, false);
        const double small = kSmallGain * problem.relative_barrier() * here.noise / kPrecision;
        const double gain = std::exchange(before, here.value) - here.value;
        idle = gain < small ? idle + 1 : 0;
        if (++steps >= kStepsPerBarrier || idle >= kIdleSteps) lower_barrier();
      });
      lower_barrier();
    }
  } catch (const LimitReached&) {
    return here.at;
  }
}

}  // namespace gne
