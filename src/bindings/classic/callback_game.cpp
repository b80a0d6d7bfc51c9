#include "bindings/classic/callback_game.h"

#include "problem/differences.h"

namespace gne::classic {

namespace {

Layout read_layout(const Run& run) {
  Layout layout;
  const auto add_counts = [&run](const char* name, std::vector<int>& start) {
    const auto counts = as_vector(run.get(name));
    for (Index k = 0; k < counts.size(); ++k)
      start.push_back(start.back() + static_cast<int>(counts[k]));
  };
  add_counts("dimx", layout.variable_start);
  add_counts("dimlam", layout.inequality_start);
  layout.shared_inequalities = Rf_asInteger(run.get("dimmu"));
  return layout;
}

Callback raised(Callback value, int order) {
  return static_cast<Callback>(static_cast<int>(value) + order);
}

}  // namespace

CallbackGame::CallbackGame(Run& run, ConstVectorRef start)
    : Game(read_layout(run)),
      run_(run),
      visible_(start),
      gradient_(layout().variables()),
      entries_(layout().rows() + 1),
      difference_work_(3 * entries_.size(), 2) {
  if (run.has(Callback::kJacjoint))
    shared_jacobian_.resize(shared().rows.size, layout().variables());
  run_.guard([&] { try_each_once(expose(start)); });
}

void CallbackGame::try_each_once(SEXP point) {
  int player = 0;
  while (layout().variables_of(player).size == 0) ++player;
  for (const Function& f : {cost_of(player), constraints_of(player), shared()}) {
    for (int order = 0; order <= 2; ++order) {
      const Indices indices = {f.player, order > 0 ? 0 : -1, order > 1 ? 0 : -1};
      const Callback callback = raised(f.value, order);
      if (run_.has(callback)) run_.call(callback, point, indices, nullptr, 0);
    }
  }
  if (run_.has(Callback::kJacjoint)) run_.call(Callback::kJacjoint, point, kNoIndices, nullptr, 0);
}

SEXP CallbackGame::expose(ConstVectorRef point) {
  if (point.size() >= visible_.size()) return run_.point(point.head(visible_.size()));
  visible_.head(point.size()) = point;
  return run_.point(visible_);
}

void CallbackGame::derivative(const Function& f, SEXP point, Index j, Index k, double* out) {
  const Callback callback = raised(f.value, (j >= 0 ? 1 : 0) + (k >= 0 ? 1 : 0));
  if (run_.has(callback)) {
    run_.call(callback, point, {f.player, j, k}, out, f.rows.size);
  } else if (j >= 0 && f.rows.size > 0) {
    difference(f, point, j, k, out);
  }
}

void CallbackGame::difference(const Function& f, SEXP point, Index j, Index k, double* out) {
  const bool is_second = k >= 0;
  const Index variable = is_second ? k : j;
  const auto sample = [&](double position, double* values) {
    SEXP moved = PROTECT(Rf_shallow_duplicate(point));
    REAL(moved)[variable] = position;
    MARK_NOT_MUTABLE(moved);
    derivative(f, moved, is_second ? j : -1, -1, values);
    UNPROTECT(1);
  };
  const double center = REAL(point)[variable];
  // Differences of differences need a longer step to rise above the noise.
  const double relative = is_second && !run_.has(raised(f.value, 1)) ? 1e-4 : 6e-6;
  const double step = relative * std::max(std::abs(center), 1.0);
  double* work = &difference_work_(0, is_second ? 1 : 0);
  fixed_step_slope(sample, center, nullptr, f.rows.size, {step}, work);
  std::copy_n(work, f.rows.size, out);
}

double CallbackGame::cost(ConstVectorRef point, int player) {
  double value = kNaN;
  run_.guard([&] { derivative(cost_of(player), expose(point), -1, -1, &value); });
  return value;
}

void CallbackGame::fill_gradient(int player, SEXP point, Range variables, double* out) {
  for (Index j = variables.first; j < variables.end(); ++j) {
    derivative(cost_of(player), point, j, -1, out++);
  }
}

void CallbackGame::cost_gradient(ConstVectorRef point, int player, VectorRef out) {
  run_.guard([&] {
    fill_gradient(player, expose(point), {0, static_cast<int>(out.size())}, out.data());
  });
}

void CallbackGame::player_gradient(ConstVectorRef point, int player, VectorRef out) {
  if (knows_gradient(point)) {
    out = gradient_.segment(layout().variables_of(player).first, out.size());
    return;
  }
  run_.guard(
      [&] { fill_gradient(player, expose(point), layout().variables_of(player), out.data()); });
}

void CallbackGame::own_gradient(ConstVectorRef point, VectorRef out) {
  if (knows_gradient(point)) {
    out = gradient_;
    return;
  }
  run_.guard([&] {
    SEXP exposed = expose(point);
    for (int i = 0; i < layout().players(); ++i) {
      const Range own = layout().variables_of(i);
      fill_gradient(i, exposed, own, out.data() + own.first);
    }
  });
}

void CallbackGame::constraints(ConstVectorRef point, VectorRef out) {
  if (out.size() == 0 && !run_.has(Callback::kConstr) && !run_.has(Callback::kJoint)) return;
  if (is_same(point, constraints_point_)) {
    out = constraints_;
    return;
  }
  run_.guard([&] {
    SEXP exposed = expose(point);
    for (int i = 0; i <= layout().players(); ++i) {
      const Function f = i < layout().players() ? constraints_of(i) : shared();
      derivative(f, exposed, -1, -1, entries_.data());
      std::copy_n(entries_.data(), f.rows.size, out.data() + f.rows.first);
    }
  });
  constraints_ = out;
  constraints_point_ = point;
}

void CallbackGame::constraint_jacobian(ConstVectorRef point, Matrix& out) {
  if (out.size() == 0) return;
  run_.guard([&] {
    SEXP exposed = expose(point);
    if (shared_jacobian_.size() > 0) {
      run_.call(Callback::kJacjoint, exposed, kNoIndices, shared_jacobian_.data(),
                shared_jacobian_.size());
      out.bottomRows(shared_jacobian_.rows()) = shared_jacobian_;
      return;
    }
    for (int i = run_.has(Callback::kConstr) ? 0 : layout().players(); i <= layout().players();
         ++i) {
      const Function f = i < layout().players() ? constraints_of(i) : shared();
      for (Index j = 0; j < out.cols(); ++j) {
        derivative(f, exposed, j, -1, &out(0, j) + f.rows.first);
      }
    }
  });
}

double CallbackGame::hessian_entry(SEXP point, const double* multipliers, int player, Index j,
                                   Index k) {
  double curvature = 0;
  derivative(cost_of(player), point, j, k, &curvature);
  return add_constraint_terms(curvature, point, multipliers, player, j, k);
}

double CallbackGame::add_constraint_terms(double total, SEXP point, const double* multipliers,
                                          int player, Index j, Index k) {
  for (const Function& f : {constraints_of(player), shared()}) {
    const double* weights = multipliers + f.rows.first;
    const bool is_supplied = run_.has(raised(f.value, k >= 0 ? 2 : 1));
    if (!is_supplied &&
        std::all_of(weights, weights + f.rows.size, [](double u) { return u == 0; })) {
      continue;
    }
    derivative(f, point, j, k, entries_.data());
    for (Index r = 0; r < f.rows.size; ++r) total += weights[r] * entries_[r];
  }
  return total;
}

void CallbackGame::lagrangian(ConstVectorRef z, VectorRef out) {
  if (knows_gradient(z)) {
    out = lagrangian_;
    return;
  }
  run_.guard([&] {
    SEXP exposed = expose(z);
    for (int i = 0; i < layout().players(); ++i) {
      const Range own = layout().variables_of(i);
      for (Index j = own.first; j < own.end(); ++j) {
        derivative(cost_of(i), exposed, j, -1, &gradient_[j]);
        out[j] = add_constraint_terms(gradient_[j], exposed, z.data() + out.size(), i, j, -1);
      }
    }
  });
  lagrangian_ = out;
  gradient_point_ = z;
}

void CallbackGame::lagrangian_jacobian(ConstVectorRef z, Eigen::Ref<Matrix> out) {
  run_.guard([&] {
    SEXP exposed = expose(z);
    for (int i = 0; i < layout().players(); ++i) {
      const Range own = layout().variables_of(i);
      for (Index j = own.first; j < own.end(); ++j) {
        for (Index k = 0; k < out.cols(); ++k) {
          out(j, k) = hessian_entry(exposed, z.data() + out.cols(), i, j, k);
        }
      }
    }
  });
}

void CallbackGame::player_hessian(ConstVectorRef z, int player, Matrix& out) {
  run_.guard([&] {
    SEXP exposed = expose(z);
    const double* multipliers = z.data() + layout().variables();
    const Range own = layout().variables_of(player);
    for (Index j = 0; j < own.size; ++j) {
      for (Index k = 0; k < own.size; ++k) {
        out(j, k) = hessian_entry(exposed, multipliers, player, own.first + j, own.first + k);
      }
    }
  });
}

}  // namespace gne::classic
