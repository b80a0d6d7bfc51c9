#include "linalg/step_solver.h"

#include <algorithm>
#include <cmath>

#include "core/huge_pages.h"
#include "core/parallel.h"
#include "linalg/dense_lu.h"
#include "linalg/incomplete_lu.h"
#include "linalg/krylov.h"
#include "linalg/multifrontal_lu.h"

namespace gne {

namespace {

constexpr int kAlwaysDense = 24;
constexpr int kDenseFallback = 400;
constexpr int kLargestDense = 12000;
// ILU(0) has no pivot for a multiplier, so it is tried first only with so many rows for each.
constexpr Index kRowsPerMultiplier = 20;
// With so many rows, the work space is some hundred megabytes that the proofs can use.
constexpr int kLargeSystem = 500000;
constexpr int kRefinements = 20;
// Complete factors gain at once or never, whereas GMRES with incomplete ones may linger first.
constexpr int kPatienceIfDirect = 5;
constexpr int kPatienceIfIncomplete = 20;
// A relative residual above this, when less was asked, shows that a method has stalled.
constexpr double kStalled = 1e-5;
// One above this leaves no step at all.
constexpr double kUseless = 0.9;
// A dense factorisation costs as much as one iteration of GMRES for every so many rows.
constexpr int kRowsPerIteration = 50;
// With earlier factors, GMRES must do about as well as new ones would.
constexpr double kDenseAccuracy = 1e-12;

}  // namespace

class StepSolver::Implementation {
 public:
  void reset(Index multipliers, int threads, const Poll* poll) {
    multipliers_ = multipliers;
    threads_ = threads;
    poll_ = poll;
    method_ = kNoMethod;
  }
  bool is_direct() const { return method_ == kSparse || method_ == kDense; }
  bool is_large() const { return pattern_ && pattern_->rows() >= kLargeSystem; }
  std::unique_ptr<Implementation> without_memory() const {
    auto fresh = std::make_unique<Implementation>();
    fresh->reset(multipliers_, threads_, poll_);
    return fresh;
  }
  bool factor(const StepSystem& system);
  bool solve(const Vector& rhs, Vector& step, double accuracy);

 private:
  enum Method : std::uint8_t { kIncomplete, kSparse, kEarlierDense, kDense, kNoMethod };

  bool can_factor_sparse() const { return elimination_of(*pattern_, *poll_).fronts() > 0; }
  Method first_method() const;
  Method next_method() const;
  bool can_reuse_dense() const;
  bool factor_dense();
  bool factor_reduced();
  void solve_with_earlier_dense(const double* in, double* out);
  double solve_reduced(double accuracy);

  Index multipliers_ = 0;
  int threads_ = 1;
  const Poll* poll_ = nullptr;
  StepSystem system_;
  std::shared_ptr<const SparsePattern> pattern_;
  Method method_ = kNoMethod;
  ReducedMatrix reduced_;
  Vector rhs_, step_, work_;
  IncompleteLu incomplete_;
  MultifrontalLu sparse_;
  DenseLu dense_;
  // Those of the matrix that dense_ holds; empty if it holds none.
  std::vector<int> dense_kept_;
  Vector dense_equilibration_;
  Gmres gmres_;
};

StepSolver::Implementation::Method StepSolver::Implementation::first_method() const {
  const Index size = pattern_->rows();
  const bool is_full = 4 * static_cast<Index>(pattern_->columns.size()) > size * size;
  if (size <= kAlwaysDense || (is_full && size <= kLargestDense)) return kDense;
  return kRowsPerMultiplier * multipliers_ <= size || !can_factor_sparse() ? kIncomplete : kSparse;
}

StepSolver::Implementation::Method StepSolver::Implementation::next_method() const {
  if (method_ == kEarlierDense) return kDense;
  if (method_ == kIncomplete && can_factor_sparse()) return kSparse;
  return method_ == kSparse && pattern_->rows() <= kDenseFallback ? kDense : kNoMethod;
}

// Fixing an unknown changes the matrix by rank 1 and freeing one by rank 2, and GMRES with the
// earlier factors takes that many more iterations.
bool StepSolver::Implementation::can_reuse_dense() const {
  if (!system_.is_like_last || dense_kept_.empty()) return false;
  const auto now_fixed = std::count_if(dense_kept_.begin(), dense_kept_.end(),
                                       [this](int row) { return reduced_.index[row] < 0; });
  const auto now_free = reduced_.size() + now_fixed - static_cast<Index>(dense_kept_.size());
  return 2 + now_fixed + 2 * now_free < reduced_.size() / kRowsPerIteration;
}

bool StepSolver::Implementation::factor_dense() {
  const SparsePattern& at = reduced_.pattern;
  Eigen::Map<Matrix> dense = dense_.storage(at.rows());
  dense.setZero();
  for (int row = 0; row < at.rows(); ++row) {
    for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
      dense(row, at.columns[k]) = reduced_.values[k];
    }
  }
  dense_kept_.clear();
  if (!dense_.factor_storage(*poll_, threads_)) return false;
  dense_kept_.assign(reduced_.kept.begin(), reduced_.kept.begin() + at.rows());
  dense_equilibration_ = reduced_.equilibration;
  return true;
}

bool StepSolver::Implementation::factor_reduced() {
  if (method_ == kDense) return factor_dense();
  if (method_ == kSparse) return sparse_.factor(reduced_, *poll_, threads_);
  if (method_ == kIncomplete) incomplete_.factor(reduced_, *poll_);
  return true;
}

bool StepSolver::Implementation::factor(const StepSystem& system) {
  system_ = system;
  if (method_ == kNoMethod || pattern_ != system.jacobian->pattern) {
    pattern_ = system.jacobian->pattern;
    method_ = first_method();
    dense_kept_.clear();
  }
  reduced_.build(system);
  if (method_ == kDense || method_ == kEarlierDense) {
    method_ = can_reuse_dense() ? kEarlierDense : kDense;
  }
  return factor_reduced();
}

// The earlier inverse in the unknowns that were free then, and the identity in the others.
void StepSolver::Implementation::solve_with_earlier_dense(const double* in, double* out) {
  work_.resize(static_cast<Index>(dense_kept_.size()));
  for (Index k = 0; k < work_.size(); ++k) {
    const int i = reduced_.index[dense_kept_[k]];
    work_[k] = i < 0 ? 0 : in[i] * dense_equilibration_[k] / reduced_.equilibration[i];
  }
  dense_.solve_in_place(work_);
  std::copy_n(in, reduced_.size(), out);
  for (Index k = 0; k < work_.size(); ++k) {
    const int i = reduced_.index[dense_kept_[k]];
    if (i >= 0) out[i] = work_[k];
  }
}

// Returns the relative residual.
double StepSolver::Implementation::solve_reduced(double accuracy) {
  const int size = reduced_.size();
  if (method_ == kDense || size == 0) {
    step_.head(size) = rhs_.head(size);
    dense_.solve_in_place(step_.head(size));
    return 0;
  }
  const auto iterate = [&](const Gmres::Operator& precondition, Gmres::Limits limits) {
    const auto multiply = [this](const double* in, double* out) {
      if (reduced_.entries() > kWorkPerThread) (*poll_)();
      reduced_.multiply(in, out, threads_);
    };
    return gmres_.solve(multiply, precondition, rhs_.head(size), step_.head(size), limits);
  };
  if (method_ == kEarlierDense) {
    const double left = iterate([this](auto in, auto out) { solve_with_earlier_dense(in, out); },
                                {kDenseAccuracy, size / kRowsPerIteration, kPatienceIfIncomplete});
    return left <= kDenseAccuracy ? left : kInfinity;
  }
  if (method_ == kSparse) {
    return iterate([this](auto in, auto out) { sparse_.solve(in, out); },
                   {accuracy, kRefinements, kPatienceIfDirect});
  }
  // The larger the system, the more a direct method would cost, so the longer GMRES may go on.
  return iterate([this](auto in, auto out) { incomplete_.solve(in, out); },
                 {accuracy, std::clamp(size / 500, kRefinements, 1000), kPatienceIfIncomplete});
}

bool StepSolver::Implementation::solve(const Vector& rhs, Vector& step, double accuracy) {
  if (!pattern_) return false;
  resize_large(rhs_, pattern_->rows());
  resize_large(step_, pattern_->rows());
  reduced_.reduce_rhs(system_, rhs, threads_, rhs_);
  double left = solve_reduced(accuracy);
  while (!(left <= std::max(accuracy, kStalled)) && next_method() != kNoMethod) {
    method_ = next_method();
    if (!factor_reduced()) return false;
    left = solve_reduced(accuracy);
  }
  step.resize(rhs.size());
  for (Index row = 0; row < rhs.size(); ++row) {
    step[row] = reduced_.index[row] < 0 ? rhs[row] : step_[reduced_.index[row]];
  }
  return left < kUseless && std::isfinite(step.sum());
}

StepSolver::StepSolver() : implementation_(std::make_unique<Implementation>()) {}

StepSolver::~StepSolver() = default;

void StepSolver::reset(Index multipliers, int threads, const Poll* poll) {
  implementation_->reset(multipliers, threads, poll);
}

bool StepSolver::is_direct() const { return implementation_->is_direct(); }

void StepSolver::release_if_large() {
  if (implementation_->is_large()) implementation_ = implementation_->without_memory();
}

bool StepSolver::factor(const StepSystem& system) { return implementation_->factor(system); }

bool StepSolver::solve(const Vector& rhs, Vector& step, double accuracy) {
  return implementation_->solve(rhs, step, accuracy);
}

}  // namespace gne
