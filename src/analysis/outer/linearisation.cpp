#include "analysis/outer/linearisation.h"

#include "core/spread.h"
#include "methods/stationary_point.h"

namespace gne {

namespace {

constexpr int kRefinements = 8;
constexpr double kLeastInfluence = 1e-2;
constexpr double kSolveAccuracy = 1e-12;
constexpr double kRefinedAccuracy = 4 * kEpsilon;
constexpr double kDamping = 1e-11;
// A null direction that changes a boundary by less than this runs along it.
constexpr double kGrazing = 1e-4;
// How far other equilibria are sought, in units.
constexpr double kNeighbourhood = 0.03;

double largest(const Vector& values) { return values.lpNorm<Eigen::Infinity>(); }

}  // namespace

Linearisation::Linearisation(Model& model, const Vector& z, const Poll& poll)
    : poll_(poll),
      form_(&model),
      precision_(1e-8 * model.precision().distance_loss),
      point_{z, {}} {
  model.residual(point_.z, point_.f);
  if (model.near_switch()) settle_on_kinks(model);
  direct_.matrix = form_->jacobian();
  estimate_scaling(*form_, point_, direct_.matrix, direct_.scaling);
  enlarge_tiny_units(*form_, direct_.matrix, kLeastInfluence, direct_.scaling);
  fixed_.resize(form_->size());
  for (Index k = 0; k < form_->size(); ++k) {
    const double room = std::min(point_.z[k] - form_->lower()[k], form_->upper()[k] - point_.z[k]);
    const bool is_held = std::abs(scaling().row[k] * point_.f[k]) > precision_;
    const bool is_at_bound = room <= precision_ * scaling().unit[k];
    fixed_[k] = room == 0 || (is_at_bound && is_held) ? 1 : 0;
    if (is_at_bound && !is_held && form_->lower()[k] < form_->upper()[k]) weak_.push_back(k);
  }
  factor(direct_);
}

// A solution does not keep the shares in which the two sides of each kink mix, so find them again.
void Linearisation::settle_on_kinks(Model& model) {
  relaxed_ = model.relax_kinks();
  if (!relaxed_) return;
  Vector start = Vector::Constant(relaxed_->size(), 0.5);
  start.head(model.size()) = point_.z;
  EquilibriumSolver solver(*relaxed_, poll_);
  SolveOptions options;
  options.effort = 0;
  const Solution& found = solver.solve(start, options, true);
  const Index variables = model.layout().variables();
  if (found.status == Status::kSolved &&
      found.point.z.head(variables).isApprox(point_.z.head(variables), 1e-6)) {
    form_ = relaxed_.get();
    point_.z = found.point.z;
  }
  form_->residual(point_.z, point_.f);
}

bool Linearisation::has_variable_beside_bound() const {
  for (Index k = 0; k < form_->variables(); ++k) {
    const double room = std::min(point_.z[k] - form_->lower()[k], form_->upper()[k] - point_.z[k]);
    if (room > 0 && room <= 100 * precision_ * scaling().unit[k]) return true;
  }
  return false;
}

void Linearisation::factor(System& system) {
  system.steps.reset(form_->multipliers(), 1, &poll_);
  system.is_factored =
      point_.f.allFinite() &&
      system.steps.factor({&system.matrix, &system.scaling, &fixed_, nullptr,
                           kDamping * std::pow(form_->precision().distance_loss, 2)});
}

Vector Linearisation::System::scaled_product(const Vector& move) const {
  Vector extended(matrix.pattern->rows());
  extended.head(move.size()) = move;
  Vector product(move.size());
  matrix.multiply(extended, product);
  return product.cwiseProduct(scaling.row);
}

Vector Linearisation::free_part(Vector values) const {
  for (Index k = 0; k < values.size(); ++k) {
    if (fixed_[k] != 0) values[k] = 0;
  }
  return values;
}

bool Linearisation::solve(System& system, ConstVectorRef right_side, Vector& solution) {
  solution.setZero(form_->size());
  const Vector wanted = free_part(right_side.cwiseProduct(system.scaling.row));
  if (!system.is_factored || !wanted.allFinite()) return false;
  Vector left = wanted;
  Vector step;
  for (int round = 0; round < kRefinements && largest(left) > kRefinedAccuracy * largest(wanted);
       ++round) {
    poll_();
    if (!system.steps.solve(left, step, kSolveAccuracy)) break;
    const double before = largest(left);
    solution += step.cwiseProduct(system.scaling.unit.head(solution.size()));
    left = wanted - free_part(system.scaled_product(solution));
    if (largest(left) > 0.5 * before) break;
  }
  return largest(left) <= 10 * precision_ * largest(wanted);
}

bool Linearisation::respond(ConstVectorRef shift, Vector& move) {
  return solve(direct_, -shift, move);
}

bool Linearisation::solve_adjoint(ConstVectorRef weights, Transposer& transposer, Vector& adjoint) {
  if (!transposed_) {
    transposed_ = std::make_unique<System>();
    transposed_->matrix = transposer(direct_.matrix);
    transposed_->scaling = {scaling().row, scaling().unit.head(form_->size())};
    scale_aggregates(transposed_->matrix, transposed_->scaling);
    factor(*transposed_);
  }
  return solve(*transposed_, -weights, adjoint);
}

double Linearisation::reach(ConstVectorRef shift) const {
  return 1 / largest(shift.cwiseProduct(scaling().row));
}

Vector Linearisation::boundaries() const {
  Vector result = Vector::Constant(2 * form_->size(), -kInfinity);
  for (Index k = 0; k < form_->size(); ++k) {
    const double lower = form_->lower()[k];
    const double upper = form_->upper()[k];
    if (fixed_[k] == 0) {
      result[2 * k] = (lower - point_.z[k]) / scaling().unit[k];
      result[2 * k + 1] = (point_.z[k] - upper) / scaling().unit[k];
    } else if (lower < upper) {
      const bool is_low = point_.z[k] - lower < upper - point_.z[k];
      result[2 * k + (is_low ? 0 : 1)] = (is_low ? -1 : 1) * scaling().row[k] * point_.f[k];
    }
  }
  return result;
}

Vector Linearisation::boundary_changes(ConstVectorRef shift, const Vector& move) const {
  const Vector change = direct_.scaled_product(move) + shift.cwiseProduct(scaling().row);
  const double negligible = 10 * precision_ / reach(shift);
  Vector result(2 * form_->size());
  for (Index k = 0; k < form_->size(); ++k) {
    const double rise = fixed_[k] == 0 ? move[k] / scaling().unit[k] : change[k];
    result[2 * k + 1] = std::abs(rise) <= negligible ? 0 : rise;
    result[2 * k] = -result[2 * k + 1];
  }
  return result;
}

bool Linearisation::crosses_boundary(ConstVectorRef shift, const Vector& move) const {
  if (weak_.empty()) return false;
  const Vector changes = boundary_changes(shift, move);
  return std::any_of(weak_.begin(), weak_.end(), [&](Index k) { return changes[2 * k] != 0; });
}

bool Linearisation::is_smooth_along(int parameter, double step, ConstVectorRef shift,
                                    const Vector& move) {
  const Vector centre = form_->parameters();
  const double allowed = 1e-2 * step / reach(shift) + 1e-2 * precision_;
  bool is_smooth = true;
  Vector f;
  for (const double change : {step, -step}) {
    Vector moved = centre;
    moved[parameter] += change;
    form_->set_parameters(moved);
    Vector z = point_.z + change * move;
    form_->project(z);
    is_smooth = is_smooth && form_->residual(z, f) &&
                largest(free_part((f - point_.f).cwiseProduct(scaling().row))) <= allowed &&
                largest(free_part(f.cwiseProduct(scaling().row))) <= allowed + 100 * precision_;
  }
  form_->set_parameters(centre);
  return is_smooth;
}

// Refining a solution of J v = 0 from a patternless v leaves its part in the null space. The result
// is empty if there is none.
Vector Linearisation::null_direction() {
  const Index size = form_->size();
  const auto unit = scaling().unit.head(size);
  Vector direction = free_part(Vector::NullaryExpr(size, [](Index k) { return wobble(k); }));
  Vector step;
  for (int round = 0; round < kRefinements; ++round) {
    poll_();
    const Vector image = free_part(direct_.scaled_product(direction.cwiseProduct(unit)));
    if (!direct_.is_factored || !direct_.steps.solve(image, step, kSolveAccuracy)) return {};
    direction -= step;
    if (largest(direction) < 100 * precision_) return {};
  }
  return direction.cwiseProduct(unit) / largest(direction);
}

// Whether the direction, or its opposite, leads away from every boundary that the equilibrium
// touches.
bool Linearisation::is_open_one_way(const Vector& direction) const {
  const Vector changes = boundary_changes(Vector::Zero(direction.size()), direction);
  bool rises = false;
  bool falls = false;
  for (const Index k : weak_) {
    const bool is_low = point_.z[k] - form_->lower()[k] < form_->upper()[k] - point_.z[k];
    const double change = changes[2 * k + (is_low ? 0 : 1)];
    rises = rises || change > kGrazing;
    falls = falls || change < -kGrazing;
  }
  return !(rises && falls);
}

std::vector<Vector> Linearisation::null_directions() {
  std::vector<Vector> result;
  const auto look = [&] {
    Vector direction = null_direction();
    if (direction.size() > 0 && is_open_one_way(direction)) result.push_back(std::move(direction));
  };
  look();
  if (weak_.empty()) return result;
  // At the end of a continuum, the way into it leaves a bound.
  const Flags held = fixed_;
  for (const Index k : weak_) fixed_[k] = 0;
  factor(direct_);
  look();
  fixed_ = held;
  factor(direct_);
  return result;
}

// Where many bounds meet, nearly every null direction crosses one. But the interior point method
// ends inside the set of solutions, wherever it starts. The result is empty if it comes back.
Vector Linearisation::direction_to_centre() {
  const Index variables = form_->variables();
  const Vector centre = find_stationary_point(*form_, point_.z.head(variables), poll_);
  if (centre.size() == 0) return {};
  const Vector lengths = (centre - point_.z).cwiseQuotient(scaling().unit.head(centre.size()));
  // Multipliers that are not unique may go any distance, so the variables set the length.
  for (const double length : {largest(lengths.head(variables)), largest(lengths)}) {
    if (length > 100 * precision_) return (centre - point_.z) / std::max(length, kNeighbourhood);
  }
  return {};
}

std::vector<Vector> Linearisation::moves_to_neighbours(const std::vector<Vector>& directions) {
  std::vector<Vector> leads;
  for (const Vector& direction : directions) leads.insert(leads.end(), {direction, -direction});
  if (const Vector inward = weak_.empty() ? Vector() : direction_to_centre(); inward.size() > 0) {
    // The centre may have a symmetry that other points lack.
    const Vector uneven =
        Vector::NullaryExpr(inward.size(), [](Index k) { return 1 + wobble(k) / 4; });
    leads.insert(leads.end(), {inward, inward.cwiseProduct(uneven)});
  }
  std::vector<Vector> moves;
  for (const Vector& lead : leads) {
    const Vector start = form_->unknowns_at(point_.z + kNeighbourhood * lead);
    const Vector other = polish_stationary_point(*form_, start, poll_, 1e-3 * precision_);
    if (other.size() == 0) continue;
    const Vector lengths =
        (other - point_.z).cwiseQuotient(scaling().unit.head(other.size())).cwiseAbs();
    const bool has_come_back = largest(lengths) < 1e-2 * kNeighbourhood;
    if (has_come_back || largest(lengths.head(form_->variables())) > 3 * kNeighbourhood) continue;
    moves.emplace_back((lengths.array() > 100 * precision_).select(other - point_.z, 0));
  }
  return moves;
}

}  // namespace gne
