#include "classic/methods/newton.h"

#include <optional>

#include "classic/methods/global_step.h"
#include "core/zero.h"
#include "linalg/dense_qr.h"
#include "linalg/triangular.h"

namespace gne {

namespace {

class NewtonRun {
 public:
  NewtonRun(Equations& equations, const NewtonOptions& options, const Monitor& monitor,
            RootResult& result)
      : equations_(equations),
        options_(options),
        monitor_(monitor),
        result_(result),
        size_(result.z.size()),
        qr_(size_, size_, options.broyden),
        model_{options.scale.size() > 0 ? options.scale : Vector::Ones(size_), Vector(size_),
               Vector(size_)},
        global_(equations, options, model_, monitor, result),
        step_(size_),
        rotated_(size_),
        workspace_(size_) {}

  ExitCode iterate() {
    bool is_fresh = true;
    while (result_.iterations < options_.max_iterations) {
      ++result_.iterations;
      if (is_fresh && !refresh_jacobian()) return ExitCode::kUndefined;
      if (const auto failure = find_direction()) return finish_near_root(*failure);

      const bool found = global_.search();
      TrialPoint& trial = global_.trial();
      const bool solved = max_norm(trial.residual) <= options_.ftol;
      if (!found && !solved && !is_fresh) {
        is_fresh = true;
        global_.reset_radius();
        continue;
      }
      if (!trial.defined) return ExitCode::kNoBetterPoint;

      step_ = (trial.z - result_.z).cwiseProduct(model_.scale);
      result_.z.swap(trial.z);
      result_.residual.swap(trial.residual);
      monitor_.report(result_.iterations, result_.z, std::sqrt(2 * trial.merit));
      if (solved) return ExitCode::kConverged;
      if (!found) return ExitCode::kNoBetterPoint;
      if (global_.relative_length(step_, result_.z) <= options_.xtol) return ExitCode::kSmallStep;
      if (options_.broyden) {
        update_jacobian(trial.residual);
        is_fresh = false;
      }
    }
    return ExitCode::kIterationLimit;
  }

 private:
  bool refresh_jacobian() {
    Matrix& jacobian = qr_.matrix();
    if (!take_jacobian(equations_, monitor_, result_, jacobian)) return false;
    if (options_.auto_scale) {
      for (Index j = 0; j < size_; ++j) {
        const double norm = jacobian.col(j).norm();
        const double first = norm > kEpsilon ? norm : 1;
        model_.scale[j] = result_.jacobian_count == 1 ? first : std::max(model_.scale[j], norm);
      }
    }
    if (options_.auto_scale || options_.scale.size() > 0) {
      jacobian.array().rowwise() /= model_.scale.transpose().array();
    }
    qr_.factor(monitor_.poll);
    return true;
  }

  // Returns the reason when there is no direction.
  std::optional<ExitCode> find_direction() {
    const Matrix& r = qr_.matrix();
    qr_.rotate(result_.residual, rotated_);
    multiply_upper_transposed(r, rotated_, model_.gradient);
    const double threshold = std::max(options_.min_condition, kEpsilon);
    result_.reciprocal_condition = reciprocal_condition(r, threshold, workspace_);
    if (result_.reciprocal_condition > threshold) {
      model_.direction = -rotated_;
      solve_upper(r, model_.direction);
      model_.triangle = &r;
      if (model_.direction.allFinite()) return std::nullopt;
      return ExitCode::kSingular;
    }
    if (!options_.allow_singular) {
      return result_.reciprocal_condition == 0 ? ExitCode::kSingular : ExitCode::kIllConditioned;
    }
    const double damping = std::sqrt(100 * kEpsilon * static_cast<double>(size_)) *
                           upper_one_norm(r) * upper_infinity_norm(r);
    if (damping > 100 * kEpsilon && find_damped_direction(damping)) return std::nullopt;
    return ExitCode::kUnusableJacobian;
  }

  bool find_damped_direction(double damping) {
    if (!damped_) damped_.emplace(size_, size_);
    triangle_ = qr_.matrix().triangularView<Eigen::Upper>();
    model_.triangle = &damped_->factor();
    return damped_->solve(triangle_, rotated_, damping, model_.direction, monitor_.poll);
  }

  // A constraint that several players repeat makes the Jacobian singular at the very solution.
  // Damped steps finish such a run; unless they reach the root, the failure stands.
  ExitCode finish_near_root(ExitCode failure) {
    constexpr double kNearRoot = 1e-3;
    constexpr int kMostSteps = 5;
    if (max_norm(result_.residual) > kNearRoot) return failure;
    RootResult polished = result_;
    Matrix& jacobian = qr_.matrix();
    if (!damped_) damped_.emplace(size_, size_);
    for (int step = 0; step < kMostSteps; ++step) {
      if (!take_jacobian(equations_, monitor_, polished, jacobian)) break;
      if (!damped_->solve(jacobian, polished.residual, polished.residual.norm(), step_,
                          monitor_.poll)) {
        break;
      }
      polished.z += step_;
      equations_.residual(polished.z, polished.residual);
      ++polished.residual_count;
      ++polished.iterations;
      if (!polished.residual.allFinite() || polished.iterations > options_.max_iterations) break;
      if (max_norm(polished.residual) <= options_.ftol) {
        result_ = polished;
        return ExitCode::kConverged;
      }
    }
    return failure;
  }

  // Broyden's secant update. Entries of the misfit that are only rounding noise are dropped.
  void update_jacobian(const Vector& previous) {
    multiply_upper(qr_.matrix(), step_, rotated_);
    Vector& misfit = workspace_;
    qr_.multiply_by_q(rotated_, misfit);
    for (Index j = 0; j < size_; ++j) {
      const double now = result_.residual[j];
      misfit[j] = now - previous[j] - misfit[j];
      if (is_lost_in_rounding(misfit[j], std::abs(now) + std::abs(previous[j]), 200)) misfit[j] = 0;
    }
    qr_.rotate(misfit, rotated_);
    step_ /= step_.squaredNorm();
    qr_.update(rotated_, step_);
  }

  Equations& equations_;
  const NewtonOptions& options_;
  const Monitor& monitor_;
  RootResult& result_;
  Index size_;
  DenseQr qr_;
  NewtonModel model_;
  GlobalStep global_;
  Vector step_;
  Vector rotated_;
  Vector workspace_;
  std::optional<DampedLeastSquares> damped_;
  Matrix triangle_;
};

}  // namespace

RootResult solve_newton(Equations& equations, const Vector& start, const NewtonOptions& options,
                        const Monitor& monitor) {
  RootResult result;
  if (begin_run(equations, start, options.ftol, monitor, result)) {
    result.code = NewtonRun(equations, options, monitor, result).iterate();
  }
  return result;
}

}  // namespace gne
