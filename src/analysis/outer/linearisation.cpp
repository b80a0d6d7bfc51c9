#include "analysis/outer/linearisation.h"

#include "core/spread.h"

namespace gne {

namespace {

constexpr int kRefinements = 8;
constexpr double kLeastInfluence = 1e-2;
constexpr double kSolveAccuracy = 1e-12;

double largest(const Vector& values) { return values.lpNorm<Eigen::Infinity>(); }

}  // namespace

Linearisation::Linearisation(Model& model, const Vector& z, const Poll& poll)
    : poll_(poll),
      form_(&model),
      precision_(1e-8 * model.precision().distance_loss),
      point_{z, {}} {
  model.residual(point_.z, point_.f);
  if (model.near_switch()) settle_on_kinks(model);
  jacobian_ = form_->jacobian();
  estimate_scaling(*form_, point_, jacobian_, scaling_);
  enlarge_tiny_units(*form_, jacobian_, kLeastInfluence, scaling_);
  fixed_.resize(form_->size());
  for (Index k = 0; k < form_->size(); ++k) {
    const double room = std::min(point_.z[k] - form_->lower()[k], form_->upper()[k] - point_.z[k]);
    const bool is_held = std::abs(scaling_.row[k] * point_.f[k]) > precision_;
    const bool is_at_bound = room <= precision_ * scaling_.unit[k];
    fixed_[k] = room == 0 || (is_at_bound && is_held) ? 1 : 0;
    if (is_at_bound && !is_held && form_->lower()[k] < form_->upper()[k]) weak_.push_back(k);
  }
  factored_ = point_.f.allFinite() && factor();
}

// A solution does not keep the shares in which the two sides of each kink mix, so find them again.
void Linearisation::settle_on_kinks(Model& model) {
  relaxed_ = model.relax_kinks();
  if (!relaxed_) return;
  Vector start = Vector::Constant(relaxed_->size(), 0.5);
  start.head(model.size()) = point_.z;
  EquilibriumSolver solver(*relaxed_, poll_);
  const SolveOptions options;
  const Solution& found = solver.solve(start, options, true);
  const Index variables = model.layout().variables();
  if (found.status == Status::kSolved &&
      found.point.z.head(variables).isApprox(point_.z.head(variables), 1e-6)) {
    form_ = relaxed_.get();
    point_.z = found.point.z;
  }
  form_->residual(point_.z, point_.f);
}

// Repeated constraints make the matrix singular. Damping gets past that, and refinement undoes it.
bool Linearisation::factor() {
  steps_.reset(form_->layout().rows(), 1, &poll_);
  return steps_.factor({&jacobian_, &scaling_, &fixed_, nullptr,
                        1e-11 * std::pow(form_->precision().distance_loss, 2)});
}

Vector Linearisation::scaled_product(const Vector& move) const {
  Vector extended(jacobian_.pattern->rows());
  extended.head(move.size()) = move;
  Vector product(move.size());
  jacobian_.multiply(extended, product);
  return product.cwiseProduct(scaling_.row);
}

Vector Linearisation::free_part(Vector values) const {
  for (Index k = 0; k < values.size(); ++k) {
    if (fixed_[k] != 0) values[k] = 0;
  }
  return values;
}

bool Linearisation::respond(ConstVectorRef push, Vector& move) {
  move.setZero(form_->size());
  const Vector wanted = free_part(-push.cwiseProduct(scaling_.row));
  if (!factored_ || !wanted.allFinite()) return false;
  Vector left = wanted;
  Vector step;
  for (int round = 0; round < kRefinements && largest(left) > kEpsilon * largest(wanted); ++round) {
    poll_();
    if (!steps_.solve(left, step, kSolveAccuracy)) break;
    const double before = largest(left);
    move += step.cwiseProduct(scaling_.unit.head(move.size()));
    left = wanted - free_part(scaled_product(move));
    if (largest(left) > 0.5 * before) break;
  }
  return largest(left) <= 10 * precision_ * largest(wanted);
}

double Linearisation::reach(ConstVectorRef push) const {
  return 1 / largest(push.cwiseProduct(scaling_.row));
}

Vector Linearisation::walls() const {
  Vector result = Vector::Constant(2 * form_->size(), -kInfinity);
  for (Index k = 0; k < form_->size(); ++k) {
    const double lower = form_->lower()[k];
    const double upper = form_->upper()[k];
    if (fixed_[k] == 0) {
      result[2 * k] = (lower - point_.z[k]) / scaling_.unit[k];
      result[2 * k + 1] = (point_.z[k] - upper) / scaling_.unit[k];
    } else if (lower < upper) {
      const bool is_low = point_.z[k] - lower < upper - point_.z[k];
      result[2 * k + (is_low ? 0 : 1)] = (is_low ? -1 : 1) * scaling_.row[k] * point_.f[k];
    }
  }
  return result;
}

Vector Linearisation::wall_slopes(ConstVectorRef push, const Vector& move) const {
  const Vector change = scaled_product(move) + push.cwiseProduct(scaling_.row);
  const double negligible = 10 * precision_ / reach(push);
  Vector result(2 * form_->size());
  for (Index k = 0; k < form_->size(); ++k) {
    const double rise = fixed_[k] == 0 ? move[k] / scaling_.unit[k] : change[k];
    result[2 * k + 1] = std::abs(rise) <= negligible ? 0 : rise;
    result[2 * k] = -result[2 * k + 1];
  }
  return result;
}

bool Linearisation::crosses_wall(ConstVectorRef push, const Vector& move) const {
  if (weak_.empty()) return false;
  const Vector slopes = wall_slopes(push, move);
  return std::any_of(weak_.begin(), weak_.end(), [&](Index k) { return slopes[2 * k] != 0; });
}

bool Linearisation::is_smooth_along(int parameter, double step, ConstVectorRef push,
                                    const Vector& move) {
  const Vector centre = form_->parameters();
  const double allowed = 1e-2 * step / reach(push) + 1e-2 * precision_;
  bool is_smooth = true;
  Vector f;
  for (const double change : {step, -step}) {
    Vector moved = centre;
    moved[parameter] += change;
    form_->set_parameters(moved);
    Vector z = point_.z + change * move;
    form_->project(z);
    is_smooth = is_smooth && form_->residual(z, f) &&
                largest(free_part((f - point_.f).cwiseProduct(scaling_.row))) <= allowed &&
                largest(free_part(f.cwiseProduct(scaling_.row))) <= allowed + 100 * precision_;
  }
  form_->set_parameters(centre);
  return is_smooth;
}

// Refining a solution of J v = 0 leaves the part of v in the null space, and removes the rest.
// The result is in scaled terms, and empty if it moves no variable.
Vector Linearisation::null_direction() {
  const Index size = form_->size();
  Vector direction = free_part(Vector::NullaryExpr(size, [](Index k) { return wobble(k); }));
  Vector step;
  for (int round = 0; round < kRefinements; ++round) {
    poll_();
    const Vector image = scaled_product(direction.cwiseProduct(scaling_.unit.head(size)));
    if (!steps_.solve(free_part(image), step, kSolveAccuracy)) return {};
    direction -= step;
    if (largest(direction.head(form_->layout().variables())) < 100 * precision_) return {};
  }
  return direction / largest(direction);
}

// Whether the direction, or its opposite, leads away from every wall that the equilibrium touches.
bool Linearisation::is_open_one_way(const Vector& direction) const {
  const Vector none = Vector::Zero(direction.size());
  const Vector slopes = wall_slopes(none, direction.cwiseProduct(scaling_.unit.head(none.size())));
  bool rises = false;
  bool falls = false;
  for (const Index k : weak_) {
    const bool is_low = point_.z[k] - form_->lower()[k] < form_->upper()[k] - point_.z[k];
    const double slope = slopes[2 * k + (is_low ? 0 : 1)];
    rises = rises || slope > 1e-4;
    falls = falls || slope < -1e-4;
  }
  return !(rises && falls);
}

Flags Linearisation::undetermined() {
  Flags result(form_->layout().variables(), 0);
  const auto mark = [&] {
    const Vector direction = factored_ ? null_direction() : Vector();
    if (direction.size() == 0 || !is_open_one_way(direction)) return;
    const Vector sizes = direction.head(form_->layout().variables()).cwiseAbs();
    const double least = 1e-4 * largest(sizes);
    for (Index j = 0; j < sizes.size(); ++j) result[j] |= sizes[j] > least ? 1 : 0;
  };
  mark();
  if (weak_.empty()) return result;
  // At the end of a continuum, the way into it leaves a bound.
  for (const Index k : weak_) fixed_[k] = 0;
  factored_ = factor();
  mark();
  return result;
}

}  // namespace gne
