#include "linalg/step_solver.h"

#include <cmath>

#include "core/parallel.h"
#include "core/spread.h"
#include "linalg/sparse_elimination.h"

namespace gne {

namespace {

constexpr int kAlwaysDense = 24;
constexpr int kDenseFallback = 400;
constexpr int kLargestDense = 12000;
// Eigen's SparseLU cannot be interrupted, so it only gets jobs of a few seconds.
constexpr double kPivotingOperations = 5e9;
// A residual above this, when more was asked, shows that a method has stalled.
constexpr double kStalled = 1e-5;

}  // namespace

void StepSolver::reset(Index multipliers, int threads, const Poll* poll) {
  multipliers_ = multipliers;
  threads_ = threads;
  poll_ = poll;
  method_ = kNoMethod;
}

StepSolver::Method StepSolver::direct_method() const {
  const double size = pattern_->rows();
  // Dense arithmetic is about four times faster for each operation.
  const bool filled = elimination_of(*pattern_, *poll_).operations > size * size * size / 6;
  if (filled && size <= kLargestDense) return kDense;
  return pattern_->elimination->factors ? kStatic : kNoMethod;
}

StepSolver::Method StepSolver::first_method() const {
  const double size = pattern_->rows();
  const auto entries = static_cast<double>(pattern_->columns.size());
  if (size <= kAlwaysDense || (entries > size * size / 4 && size <= kLargestDense)) return kDense;
  if (20.0 * static_cast<double>(multipliers_) <= size) return kIncomplete;
  const Method direct = direct_method();
  return direct == kNoMethod ? kIncomplete : direct;
}

StepSolver::Method StepSolver::next_method() const {
  if (method_ == kIncomplete) return direct_method();
  if (method_ != kStatic) return kNoMethod;
  if (pattern_->rows() <= kDenseFallback) return kDense;
  return pattern_->elimination->operations <= kPivotingOperations ? kPivoting : kNoMethod;
}

void StepSolver::reduce() {
  const SparsePattern& whole = *pattern_;
  const int size = whole.rows();
  const int plain = whole.plain_rows();
  reduced_.whole = &whole;
  reduced_.kept.resize(size);
  reduced_index_.resize(size);
  int kept = 0;
  for (int row = 0; row < size; ++row) {
    const bool free = row >= plain || (*system_.fixed)[row] == 0;
    reduced_index_[row] = free ? kept : -1;
    reduced_.kept[kept] = row;
    kept += free ? 1 : 0;
  }
  SparsePattern& at = reduced_.pattern;
  at.row_start.resize(kept + 1);
  at.diagonal.resize(kept);
  at.columns.resize(whole.columns.size());
  reduced_.values.resize(whole.columns.size());
  equilibration_.resize(size);

  const double* unit = system_.scaling->unit.data();
  const double* entries = system_.jacobian->values.data();
  double* values = reduced_.values.data();
  int end = 0;
  for (int i = 0; i < kept; ++i) {
    const int row = reduced_.kept[i];
    const int first = end;
    const double row_scale = row < plain ? system_.scaling->row[row] : 1;
    for (int k = whole.row_start[row]; k < whole.row_start[row + 1]; ++k) {
      const int column = whole.columns[k];
      if (column == row) at.diagonal[i] = end;
      at.columns[end] = reduced_index_[column];
      values[end] = row_scale * entries[k] * unit[column];
      end += reduced_index_[column] >= 0 ? 1 : 0;
    }
    if (system_.diagonal != nullptr && row < plain)
      values[at.diagonal[i]] += (*system_.diagonal)[row];
    double largest = 0;
    for (int k = first; k < end; ++k) largest = std::max(largest, std::abs(values[k]));
    const double factor = largest > 1e-290 ? 1 / largest : 1;
    for (int k = first; k < end; ++k) values[k] *= factor;
    if (row < plain)
      values[at.diagonal[i]] += system_.damping * (system_.uneven ? 0.2 + 2 * patternless(row) : 1);
    equilibration_[i] = factor;
    at.row_start[i + 1] = end;
  }
}

bool StepSolver::factor_reduced() {
  static constexpr std::array kMakers{make_incomplete_factorisation, make_static_factorisation,
                                      make_pivoting_factorisation, make_dense_factorisation};
  if (!factorisations_[method_]) factorisations_[method_] = kMakers[method_]();
  return reduced_.size() == 0 || factorisations_[method_]->factor(reduced_, *poll_);
}

bool StepSolver::factor(const StepSystem& system) {
  system_ = system;
  if (method_ == kNoMethod || pattern_ != system.jacobian->pattern) {
    pattern_ = system.jacobian->pattern;
    method_ = first_method();
  }
  // Pivoting is a rescue for one matrix; the next may suit the faster method again.
  if (method_ == kPivoting) method_ = kStatic;
  reduce();
  return factor_reduced();
}

void StepSolver::reduce_rhs(const Vector& rhs) {
  const int size = pattern_->rows();
  const int plain = pattern_->plain_rows();
  fixed_move_.resize(size);
  bool any_move = false;
  for (int row = 0; row < plain; ++row) {
    fixed_move_[row] = reduced_index_[row] < 0 ? rhs[row] * system_.scaling->unit[row] : 0;
    any_move = any_move || fixed_move_[row] != 0;
  }
  fixed_move_.tail(size - plain).setZero();
  reduced_rhs_.resize(size);
  reduced_step_.resize(size);
  const Index work = any_move ? reduced_.pattern.row_start.back() : 0;
  parallel_for(reduced_.size(), work, threads_, [&](Index first, Index last) {
    for (Index i = first; i < last; ++i) {
      const int row = reduced_.kept[i];
      const double moved = any_move ? system_.jacobian->row_times(row, fixed_move_.data()) : 0;
      const double value = row < plain ? rhs[row] - system_.scaling->row[row] * moved : -moved;
      reduced_rhs_[i] = equilibration_[i] * value;
    }
  });
}

double StepSolver::solve_reduced(double accuracy) {
  const int size = reduced_.size();
  if (size == 0) return 0;
  Factorisation& factorisation = *factorisations_[method_];
  if (method_ == kDense) {
    factorisation.solve(reduced_rhs_.data(), reduced_step_.data());
    return 0;
  }
  const auto multiply = [this](const double* in, double* out) {
    const SparsePattern& at = reduced_.pattern;
    if (at.row_start.back() > kWorkPerThread) (*poll_)();
    parallel_for(at.rows(), at.row_start.back(), threads_, [&](Index first, Index last) {
      for (Index row = first; row < last; ++row) {
        double total = 0;
        for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
          total += reduced_.values[k] * in[at.columns[k]];
        }
        out[row] = total;
      }
    });
  };
  const auto precondition = [&factorisation](const double* in, double* out) {
    factorisation.solve(in, out);
  };
  // The larger the system, the more a direct method would cost, so the longer GMRES may go on.
  const int iterations = method_ == kIncomplete ? std::clamp(size / 500, 20, 1000) : 20;
  return gmres_.solve(multiply, precondition, reduced_rhs_.head(size), reduced_step_.head(size),
                      accuracy, iterations);
}

bool StepSolver::solve(const Vector& rhs, Vector& step, double accuracy) {
  reduce_rhs(rhs);
  double left = solve_reduced(accuracy);
  while (!(left <= std::max(accuracy, kStalled))) {
    const Method next = next_method();
    if (next == kNoMethod) break;
    method_ = next;
    if (!factor_reduced()) return false;
    left = solve_reduced(accuracy);
  }
  step.resize(rhs.size());
  for (Index row = 0; row < rhs.size(); ++row) {
    step[row] = reduced_index_[row] < 0 ? rhs[row] : reduced_step_[reduced_index_[row]];
  }
  return left < 0.9 && std::isfinite(step.sum());
}

}  // namespace gne
