#include "solve/stability.h"

#include <numeric>
#include <optional>

#include "linalg/dense_lu.h"
#include "linalg/eigenvalues.h"

namespace gne {

namespace {

// The tests on dense matrices take cubic time.
constexpr Index kMostDenseUnknowns = 200;
// An eigenvalue must be this far from the threshold, relative to the size of the matrix.
constexpr double kStabilityMargin = 1e-7;
// A bound or a constraint binds weakly if its price, or its slack, is below this part of the terms
// of its equation.
constexpr double kWeaklyBinding = 1e-9;

using Positions = std::vector<int>;

// How an unknown responds to a small move of the others.
enum class Freedom : std::uint8_t {
  kFixed,
  kFree,
  kOneSided,  // it is on a bound that has no price, so it can leave to one side
};

std::vector<Freedom> freedoms_at(const Model& model, const Point& point,
                                 const SparseRows& jacobian) {
  std::vector<Freedom> freedoms(model.size(), Freedom::kFree);
  Vector magnitudes;
  for (int k = 0; k < model.size(); ++k) {
    if (point.z[k] > model.lower()[k] && point.z[k] < model.upper()[k]) continue;
    if (magnitudes.size() == 0) {
      magnitudes.resize(jacobian.pattern->rows());
      magnitudes.head(model.size()) = point.z.cwiseAbs();
      jacobian.extend_magnitudes(magnitudes);
    }
    const double least_price = kWeaklyBinding * model.precision().residual_loss *
                               jacobian.row_magnitude(k, magnitudes.data());
    const bool is_held = model.lower()[k] == model.upper()[k] || std::abs(point.f[k]) > least_price;
    freedoms[k] = is_held ? Freedom::kFixed : Freedom::kOneSided;
  }
  return freedoms;
}

// Whether each variable's own curvature outweighs the pull of all the others together. The replies
// are then a contraction. `moves` is 1 for each unknown that can move, and 0 for the rest.
bool is_diagonally_dominant(const SparseRows& jacobian, Vector moves) {
  jacobian.extend_magnitudes(moves);
  for (int row = 0; row < jacobian.pattern->plain_rows(); ++row) {
    if (moves[row] == 0) continue;
    const double own = jacobian.values[jacobian.pattern->diagonal[row]];
    if (!((2 - kStabilityMargin) * own > jacobian.row_magnitude(row, moves.data()))) return false;
  }
  return true;
}

// Hahn's (1962) condition, for players who meet through one sum, so that the Jacobian is
// diag(a) + u v'. In suitable units, its symmetric part is positive definite if a is positive and
// the negative ones among the terms u v / a add up to more than -1.
bool is_stable_aggregative(const SparseRows& jacobian, const Vector& moves) {
  const SparsePattern& at = *jacobian.pattern;
  if (at.aggregates != 1) return false;
  const int sum = at.plain_rows();
  Vector weights = Vector::Zero(sum);
  for (int k = at.row_start[sum]; k < at.diagonal[sum]; ++k) {
    weights[at.columns[k]] = -jacobian.values[k];
  }
  double feedback = 0;
  for (int row = 0; row < sum; ++row) {
    if (moves[row] == 0) continue;
    const double own = jacobian.values[at.diagonal[row]];
    if (!(own > 0)) return false;
    for (int k = at.row_start[row]; k < at.row_start[row + 1]; ++k) {
      const int column = at.columns[k];
      if (column == sum) {
        feedback += std::max(-jacobian.values[k] * weights[row] / own, 0.0);
      } else if (column != row && moves[column] * jacobian.values[k] != 0) {
        return false;
      }
    }
  }
  return feedback < 1 - kStabilityMargin;
}

// Sufficient conditions that take one pass over the Jacobian, where only bounds bind.
bool is_evidently_stable(const Model& model, const SparseRows& jacobian,
                         const std::vector<Freedom>& freedoms) {
  const Layout& layout = model.layout();
  Vector moves = Vector::Zero(jacobian.pattern->rows());
  for (int k = 0; k < model.size(); ++k) moves[k] = freedoms[k] == Freedom::kFixed ? 0 : 1;
  if (!moves.tail(moves.size() - layout.owned()).isZero(0)) return false;
  return (!layout.has_blocks() && is_stable_aggregative(jacobian, moves)) ||
         is_diagonally_dominant(jacobian, std::move(moves));
}

Matrix submatrix(const Matrix& matrix, const Positions& rows, const Positions& columns) {
  Matrix part(rows.size(), columns.size());
  for (Index j = 0; j < part.cols(); ++j) {
    for (Index i = 0; i < part.rows(); ++i) part(i, j) = matrix(rows[i], columns[j]);
  }
  return part;
}

// Overwrites `right` with the solution. False if the matrix is singular.
bool solve_in_place(const Matrix& matrix, Matrix& right) {
  DenseLu factors;
  if (!factors.factor(matrix)) return false;
  for (Index j = 0; j < right.cols(); ++j) factors.solve_in_place(right.col(j));
  return true;
}

// The players' replies near an equilibrium, to first order, when only some unknowns can move.
class LinearReplies {
 public:
  LinearReplies(const Layout& layout, const Matrix& jacobian, Flags moves);

  StabilityReport judge(double margin) const;

 private:
  bool acts_on(int unknown, const Positions& equations) const;
  bool is_strictly_monotone(double margin) const;
  std::optional<Matrix> effects_of_choices() const;
  std::optional<Matrix> identity_less_replies() const;

  const Layout& layout_;
  const Matrix& jacobian_;
  Flags moves_;
  Positions choices_;  // the owned variables that move
  // For each player, its choices and then the other unknowns that its reply determines.
  std::vector<Positions> replies_;
  bool has_joint_limit_ = false;  // a constraint or a kink holds several players together
};

LinearReplies::LinearReplies(const Layout& layout, const Matrix& jacobian, Flags moves)
    : layout_(layout), jacobian_(jacobian), moves_(std::move(moves)), replies_(layout.players()) {
  for (int j = 0; j < layout.owned(); ++j) {
    if (moves_[j] == 0) continue;
    choices_.push_back(j);
    replies_[layout.owner_of_variable(j)].push_back(j);
  }
  std::vector<bool> is_taken(moves_.size(), false);
  for (int player = 0; player < layout.players(); ++player) {
    Positions& reply = replies_[player];
    if (reply.empty()) continue;
    for (int k = layout.variables_of(player).size; k < layout.variables_moved(player); ++k) {
      reply.push_back(layout.variable_moved(player, k));
      reply.push_back(layout.stationarity_of(player, k));
    }
    Positions slopes(layout.variables_moved(player));
    std::iota(slopes.begin(), slopes.end(), 0);
    for (int& k : slopes) k = layout.stationarity_of(player, k);
    for (int k = layout.variables(); k < jacobian.rows(); ++k) {
      const int row = k - layout.variables();
      const bool is_costate = row >= layout.rows() && row < layout.multipliers();
      if (is_costate || moves_[k] == 0 || !acts_on(k, slopes)) continue;
      has_joint_limit_ = has_joint_limit_ || is_taken[k];
      is_taken[k] = true;
      reply.push_back(k);
    }
  }
}

bool LinearReplies::acts_on(int unknown, const Positions& equations) const {
  return std::any_of(equations.begin(), equations.end(),
                     [&](int row) { return moves_[row] != 0 && jacobian_(row, unknown) != 0; });
}

// The players' own Hessians then give a Lyapunov function, if no constraint involves a rival.
bool LinearReplies::is_strictly_monotone(double margin) const {
  if (layout_.unowned > 0) return false;
  for (int player = 0; player < layout_.players(); ++player) {
    for (const int limit : replies_[player]) {
      if (limit < layout_.owned()) continue;
      const auto is_rivals = [&](int j) {
        return jacobian_(limit, j) != 0 && layout_.owner_of_variable(j) != player;
      };
      if (std::any_of(choices_.begin(), choices_.end(), is_rivals)) return false;
    }
  }
  return is_positive_definite(submatrix(jacobian_, choices_, choices_), margin);
}

// How each equation changes with each choice, once the variables with no owner have followed.
std::optional<Matrix> LinearReplies::effects_of_choices() const {
  Positions equations(jacobian_.rows());
  std::iota(equations.begin(), equations.end(), 0);
  Matrix effects = submatrix(jacobian_, equations, choices_);
  Positions unowned;
  for (int j = layout_.owned(); j < layout_.variables(); ++j) {
    if (moves_[j] != 0) unowned.push_back(j);
  }
  if (unowned.empty()) return effects;
  Matrix following = submatrix(jacobian_, unowned, choices_);
  if (!solve_in_place(submatrix(jacobian_, unowned, unowned), following)) return std::nullopt;
  effects.noalias() -= submatrix(jacobian_, equations, unowned) * following;
  return effects;
}

// A player's reply is its choice less one Newton step on its own conditions.
std::optional<Matrix> LinearReplies::identity_less_replies() const {
  const std::optional<Matrix> effects = effects_of_choices();
  if (!effects) return std::nullopt;
  Positions columns(choices_.size());
  std::iota(columns.begin(), columns.end(), 0);
  Matrix result(choices_.size(), choices_.size());
  Index row = 0;
  for (const Positions& reply : replies_) {
    if (reply.empty()) continue;
    Matrix step = submatrix(*effects, reply, columns);
    if (!solve_in_place(submatrix(jacobian_, reply, reply), step)) return std::nullopt;
    const auto own =
        std::count_if(reply.begin(), reply.end(), [&](int k) { return k < layout_.owned(); });
    result.middleRows(row, own) = step.topRows(own);
    row += own;
  }
  return result;
}

StabilityReport LinearReplies::judge(double margin) const {
  if (has_joint_limit_) return {};
  if (choices_.empty() || is_strictly_monotone(margin)) return {Stability::kStable};
  const std::optional<Matrix> matrix = identity_less_replies();
  if (!matrix) return {};
  const LeftmostEigenvalue least = leftmost_eigenvalue(*matrix, false);
  if (!(std::abs(least.real_part) > margin * least.norm)) return {};
  if (least.real_part > 0) return {Stability::kStable};
  Vector escape = Vector::Zero(layout_.variables());
  set_entries(escape, choices_, leftmost_eigenvalue(*matrix, true).direction);
  return {Stability::kUnstable, escape};
}

// Whether a move of the variables keeps to every bound and constraint that binds weakly.
bool respects_weak_limits(const Model& model, const Point& point, const Matrix& jacobian,
                          const std::vector<Freedom>& freedoms, const Vector& move) {
  for (Index k = 0; k < model.size(); ++k) {
    if (freedoms[k] != Freedom::kOneSided) continue;
    const double change = k < move.size() ? move[k] : jacobian.row(k).head(move.size()).dot(move);
    if (point.z[k] == model.lower()[k] ? change < 0 : change > 0) return false;
  }
  return true;
}

// Replies have a kink where a limit binds weakly. So they are judged twice: with every such limit
// released, and with every one binding.
StabilityReport judge_dense(const Model& model, const Point& point, const Matrix& jacobian,
                            const std::vector<Freedom>& freedoms) {
  const auto judge = [&](bool are_released) {
    Flags moves(model.size());
    for (Index k = 0; k < model.size(); ++k) {
      // A released variable moves, and so does the multiplier of a constraint that binds.
      const bool moves_if_weak = are_released == (k < model.variables());
      moves[k] = freedoms[k] == Freedom::kOneSided ? moves_if_weak : freedoms[k] == Freedom::kFree;
    }
    return LinearReplies(model.layout(), jacobian, std::move(moves))
        .judge(kStabilityMargin * model.precision().residual_loss);
  };
  StabilityReport released = judge(true);
  if (std::count(freedoms.begin(), freedoms.end(), Freedom::kOneSided) == 0) return released;
  if (released.verdict == Stability::kUnstable) {
    for (const double sign : {1.0, -1.0}) {
      if (respects_weak_limits(model, point, jacobian, freedoms, sign * released.escape))
        return released;
    }
    return {};
  }
  return judge(false).verdict == released.verdict ? released : StabilityReport();
}

// The Jacobian describes only one side of a kink that has no unknown of its own, or of a jump.
bool has_smooth_replies(Model& model) {
  const Layout& layout = model.layout();
  if (model.is_analytic()) return true;
  const bool is_held = model.lower().head(layout.variables()) != layout.lower ||
                       model.upper().head(layout.variables()) != layout.upper;
  const bool has_kink_unknowns = model.size() > model.variables() + model.multipliers();
  return !is_held && (!model.has_graph() || has_kink_unknowns || !model.near_switch());
}

}  // namespace

StabilityReport stability_at(Model& model, const Point& point, const SparseRows& jacobian) {
  const Layout& layout = model.layout();
  if (layout.over_time.states > 0) return {};
  if (layout.players() == 0 || layout.has_integers() || !has_smooth_replies(model)) return {};
  const std::vector<Freedom> freedoms = freedoms_at(model, point, jacobian);
  if (is_evidently_stable(model, jacobian, freedoms)) return {Stability::kStable};
  if (model.size() > kMostDenseUnknowns) return {};
  const auto size = static_cast<int>(model.size());
  return judge_dense(model, point, jacobian.to_dense(size, size), freedoms);
}

Stability stability_at(Model& model, const Vector& z) {
  Point point{model.unknowns_at(z), {}};
  if (!z.allFinite() || !model.residual(point.z, point.f)) return Stability::kUnknown;
  return stability_at(model, point, model.jacobian()).verdict;
}

}  // namespace gne
