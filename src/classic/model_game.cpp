#include "classic/model_game.h"

#include "core/spread.h"
#include "problem/differences.h"

namespace gne {

ModelGame::Plan ModelGame::make_plan(const Layout& layout, ClassicForm form) {
  const int n = layout.variables();
  const bool all_shared = form == ClassicForm::kShared;
  Plan plan;
  for (int j = 0; j < n; ++j) plan.free.push_back(j);
  const auto add_rows = [&](Range rows, double weight) {
    for (int row = rows.first; row < rows.end(); ++row) {
      if (layout.is_equality(row) && !all_shared) {
        plan.free.push_back(n + row);
        continue;
      }
      plan.constraints.push_back({n + row, 1, 0, weight});
      if (layout.is_equality(row)) plan.constraints.push_back({n + row, -1, 0, weight});
    }
  };
  const auto count = [&plan] { return static_cast<int>(plan.constraints.size()); };
  Layout& made = plan.layout;
  for (int player = 0; player < layout.players(); ++player) {
    add_rows(layout.inequalities_of(player), layout.weights[player]);
    add_rows(layout.equalities_of(player), layout.weights[player]);
    const Range own = layout.variables_of(player);
    for (int j = own.first; j < own.end(); ++j) {
      if (layout.lower[j] == layout.upper[j] && !all_shared) continue;
      if (std::isfinite(layout.lower[j])) plan.constraints.push_back({j, -1, layout.lower[j], 1});
      if (std::isfinite(layout.upper[j])) plan.constraints.push_back({j, 1, layout.upper[j], 1});
    }
    made.variable_start.push_back(own.end());
    made.inequality_start.push_back(all_shared ? 0 : count());
  }
  add_rows(layout.shared(), 1);
  made.shared_inequalities = count() - made.inequality_start.back();
  if (static_cast<int>(plan.free.size()) > n) {
    made.variable_start.push_back(static_cast<int>(plan.free.size()));
    made.inequality_start.push_back(made.inequality_start.back());
  }
  return plan;
}

Index ModelGame::unknowns(const Layout& layout) {
  return Index{layout.variables()} + layout.rows() + layout.lower.array().isFinite().count() +
         layout.upper.array().isFinite().count();
}

bool ModelGame::can_share_constraints(Model& model, const Vector& x, const Poll& poll) {
  const Layout& layout = model.layout();
  const int n = layout.variables();
  const int own_rows = layout.shared().first;
  if (layout.unowned > 0) return false;
  if (own_rows == 0) return true;
  // A derivative may vanish at x by chance, so two points near it and two far off are tried too.
  Matrix points = x.replicate(1, 5);
  for (Index k = n; k < points.size(); ++k) {
    points(k) += (k < 3 * x.size() ? 0.1 : 2) * wobble(k) * (1 + std::abs(points(k)));
  }
  Vector f;
  for (Index k = 0; k < points.cols(); ++k) {
    if (!model.residual(model.unknowns_at(points.col(k)), f)) continue;
    const Matrix slopes = model.jacobian().to_dense(n + own_rows, n).bottomRows(own_rows);
    const auto is_repeated = [&](int row, int rival) {
      const bool is_equality = layout.is_equality(row);
      const Range rows = is_equality ? layout.equalities_of(rival) : layout.inequalities_of(rival);
      for (int other = rows.first; other < rows.end(); ++other) {
        if (std::abs(f[n + other] - f[n + row]) <= 1e-9 * std::abs(f[n + row]) &&
            slopes.row(other).isApprox(slopes.row(row), 1e-3)) {
          return true;
        }
      }
      return false;
    };
    for (int row = 0; row < own_rows; ++row) {
      poll();
      for (int j = 0; j < n; ++j) {
        const int rival = layout.owner_of_variable(j);
        const bool involves = slopes(row, j) != 0 && rival != layout.owner_of_row(row);
        if (involves && !is_repeated(row, rival)) return false;
      }
    }
  }
  return true;
}

ModelGame::ModelGame(Model& model, ClassicForm form, const Poll& poll)
    : ModelGame(model, form, make_plan(model.layout(), form), poll) {}

ModelGame::ModelGame(Model& model, ClassicForm form, Plan plan, const Poll& poll)
    : Game(std::move(plan.layout)),
      model_(model),
      form_(form),
      poll_(poll),
      size_(model.layout().variables()),
      free_(std::move(plan.free)),
      constraints_(std::move(plan.constraints)),
      weights_(Vector::Ones(layout().variables())),
      next_(model.size()),
      at_(Vector::Constant(model.size(), kNaN)) {
  for (int j = 0; j < size_; ++j) {
    weights_[j] = model.layout().weights[model.layout().owner_of_variable(j)];
  }
}

bool ModelGame::is_pinned(Index variable) const {
  return form_ == ClassicForm::kFirstOrder && variable < size_ &&
         model_.lower()[variable] == model_.upper()[variable];
}

void ModelGame::move_to(ConstVectorRef point, bool with_multipliers) {
  const Index variables = layout().variables();
  next_.setZero();
  for (Index j = 0; j < variables; ++j) next_[free_[j]] = point[j];
  for (Index r = 0; with_multipliers && r < layout().rows(); ++r) {
    const Constraint& row = constraints_[r];
    if (row.unknown >= size_) next_[row.unknown] += row.sign * point[variables + r] / row.weight;
  }
  if (next_ == at_) return;
  poll_();
  at_.swap(next_);
  inside_ = at_;
  costs_.resize(0);
  has_jacobian_ = is_outside_ = false;
  is_evaluated_ = at_.allFinite();
  if (!is_evaluated_) {
    f_.setConstant(model_.size(), kNaN);
    return;
  }
  if (!model_.is_analytic()) {
    inside_.head(size_) = model_.unknowns_at(at_.head(size_)).head(size_);
    is_outside_ = inside_ != at_;
  }
  const bool is_defined = model_.residual(inside_, f_);
  is_evaluated_ = is_defined || model_.is_analytic();
  if (!is_outside_) return;
  tangent_ = jacobian() * (at_ - inside_);
  f_ += tangent_;
}

// The constraints do not depend on the multipliers, so any last point with this x will do. At a new
// one they are taken along if given, since the Lagrangian is asked for next.
void ModelGame::move_to_variables(ConstVectorRef point) {
  if (point.head(size_) != at_.head(size_)) move_to(point, point.size() > layout().variables());
}

const Matrix& ModelGame::jacobian() {
  if (has_jacobian_) return jacobian_;
  const auto size = static_cast<int>(model_.size());
  jacobian_ = is_evaluated_ ? model_.raw_jacobian().to_dense(size, size)
                            : Matrix::Constant(size, size, kNaN);
  has_jacobian_ = true;
  ++jacobian_count_;
  return jacobian_;
}

double ModelGame::cost(ConstVectorRef point, int player) {
  const Range own = layout().variables_of(player);
  const auto x = point.head(size_);
  // One call of the user's function is enough here, where differences would take dozens.
  if (model_.precision().cost > 1 && x.allFinite() && model_.unknowns_at(x).head(size_) == x) {
    poll_();
    at_.setConstant(kNaN);
    const std::unique_ptr<Restrictions> held = model_.restrict_at(x);
    const std::unique_ptr<Functions> problem = held->problem_of(player);
    Vector rows(problem->layout().rows());
    return weights_[own.first] * problem->evaluate(point.segment(own.first, own.size), 0, rows);
  }
  move_to(point, false);
  if (!is_evaluated_) return kNaN;
  if (costs_.size() == 0) model_.costs(costs_);
  double value = costs_[player];
  for (Index j = own.first; is_outside_ && j < own.end(); ++j) {
    value += (f_[j] - tangent_[j] / 2) * (at_[j] - inside_[j]);
  }
  return weights_[own.first] * value;
}

// A model has no derivatives of a cost in the rivals' variables, so those are differences.
void ModelGame::cost_gradient(ConstVectorRef point, int player, VectorRef out) {
  own_gradient(point, out);
  const Range own = layout().variables_of(player);
  Vector moved = point;
  for (Index j = 0; j < size_; ++j) {
    if (j >= own.first && j < own.end()) continue;
    const auto along = [&](double at, double* value) {
      moved[j] = at;
      *value = cost(moved, player);
    };
    std::array<double, 3> work{};
    const double step = 1e-3 * (point[j] == 0 ? 1 : std::abs(point[j]));
    fixed_step_slope(along, point[j], nullptr, 1, {step, true}, work.data());
    out[j] = work[0];
    moved[j] = point[j];
  }
}

void ModelGame::own_gradient(ConstVectorRef point, VectorRef out) {
  move_to(point, false);
  for (Index j = 0; j < out.size(); ++j) out[j] = weights_[j] * f_[free_[j]];
}

void ModelGame::constraints(ConstVectorRef point, VectorRef out) {
  for (Index r = 0; r < out.size(); ++r) {
    const Constraint& row = constraints_[r];
    if (row.unknown < size_) {
      out[r] = row.sign * (point[row.unknown] - row.bound);
    } else {
      move_to_variables(point);
      out[r] = -row.sign * f_[row.unknown];
    }
  }
}

void ModelGame::constraint_jacobian(ConstVectorRef point, Matrix& out) {
  out.setZero();
  if (model_.layout().rows() > 0) move_to_variables(point);
  for (Index r = 0; r < out.rows(); ++r) {
    const Constraint& row = constraints_[r];
    if (row.unknown < size_) {
      out(r, row.unknown) = row.sign;
    } else {
      out.row(r).head(size_) = -row.sign * jacobian().row(row.unknown).head(size_);
    }
  }
}

void ModelGame::lagrangian(ConstVectorRef z, VectorRef out) {
  move_to(z, true);
  for (Index j = 0; j < out.size(); ++j) {
    out[j] = is_pinned(j) ? z[j] - model_.lower()[j] : weights_[j] * f_[free_[j]];
  }
  for (Index r = 0; r < layout().rows(); ++r) {
    const Constraint& row = constraints_[r];
    if (row.unknown < size_) out[row.unknown] += row.sign * z[out.size() + r];
  }
}

void ModelGame::lagrangian_jacobian(ConstVectorRef z, Eigen::Ref<Matrix> out) {
  move_to(z, true);
  const Matrix& whole = jacobian();
  for (Index k = 0; k < out.cols(); ++k) {
    for (Index j = 0; j < out.rows(); ++j) out(j, k) = weights_[j] * whole(free_[j], free_[k]);
  }
  for (Index j = 0; j < size_; ++j) {
    if (is_pinned(j)) out.row(j) = Vector::Unit(out.cols(), j);
  }
}

}  // namespace gne
