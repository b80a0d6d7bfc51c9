#include "analysis/outer/total_derivative.h"

#include <utility>

#include "core/misuse.h"
#include "core/spread.h"
#include "problem/differences.h"

namespace gne {

namespace {

// Steps of differences, relative to the units.
constexpr double kFunctionStep = 1e-5;
constexpr double kParameterStep = 1e-4;
constexpr int kReachSamples = 4;
// A move of an unknown below this, in its units, is rounding.
constexpr double kNegligibleMove = 1e-11;

Vector wobbled(ConstVectorRef sizes, Index round) {
  return Vector::NullaryExpr(sizes.size(),
                             [&](Index k) { return sizes[k] * wobble(k + round * sizes.size()); });
}

Vector joined(ConstVectorRef head, ConstVectorRef tail) {
  Vector result(head.size() + tail.size());
  result.head(head.size()) = head;
  result.tail(tail.size()) = tail;
  return result;
}

}  // namespace

void EquilibriumMap::move_to(ConstVectorRef at) {
  Vector parameters = model.parameters();
  set_entries(parameters, free.positions, at);
  model.set_parameters(parameters);
}

Vector EquilibriumMap::values(const Vector& z, const Vector& parameters) const {
  const Vector picked = entries_at(z, quantities.unknowns);
  if (!quantities.function) return picked;
  const Layout& layout = model.layout();
  const Vector x = z.head(layout.variables()).cwiseMax(layout.lower).cwiseMin(layout.upper);
  return joined(picked, quantities.function(x, parameters));
}

SolveOptions EquilibriumMap::accurate_options(double effort) const {
  SolveOptions options;
  options.tolerance = 1e-11 * model.precision().distance_loss;
  // A warm start that needs more is not worth waiting for.
  options.max_iterations = std::max(80, 300 / model.precision().cost);
  options.effort = effort;
  return options;
}

Vector EquilibriumMap::one_sided_derivative(const Vector& z, int k, double step,
                                            ConstVectorRef sizes, double effort) {
  const Vector centre = model.parameters();
  const SolveOptions options = accurate_options(effort);
  const Vector unmoved = values(z);
  Matrix changes(sizes.size(), 3);
  Vector moved = centre;
  Vector start = z;
  bool solved = true;
  for (int point = 0; point < 3 && solved; ++point) {
    moved[free.positions[k]] += step;
    model.set_parameters(moved);
    const Solution& found = solve(start, options, false);
    solved = found.status == Status::kSolved;
    start = found.point.z;
    if (solved) changes.col(point) = values(start) - unmoved;
  }
  model.set_parameters(centre);
  if (!solved) return {};
  // The parabola through the three answers leaves z out, so that a jump shows.
  const Vector change = 4 * changes.col(1) - 2.5 * changes.col(0) - 1.5 * changes.col(2);
  const double gap = (changes.col(0) - change).cwiseQuotient(sizes).lpNorm<Eigen::Infinity>();
  const double length = change.cwiseQuotient(sizes).lpNorm<Eigen::Infinity>();
  return gap <= 0.25 * length + 1e3 * options.tolerance ? Vector(change / step) : Vector();
}

TotalDerivative::TotalDerivative(EquilibriumMap& map, const Vector& z, Vector values,
                                 const Vector& unit)
    : map_(map),
      parameters_(map.model.parameters()),
      values_(std::move(values)),
      function_size_(values_.size() - static_cast<Index>(map.quantities.unknowns.size())),
      conditions_(map.model, z, map.poll) {
  differentiate_conditions(unit);
  if (map.quantities.function) {
    function_tangent_ =
        map.function_tangents_.at(map.quantities, map.free, z.head(map.model.variables()),
                                  parameters_, values_.tail(function_size_));
  }
  measure_sizes(unit);
}

// The form's last point is the equilibrium.
void TotalDerivative::differentiate_conditions(const Vector& unit) {
  const FreeParameters& free = map_.free;
  Eigen::Array<bool, Eigen::Dynamic, 1> is_exact = Eigen::ArrayXd::Ones(free.size()) == 0;
  const GraphPoint point = conditions_.form().graph_point();
  if (point.game) {
    const Recording& recording = point.game->recording;
    if (map_.planned_game_ != point.game) {
      const ResidualGraph& residual = point.game->residual(map_.poll);
      Terms outputs = residual.equations;
      outputs.insert(outputs.end(), recording.guards.terms.begin(), recording.guards.terms.end());
      std::vector<int> coordinates(recording.graph.inputs(), -1);
      // Backwards, so that the first of two equal positions keeps its coordinate.
      for (int k = free.size() - 1; k >= 0; --k) {
        coordinates[recording.first_parameter() + free.positions[k]] = k;
      }
      map_.condition_plan_ = std::make_shared<const TangentPlan>(residual.graph, std::move(outputs),
                                                                 coordinates, free.size());
      map_.planned_game_ = point.game;
    }
    const Tangent& tangent = condition_tangent_.emplace(map_.condition_plan_, point.inputs);
    is_exact = tangent.reverse(Vector::Ones(conditions_.form().size())).array().isFinite();
    const auto guards = static_cast<Index>(recording.guards.terms.size());
    if (guards > 0) is_exact = is_exact && effect_on_tied_guards(tangent, guards).array() == 0;
  }
  differenced_shifts_.resize(conditions_.form().size(), free.size() - is_exact.count());
  for (int k = 0; k < free.size(); ++k) {
    if (is_exact[k]) continue;
    differenced_shifts_.col(static_cast<Index>(differenced_.size())) =
        difference_conditions(k, unit[k]);
    differenced_.push_back(k);
  }
}

Vector TotalDerivative::difference_conditions(int k, double unit) {
  Model& form = conditions_.form();
  const FreeParameters& free = map_.free;
  const double at = parameters_[free.positions[k]];
  const auto residual_at = [&](double change) {
    Vector moved = parameters_;
    moved[free.positions[k]] = std::clamp(at + change, free.lower[k], free.upper[k]);
    form.set_parameters(moved);
    Vector f;
    form.residual(conditions_.point().z, f);
    return f;
  };
  Vector result = Vector::Constant(form.size(), kNaN);
  try {
    result = vector_slope(
        residual_at, 0, conditions_.point().f,
        {kParameterStep * unit, form.has_graph(), at - free.lower[k], free.upper[k] - at});
  } catch (const Misuse&) {
    // The parameter is a count, on which the number of the functions' values depends.
    result.setConstant(kNaN);
  }
  form.set_parameters(parameters_);
  return result;
}

Vector TotalDerivative::units() const {
  const Vector result = joined(entries_at(conditions_.scaling().unit, map_.quantities.unknowns),
                               sizes_.tail(function_size_));
  return (result.array() > 0).select(result, 1);
}

bool TotalDerivative::is_analytic() const {
  if (!map_.quantities.function) return true;
  return function_tangent_ && !function_tangent_->plan().has_kinks() &&
         function_tangent_->values().size() == function_size_;
}

Vector TotalDerivative::shift(ConstVectorRef change) const {
  Vector result = Vector::Zero(differenced_shifts_.rows());
  Vector rest = change;
  for (Index column = 0; column < differenced_shifts_.cols(); ++column) {
    const double amount = std::exchange(rest[differenced_[column]], 0);
    if (amount != 0) result += amount * differenced_shifts_.col(column);
  }
  if (condition_tangent_) result += condition_tangent_->forward(rest).head(result.size());
  return result;
}

// The transpose of shift().
Vector TotalDerivative::pull_back(ConstVectorRef weights) const {
  Vector result =
      condition_tangent_ ? condition_tangent_->reverse(weights) : Vector(map_.free.size());
  for (Index column = 0; column < differenced_shifts_.cols(); ++column) {
    result[differenced_[column]] = differenced_shifts_.col(column).dot(weights);
  }
  return result;
}

Vector TotalDerivative::reaches() const {
  Vector squares = Vector::Zero(map_.free.size());
  for (int round = 0; round < kReachSamples; ++round) {
    squares += pull_back(wobbled(conditions_.scaling().row, round)).cwiseAbs2();
  }
  return (squares / kReachSamples).cwiseSqrt().cwiseInverse();
}

Vector TotalDerivative::function_at(const Vector& move, ConstVectorRef change,
                                    double length) const {
  const FreeParameters& free = map_.free;
  Vector parameters = parameters_;
  for (int k = 0; k < free.size(); ++k) {
    double& parameter = parameters[free.positions[k]];
    if (change[k] != 0) {
      parameter = std::clamp(parameter + length * change[k], free.lower[k], free.upper[k]);
    }
  }
  return map_.values(conditions_.point().z + length * move, parameters).tail(function_size_);
}

void TotalDerivative::measure_sizes(const Vector& unit) {
  sizes_ = values_.cwiseAbs();
  if (function_size_ == 0) return;
  const Vector& z = conditions_.point().z;
  const auto enlarge = [&](const Vector& move, const Vector& change) {
    const Eigen::ArrayXd size =
        function_tangent_
            ? response(move, change).tail(function_size_).cwiseAbs().eval()
            : (function_at(move, change, kFunctionStep) - values_.tail(function_size_)).cwiseAbs() /
                  kFunctionStep;
    auto own = sizes_.tail(function_size_).array();
    own = size.isFinite().select(size.max(own), own);
  };
  // A variable that is 0 but for rounding is known only as well as the others are.
  const double least = 1e-6 * z.head(map_.model.variables()).cwiseAbs().maxCoeff();
  const Vector magnitudes = (z.array() == 0).select(0, z.cwiseAbs().cwiseMax(least));
  for (const int round : {0, 1}) {
    enlarge(wobbled(magnitudes, round), Vector::Zero(unit.size()));
    enlarge(Vector::Zero(z.size()), wobbled(unit, round));
  }
}

// Differences along the equilibrium's own path, so that their cost does not grow with the game.
Vector TotalDerivative::difference_function(const Vector& move, ConstVectorRef change) const {
  Stencil stencil{kFunctionStep};
  const auto keep_within = [&stencil](double at, double speed, double lower, double upper) {
    if (speed == 0) return;
    stencil.below = std::min(stencil.below, (at - (speed > 0 ? lower : upper)) / speed);
    stencil.above = std::min(stencil.above, ((speed > 0 ? upper : lower) - at) / speed);
  };
  const FreeParameters& free = map_.free;
  for (int k = 0; k < free.size(); ++k) {
    keep_within(parameters_[free.positions[k]], change[k], free.lower[k], free.upper[k]);
  }
  const Layout& layout = map_.model.layout();
  const Vector& z = conditions_.point().z;
  const double negligible = kNegligibleMove * map_.model.precision().residual_loss;
  for (int j = 0; j < layout.variables(); ++j) {
    if (std::abs(move[j]) <= negligible * std::abs(z[j])) continue;
    keep_within(z[j], move[j], layout.lower[j], layout.upper[j]);
  }

  const auto along = [&](double length) { return function_at(move, change, length); };
  const Vector centre = values_.tail(function_size_);
  Vector bend;
  Vector derivative = vector_slope(along, 0, centre, stencil, &bend);
  // A shorter step that disagrees, or bends as much, shows a kink within the longer one.
  for (int shrink = 0; shrink < 5; ++shrink) {
    stencil.step /= 16;
    Vector fine_bend;
    const Vector fine = vector_slope(along, 0, centre, stencil, &fine_bend);
    const Vector allowed = bend.cwiseAbs() / 4 + 1e-5 * derivative.cwiseAbs() +
                           (1e3 * kEpsilon / stencil.step) * sizes_.tail(function_size_);
    const Vector doubt = (25 * (fine - derivative).cwiseAbs()).cwiseMax(fine_bend.cwiseAbs());
    if (!(doubt.array() > allowed.array()).any()) break;
    derivative = fine;
    bend = fine_bend;
  }
  return derivative;
}

Vector TotalDerivative::response(const Vector& move, ConstVectorRef change) const {
  const Vector picked = entries_at(move, map_.quantities.unknowns);
  if (function_size_ == 0) return picked;
  if (!function_tangent_) return joined(picked, difference_function(move, change));
  const Vector direction = joined(move.head(map_.model.variables()), change);
  return joined(picked, function_tangent_->forward(direction).head(function_size_));
}

bool TotalDerivative::gradient(ConstVectorRef weights, Vector& result) {
  Vector on_unknowns = Vector::Zero(conditions_.form().size());
  const std::vector<int>& unknowns = map_.quantities.unknowns;
  for (std::size_t k = 0; k < unknowns.size(); ++k) {
    on_unknowns[unknowns[k]] += weights[static_cast<Index>(k)];
  }
  result.setZero(map_.free.size());
  if (function_tangent_) {
    const Vector partials = function_tangent_->reverse(weights.tail(function_size_));
    on_unknowns.head(map_.model.variables()) += partials.head(map_.model.variables());
    result = partials.tail(result.size());
  }
  Vector adjoint;
  const bool exists = conditions_.solve_adjoint(on_unknowns, map_.transposer_, adjoint);
  result += pull_back(adjoint);
  return exists && result.allFinite();
}

Flags TotalDerivative::undetermined() {
  Flags result(values_.size(), 0);
  const Vector unit = conditions_.scaling().unit.head(conditions_.form().size());
  const Vector none = Vector::Zero(map_.free.size());
  const double least = std::max(1e-5, 100 * conditions_.precision());
  const std::vector<Vector> directions = conditions_.null_directions();
  for (const Vector& direction : directions) {
    // A quantity is unique if the moves of its terms cancel, as those of flows do in their total.
    const Vector moves = (direction.cwiseAbs().array() > least * unit.array()).select(unit, 0);
    const Vector change = response((moves.array() > 0).select(direction, 0), none).cwiseAbs();
    Vector scale = response(wobbled(moves, 0), none).cwiseAbs();
    scale = scale.cwiseMax(response(wobbled(moves, 1), none).cwiseAbs());
    if (!is_exact()) scale += least * sizes_;
    for (Index k = 0; k < change.size(); ++k)
      result[k] |= change[k] > 10 * least * scale[k] ? 1 : 0;
  }
  // Derivatives show nothing at the best of many equilibria, which is the one that a search finds.
  const auto change_by = [&](const Vector& move) -> Vector {
    return (map_.values(conditions_.point().z + move, parameters_) - values_).cwiseAbs();
  };
  for (const Vector& move : conditions_.moves_to_neighbours(directions)) {
    const Vector scale = change_by(wobbled(move, 0)).cwiseMax(change_by(wobbled(move, 1)));
    const Vector excess =
        change_by(move) - 10 * least * scale - conditions_.precision() * values_.cwiseAbs();
    for (Index k = 0; k < excess.size(); ++k) result[k] |= excess[k] > 0 ? 1 : 0;
  }
  return result;
}

}  // namespace gne
