#include "analysis/stages/leader_conditions.h"

#include "methods/stationary_point.h"
#include "problem/differences.h"
#include "problem/starts.h"

namespace gne {

namespace {

// A Jacobian costs two equilibria and their gradients for each variable.
constexpr int kMostVariables = 200;
constexpr double kDifferenceStep = 1e-6;

// The unknowns are the leaders' variables and the multipliers of their rows.
class LeaderConditions final : public ComplementarityProblem {
 public:
  struct Outcome {
    Vector choices;
    Equilibrium replies;
    Matrix jacobian;  // of the quantities
    Vector sizes;
  };

  LeaderConditions(EquilibriumMap& map, const LeaderProblem& problem, const Layout& game,
                   const Followers& followers, const Equilibrium& replies)
      : ComplementarityProblem(map.free.size(), static_cast<int>(problem.rows.size()),
                               map.model.precision()),
        map_(map),
        costs_(static_cast<Index>(followers.leaders().size())),
        shares_(Matrix::Zero(costs_ + multipliers(), variables())) {
    lower_.setConstant(variables() + multipliers(), -kInfinity);
    upper_.setConstant(lower_.size(), kInfinity);
    lower_.head(variables()) = map.free.lower;
    upper_.head(variables()) = map.free.upper;
    lower_.segment(variables(), problem.inequalities).setZero();
    const Vector start = map.position();
    for (Index j = 0; j < variables(); ++j) {
      if (map.free.is_integer(j)) lower_[j] = upper_[j] = start[j];
    }
    const std::vector<int>& leaders = followers.leaders();
    Index first = 0;
    for (Index k = 0; k < costs_; ++k) {
      auto own =
          shares_.middleCols(first, static_cast<Index>(followers.choices_of(leaders[k]).size()));
      own.row(k).setOnes();
      for (int row = 0; row < multipliers(); ++row) {
        const int owner = game.owner_of_row(problem.rows[row]);
        if (owner < 0) own.row(costs_ + row).setConstant(1 / game.weights[leaders[k]]);
        if (owner == leaders[k]) own.row(costs_ + row).setOnes();
      }
      first += own.cols();
    }
    unit_ = sizes_of(start);
    last_.replies = replies;
    jacobian_.pattern =
        std::make_shared<const SparsePattern>(SparsePattern::dense(static_cast<int>(size())));
    jacobian_.values.resize(size() * size());
  }

  const Outcome& last() const { return last_; }

  bool residual(const Vector& z, Vector& f) override {
    ++residual_count_;
    z_ = z;
    Outcome outcome;
    if (!play(z.head(variables()), outcome)) {
      f.setConstant(size(), kNaN);
      return false;
    }
    last_ = std::move(outcome);
    f = equations(last_, z);
    return f.allFinite();
  }

  SparseRows& raw_jacobian() override {
    Eigen::Map<Matrix> transposed(jacobian_.values.data(), size(), size());
    const Vector centre = equations(last_, z_);
    for (Index k = 0; k < size(); ++k) {
      const auto along = [&](double change) -> Vector {
        const Vector z = z_ + change * Vector::Unit(size(), k);
        if (k >= variables()) return equations(last_, z);
        Outcome moved;
        return play(z.head(variables()), moved) ? equations(moved, z) : kNaN * centre;
      };
      // The equations are linear in the multipliers.
      const double step = k >= variables() ? 1
                                           : kDifferenceStep * precision().distance_loss *
                                                 std::max(unit_[k], std::abs(z_[k]));
      transposed.row(k) =
          vector_slope(along, 0, centre, {step, false, z_[k] - lower_[k], upper_[k] - z_[k]});
    }
    return jacobian_;
  }

  Vector noise() override {
    Vector sizes(size());
    sizes.head(variables()) = shares_.topRows(costs_)
                                  .transpose()
                                  .lazyProduct(last_.sizes.head(costs_))
                                  .cwiseQuotient(unit_);
    sizes.tail(multipliers()) = last_.sizes.tail(multipliers());
    return 1e-13 * precision().residual_loss * sizes;
  }

 private:
  bool play(ConstVectorRef choices, Outcome& outcome) {
    map_.move_to(choices);
    const SolveOptions options = map_.accurate_options(0);
    const Solution& found = map_.solve(last_.replies.z, options, true);
    if (found.status != Status::kSolved) return false;
    outcome.choices = choices;
    outcome.replies = {last_.replies.z, options.tolerance, found.point.z,
                       map_.values(found.point.z)};
    if (!outcome.replies.quantities.allFinite()) return false;
    TotalDerivative derivative(map_, outcome.replies.z, outcome.replies.quantities, unit_);
    Matrix moves;
    outcome.jacobian = quantity_jacobian(map_, derivative, outcome.replies.z, unit_, moves);
    outcome.sizes = derivative.sizes();
    return true;
  }

  Vector equations(const Outcome& outcome, const Vector& z) const {
    Vector weights = Vector::Ones(costs_ + multipliers());
    weights.tail(multipliers()) = z.tail(multipliers());
    Vector f(size());
    f.head(variables()) = shares_.cwiseProduct(outcome.jacobian).transpose().lazyProduct(weights);
    f.tail(multipliers()) = -outcome.replies.quantities.tail(multipliers());
    return f;
  }

  EquilibriumMap& map_;
  Index costs_;
  Matrix shares_;  // how much each quantity counts in the Lagrangian of each variable's owner
  Vector unit_;
  Vector z_;
  Outcome last_;
  SparseRows jacobian_;
};

}  // namespace

bool solve_leader_conditions(Followers& followers, const SolveGame& solve, const Layout& game,
                             const SearchLimits& limits, const Poll& poll, Equilibrium& replies) {
  const LeaderProblem problem = followers.problem_of(followers.leaders());
  const Flags& integer = problem.free.integer;
  const auto continuous = problem.free.size() - std::count(integer.begin(), integer.end(), 1);
  if (problem.free.size() > kMostVariables || continuous == 0) return false;
  Model& model = followers.model();
  const Poll timed = [&] {
    poll();
    limits.deadline.check();
  };
  EquilibriumMap map(model, solve, problem.free, problem.quantities, timed);
  LeaderConditions conditions(map, problem, game, followers, replies);
  const Vector start = map.position();
  const double tolerance = SolveOptions().tolerance * model.precision().distance_loss;
  bool is_solved = false;
  try {
    is_solved = polish_stationary_point(conditions, conditions.unknowns_at(start), timed, tolerance)
                    .size() > 0;
  } catch (const LimitReached&) {
    is_solved = false;
  }
  if (is_solved) replies = conditions.last().replies;
  map.move_to(is_solved ? conditions.last().choices : start);
  return is_solved;
}

}  // namespace gne
