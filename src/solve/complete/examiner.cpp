#include "solve/complete/examiner.h"

#include "problem/starts.h"
#include "solve/jumps.h"

namespace gne {

namespace {
constexpr double kVerifyTolerance = 1e-6;
// How far from a multiple root its conditions may hold to rounding error.
constexpr double kBlur = 1e-2;
// How far solving a listed point again may move it.
constexpr double kDrift = 1e-3;
constexpr int kConfirmingIterations = 600;
// Rounding leaves a double root uncertain by about this much.
constexpr double kRootOfRounding = 1e-7;
// Candidates are many, so only those that are listed get the full work of a proof.
constexpr double kSearchEffort = 0.01;
}  // namespace

Examiner::Examiner(Model& model, const SolveOptions& options, const Poll& poll)
    : model_(model),
      deadline_(options.time_limit),
      poll_([this, &poll] {
        poll();
        deadline_.check();
      }),
      options_(options),
      full_effort_(options.effort),
      relaxed_([&model] {
        // This selects the recording that fits the parameters.
        Vector f;
        model.residual(model.unknowns_at(default_start(model.layout())), f);
        return model.relax_kinks();
      }()),
      solver_(form(), poll_) {
  options_.time_limit = kInfinity;
  options_.effort *= kSearchEffort;
  const Layout& layout = model.layout();
  widths_ = (layout.upper.array() > layout.lower.array()).select(layout.upper - layout.lower, 1);
  const Vector start = default_start(layout).cwiseAbs();
  first_sizes_ =
      (start.array() > 0).select(start, (widths_.array() < kInfinity).select(widths_, 1));
  usual_ = first_sizes_;
}

Vector Examiner::unknowns(ConstVectorRef given) {
  Vector z = Vector::Constant(form().size(), 0.5);
  z.head(model_.size()).setZero();
  const Index known = std::min(given.size(), z.size());
  z.head(known) = given.head(known);
  form().project(z);
  return z;
}

const Solution* Examiner::solve_near(const Vector& z) {
  const Solution& solution = solver_.solve(z, options_, true);
  return solution.status == Status::kSolved ? &solution : nullptr;
}

SolveOptions Examiner::full_options() const {
  SolveOptions options = options_;
  options.effort = full_effort_;
  options.judges_stability = true;
  return options;
}

const Solution* Examiner::solve_by_every_method() {
  const Solution& solution =
      solver_.solve(unknowns(default_start(model_.layout())), full_options());
  return solution.status == Status::kSolved ? &solution : nullptr;
}

Verification Examiner::judge(const Vector& x) {
  return verify(model_, x, {std::max(kVerifyTolerance, options_.tolerance), full_effort_}, poll_);
}

std::optional<Solution> Examiner::without_multipliers(const Vector& x) {
  Solution solution;
  solution.status = Status::kSolved;
  if (!confirm_costs(model_, x, solution.costs)) return std::nullopt;
  Point& point = solution.point = {model_.unknowns_at(x), {}};
  model_.residual(point.z, point.f);
  return mark_unknown_prices(model_, point) ? std::optional(solution) : std::nullopt;
}

const Solution* Examiner::confirm(const Vector& z, bool by_every_method) {
  SolveOptions options = full_options();
  options.max_iterations = kConfirmingIterations;
  for (const bool local : {true, false}) {
    const Solution& solution = solver_.solve(z, options, local);
    if (solution.status == Status::kSolved && distance(z, solution.point.z) < kDrift)
      return &solution;
    if (!by_every_method) break;
  }
  return nullptr;
}

// z, solved to rounding error if that can be done: a multiple root passes the test from afar.
Vector Examiner::polished(const Vector& z) {
  if (!model_.has_graph()) return z;
  SolveOptions strict;
  strict.tolerance = 1e-14;
  strict.effort = 0;
  const Solution& solution = solver_.solve(z, strict, true);
  const bool stayed = solution.status == Status::kSolved && distance(z, solution.point.z) < kBlur;
  return stayed ? solution.point.z : z;
}

// Whether two solutions are close, and the conditions hold between them too.
bool Examiner::is_one_root(const Vector& a, const Vector& b) {
  if (is_same(a, b)) return true;
  // The usual sizes may themselves be those of such errors.
  const Vector units = units_at(a).cwiseMax(first_sizes_);
  const bool is_blurred =
      ((a - b).head(variables()).array().abs() < kRootOfRounding * units.array()).all();
  if (is_blurred && verifies((a + b) / 2)) return true;
  if (distance(a, b) > kBlur) return false;
  Point middle{(a + b) / 2, {}};
  if (!form().residual(middle.z, middle.f)) return false;
  Vector typical = middle.z.cwiseAbs();
  typical.head(variables()) = units_at(middle.z);
  return FirstOrderTest()
             .measure_to_rounding(form(), middle, form().jacobian(), typical)
             .residual <= 1e-13 * std::pow(model_.precision().distance_loss, 2);
}

Points Examiner::sift(const Points& candidates, const Points& known) {
  Points all = known;
  all.insert(all.end(), candidates.begin(), candidates.end());
  learn_sizes(all);
  all.resize(known.size());
  for (const Vector& candidate : candidates) {
    const Vector z = polished(candidate);
    const auto is_z = [&](const Vector& other) { return is_one_root(z, other); };
    if (std::none_of(all.begin(), all.end(), is_z) && verifies(z)) all.push_back(z);
  }
  return {all.begin() + static_cast<std::ptrdiff_t>(known.size()), all.end()};
}

bool Examiner::add_to_list(const std::vector<Component>& components, std::size_t samples,
                           EquilibriumList& list) {
  bool all_held = true;
  for (int k = 0; k < static_cast<int>(components.size()); ++k) {
    const Extent extent = components[k].extent;
    // A sample that is dropped is replaced by the next of a longer sequence, which begins alike.
    const Points& points = components[k].points;
    const std::size_t wanted = spread_sample(points, variables(), samples).size();
    const std::size_t full = list.size() + wanted;
    for (const Vector& z : spread_sample(points, variables(), 2 * wanted)) {
      if (list.size() == full) break;
      const Solution* solution = confirm(z, extent == Extent::kUnknown);
      const bool holds = solution != nullptr && verifies(solution->point.z);
      if (holds) list.push_back({*solution, k, extent, history()});
      all_held = all_held && holds;
    }
  }
  return all_held;
}

bool Examiner::verifies(const Vector& z) {
  return verify(model_, z.head(variables()),
                {std::max(kVerifyTolerance, options_.tolerance), options_.effort, true}, poll_)
      .ok;
}

// The median, since a continuum without end has points of any size.
void Examiner::learn_sizes(const Points& equilibria) {
  std::vector<double> largest;
  for (const Vector& z : equilibria) largest.push_back(z.head(variables()).cwiseAbs().maxCoeff());
  const double dust = 1e-12 * model_.precision().residual_loss;
  for (Index j = 0; j < variables(); ++j) {
    std::vector<double> sizes;
    for (std::size_t k = 0; k < equilibria.size(); ++k) {
      const double size = std::abs(equilibria[k][j]);
      if (size > dust * std::max(first_sizes_[j], 0.02 * largest[k])) sizes.push_back(size);
    }
    const auto middle = sizes.begin() + static_cast<std::ptrdiff_t>(sizes.size() / 2);
    std::nth_element(sizes.begin(), middle, sizes.end());
    usual_[j] = sizes.empty() ? 0 : *middle;
  }
  // A variable that is always 0 takes its size from its bounds, or else from the others.
  const double borrowed = usual_.maxCoeff();
  for (Index j = 0; j < variables(); ++j) {
    if (usual_[j] > 0) continue;
    usual_[j] = borrowed > 0 && widths_[j] == kInfinity ? borrowed : first_sizes_[j];
  }
}

Vector Examiner::units_at(const Vector& z) const {
  return z.head(variables()).cwiseAbs().cwiseMax(usual_).cwiseMin(widths_);
}

double Examiner::distance(const Vector& a, const Vector& b) const {
  const Index n = variables();
  const auto units = a.head(n).cwiseAbs().cwiseMax(usual_).cwiseMin(widths_);
  return (a.head(n) - b.head(n)).cwiseAbs().cwiseQuotient(units).maxCoeff();
}

bool Examiner::is_same(const Vector& a, const Vector& b) const {
  const double share = std::max(1e-6 * model_.precision().distance_loss, 100 * options_.tolerance);
  // Small equilibria beside large ones are still told apart.
  const double floor = 1e-3 * model_.precision().distance_loss;
  for (Index j = 0; j < variables(); ++j) {
    const double unit = std::min(std::max(std::abs(a[j]), floor * usual_[j]), widths_[j]);
    if (std::abs(a[j] - b[j]) > share * unit) return false;
  }
  return true;
}

Vector ranges_over(const Points& points, Index variables) {
  Vector lowest = points.front().head(variables);
  Vector highest = lowest;
  for (const Vector& z : points) {
    lowest = lowest.cwiseMin(z.head(variables));
    highest = highest.cwiseMax(z.head(variables));
  }
  const Vector ranges = highest - lowest;
  const double rounding = 16 * kEpsilon * ranges.maxCoeff();
  return (ranges.array() > 1e-8 * highest.array().abs() + rounding).select(ranges, 0);
}

std::vector<std::size_t> extreme_points(const Points& points, Index variables) {
  const Vector ranges = ranges_over(points, variables);
  std::vector<std::size_t> extremes;
  for (Index j = 0; j < variables; ++j) {
    if (ranges[j] == 0) continue;
    const auto ends =
        std::minmax_element(points.begin(), points.end(),
                            [j](const Vector& a, const Vector& b) { return a[j] < b[j]; });
    for (const auto end : {ends.first, ends.second}) {
      const auto is_as_extreme = [&](std::size_t k) {
        return std::abs(points[k][j] - (*end)[j]) <= 1e-6 * ranges[j];
      };
      if (std::none_of(extremes.begin(), extremes.end(), is_as_extreme)) {
        extremes.push_back(end - points.begin());
      }
    }
  }
  return extremes;
}

// After the extreme points, each next one is the furthest from those already taken.
Points spread_sample(const Points& points, Index variables, std::size_t count) {
  const Vector ranges = ranges_over(points, variables);
  const Vector weights = (ranges.array() > 0).select(ranges.cwiseInverse(), 0);
  std::vector<double> gaps(points.size(), kInfinity);
  Points sample;
  const auto take = [&](std::size_t taken) {
    sample.push_back(points[taken]);
    for (std::size_t k = 0; k < points.size(); ++k) {
      const auto difference = points[k].head(variables) - points[taken].head(variables);
      gaps[k] = std::min(gaps[k], difference.cwiseProduct(weights).norm());
    }
  };
  for (const std::size_t k : extreme_points(points, variables)) take(k);
  while (sample.size() < count) {
    const auto furthest = std::max_element(gaps.begin(), gaps.end());
    if (*furthest < 1e-4) break;
    take(furthest - gaps.begin());
  }
  return sample;
}

}  // namespace gne
