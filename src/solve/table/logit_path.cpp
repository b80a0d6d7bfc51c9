#include "solve/table/logit_path.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "linalg/dense_lu.h"

namespace gne {

namespace {

constexpr int kMostPathSteps = 100000;
constexpr int kMostCorrections = 8;
// A step is kept only if it is plainly on the same branch: no probability is predicted to move by
// more than the first of these, nor corrected by more than the second, and the direction turns by
// less than the angle with this cosine.
constexpr double kLongestMove = 0.1;
constexpr double kLongestCorrection = 0.01;
constexpr double kLeastCosine = 0.97;
// Steps are relative to 1 + the precision. One this short crosses a bifurcation, and stays on the
// branch that goes straight on.
constexpr double kStepOverBifurcation = 1e-6;
constexpr double kShortestStep = 1e-13;

// A point holds the logarithms of the probabilities, a normalising constant for each player, and
// last the precision. The equations are, for each action and for each player,
//   log(probability) - log_prior - precision * expected payoff + constant = 0,
//   sum of probabilities - 1 = 0.
class LogitPath {
 public:
  LogitPath(const PayoffTable& table, const Vector& log_prior, const Poll& poll)
      : table_(table),
        log_prior_(log_prior),
        poll_(poll),
        players_(static_cast<Index>(table.size())),
        actions_(log_prior.size()),
        last_(actions_ + players_) {
    for (const Matrix& payoffs : table) first_.push_back(first_.back() + payoffs.rows());
  }

  Vector follow(double precision) {
    Place here = *correct(origin(), Vector::Unit(last_ + 1, last_));
    double step = 0.1;
    for (int count = 0; count < kMostPathSteps && here.point[last_] < precision; ++count) {
      const double scale = 1 + std::abs(here.point[last_]);
      if (step < kShortestStep * scale) break;
      std::optional<Place> next = advance(here, step, precision);
      const bool may_have_jumped =
          next && next->orientation != here.orientation && step > kStepOverBifurcation * scale;
      if (!next || may_have_jumped) {
        step /= 2;
        continue;
      }
      here = std::move(*next);
      step *= here.corrections <= 3 ? 2 : 1.2;
    }
    return probabilities(here.point);
  }

 private:
  struct Place {
    Vector point;
    Vector tangent;
    int orientation;  // the sign of the bordered Jacobian, which changes only at a bifurcation
    int corrections;
  };

  Vector probabilities(const Vector& point) const {
    return point.head(actions_).unaryExpr([](double value) { return std::exp(value); });
  }

  double distance(const Vector& a, const Vector& b) const {
    return (probabilities(a) - probabilities(b)).cwiseAbs().maxCoeff();
  }

  Vector origin() const {
    Vector point = Vector::Zero(last_ + 1);
    for (Index i = 0; i < players_; ++i) {
      const auto prior = log_prior_.segment(first_[i], table_[i].rows()).array();
      point[actions_ + i] = std::log(prior.exp().sum());
      point.segment(first_[i], prior.size()) = prior - point[actions_ + i];
    }
    return point;
  }

  // One step of the predictor and the corrector. A step that would pass `precision` ends on it.
  std::optional<Place> advance(const Place& from, double step, double precision) {
    const bool is_last = from.point[last_] + step * from.tangent[last_] >= precision;
    if (is_last) step = (precision - from.point[last_]) / from.tangent[last_];
    const Vector predicted = from.point + step * from.tangent;
    if (!(distance(predicted, from.point) <= kLongestMove)) return std::nullopt;
    std::optional<Place> place =
        correct(predicted, is_last ? Vector::Unit(last_ + 1, last_) : from.tangent);
    if (!place || !(distance(place->point, predicted) <= kLongestCorrection) ||
        !(place->tangent.dot(from.tangent) >= kLeastCosine)) {
      return std::nullopt;
    }
    if (is_last) place->point[last_] = precision;
    return place->point[last_] <= precision ? place : std::nullopt;
  }

  // Newton's method within the plane through `point` that is orthogonal to `normal`.
  std::optional<Place> correct(Vector point, const Vector& normal) {
    double longest = kInfinity;
    for (int count = 1; count <= kMostCorrections; ++count) {
      poll_();
      Vector change = linearise(point);
      jacobian_.row(last_) = normal;
      // The logarithms grow with the precision, and so does their rounding error.
      const double noise = 1e-12 + 64 * kEpsilon * point.cwiseAbs().maxCoeff();
      const bool is_on_path = change.cwiseAbs().maxCoeff() <= noise;
      if (!lu_.factor(jacobian_, poll_)) return std::nullopt;
      if (is_on_path) {
        Vector tangent = Vector::Unit(last_ + 1, last_);
        lu_.solve_in_place(tangent);
        return Place{std::move(point), tangent.normalized(), lu_.sign_of_determinant(), count - 1};
      }
      lu_.solve_in_place(change);
      if (!(change.norm() < longest)) return std::nullopt;
      longest = change.norm() / 2;
      point -= change;
    }
    return std::nullopt;
  }

  // Returns the equations' values, with a 0 after them, and sets their rows of the Jacobian.
  Vector linearise(const Vector& point) {
    const Vector p = probabilities(point);
    const double precision = point[last_];
    Vector values = Vector::Zero(last_ + 1);
    jacobian_.setZero(last_ + 1, last_ + 1);
    for (Index i = 0; i < players_; ++i) {
      const Index first = first_[i];
      const Index own = table_[i].rows();
      auto rows = jacobian_.middleRows(first, own);
      const Vector expected = expect(i, p, rows.leftCols(actions_));
      values.segment(first, own).array() =
          (point.segment(first, own) - log_prior_.segment(first, own) - precision * expected)
              .array() +
          point[actions_ + i];
      values[actions_ + i] = p.segment(first, own).sum() - 1;
      for (Index b = 0; b < actions_; ++b) rows.col(b) *= -precision * p[b];
      rows.middleCols(first, own).setIdentity();
      rows.col(actions_ + i).setOnes();
      rows.col(last_) = -expected;
      jacobian_.row(actions_ + i).segment(first, own) = p.segment(first, own);
    }
    return values;
  }

  // The expected payoff of each action of player i. `slopes` gets their derivatives in the rivals'
  // probabilities. The rivals are averaged out from the last, so the table shrinks at each step.
  Vector expect(Index i, const Vector& p, Eigen::Ref<Matrix> slopes) const {
    using View = Eigen::Map<const Matrix>;
    const Index own = table_[i].rows();
    // For each player, the probabilities of the profiles of i's rivals before it.
    std::vector<Vector> earlier{Vector::Ones(1)};
    for (Index j = 0; j + 1 < players_; ++j) {
      const Matrix joint =
          earlier.back() *
          (j == i ? Vector::Ones(1) : Vector(p.segment(first_[j], table_[j].rows()))).transpose();
      earlier.emplace_back(View(joint.data(), joint.size(), 1));
    }
    Vector averaged = table_[i].col(0);
    const double* payoffs = table_[i].data();
    for (Index j = players_ - 1; j >= 0; --j) {
      if (j == i) continue;
      const Index profiles = earlier[j].size();
      const Index theirs = table_[j].rows();
      for (Index b = 0; b < theirs; ++b) {
        slopes.col(first_[j] + b) = View(payoffs + b * own * profiles, own, profiles) * earlier[j];
      }
      averaged = (View(payoffs, own * profiles, theirs) * p.segment(first_[j], theirs)).eval();
      payoffs = averaged.data();
    }
    return averaged;
  }

  const PayoffTable& table_;
  const Vector& log_prior_;
  const Poll& poll_;
  Index players_;
  Index actions_;
  Index last_;                   // the position of the precision
  std::vector<Index> first_{0};  // the position of each player's first action
  Matrix jacobian_;
  DenseLu lu_;
};

}  // namespace

Vector follow_logit_path(const PayoffTable& table, const Vector& log_prior, double precision,
                         const Poll& poll) {
  // Only the product of the precision and the payoffs matters, and steps suit payoffs of about 1.
  PayoffTable scaled = table;
  double unit = 0;
  for (Matrix& payoffs : scaled) {
    payoffs.rowwise() -= payoffs.colwise().maxCoeff().eval();
    unit = std::max(unit, -payoffs.minCoeff());
  }
  for (Matrix& payoffs : scaled) payoffs /= unit > 0 ? std::copysign(unit, precision) : 1;
  return LogitPath(scaled, log_prior, poll).follow(std::abs(precision) * unit);
}

}  // namespace gne
