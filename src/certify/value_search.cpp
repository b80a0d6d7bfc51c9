#include "certify/reply_search.h"
#include "minimise/integer/integer_minimum.h"
#include "minimise/integer/program.h"
#include "problem/narrowed_problem.h"

namespace gne {

namespace {

constexpr int kMostPasses = 100;
constexpr double kShortRange = 32;
// About what a descent in the continuous variables takes.
constexpr double kEvaluationsOfDescent = 200;

class ValueSearch {
 public:
  ValueSearch(PlayerProblem& problem, const Vector& choice, const Vector& targets,
              GlobalMinimum known, Budget& budget)
      : problem_(problem),
        layout_(problem.layout()),
        domains_(domains_of(layout_)),
        targets_(targets),
        budget_(budget),
        work_(evaluation_work(problem)),
        rows_(targets.size()),
        tolerances_(targets.cwiseAbs()),
        best_(std::move(known)),
        violation_(best_.cost < kInfinity ? 0 : kInfinity) {
    // A row's rounding is judged by its values on either side of the choice.
    for (const double side : {-1.0, 1.0}) {
      const Vector end = layout_.nearest_whole(choice + side * choice.cwiseAbs().cwiseMax(1));
      problem.evaluate(end, 0, rows_);
      tolerances_ += rows_.array().isFinite().select(kRowRounding * rows_.cwiseAbs(), 0);
    }
  }

  GlobalMinimum run() {
    const bool is_mixed = layout_.has_continuous();
    offer(best_.at);
    if (count_choices(domains_) * work_ * (is_mixed ? kEvaluationsOfDescent : 1) <=
        budget_.left()) {
      Vector x = best_.at;
      for (int j = 0; j < x.size(); ++j) {
        if (domains_[j].is_integer) x[j] = domains_[j].range.lower;
      }
      do {
        offer(x);
      } while (next_choice(domains_, x));
      best_.is_closed = !is_mixed;
      if (!is_mixed) best_.lower_bound = best_.cost;
    } else {
      for (int pass = 0; pass < kMostPasses && (move_singly() || move_in_pairs()); ++pass) {
        if (budget_.left() <= 0 && best_.cost < kInfinity) break;
      }
      best_.runs_off = best_.runs_off || best_.at.cwiseAbs().maxCoeff() > kLargestWhole / 4;
    }
    return best_;
  }

 private:
  // While nothing feasible is known, a smaller violation is an improvement.
  bool take(const Vector& x, double cost, double violation) {
    const bool is_better =
        violation == 0 ? cost < best_.cost : violation < violation_ && cost < kInfinity;
    if (!is_better) return false;
    violation_ = violation;
    best_.at = x;
    if (violation == 0) best_.cost = cost;
    return true;
  }

  bool offer(const Vector& x) {
    budget_.spend(work_);
    const double cost = problem_.evaluate(x, 0, rows_);
    double violation = 0;
    for (int row = 0; row < rows_.size(); ++row) {
      violation += std::max(layout_.violation(row, rows_[row]) - tolerances_[row], 0.0);
    }
    bool improves = take(x, cost, violation);
    if (layout_.has_continuous()) {
      Budget share = budget_.part(1 / (1 + count_choices(domains_)));
      budget_.spend(kEvaluationsOfDescent * work_);
      const ConstrainedMinimum found = search_reply(
          *narrowed_problem(problem_, layout_.with_integers_at(x)), x, targets_, {}, share);
      if (found.feasible && take(found.at, found.cost, 0)) {
        improves = true;
        best_.runs_off = found.unbounded;
      }
    }
    return improves;
  }

  bool offer_step(std::initializer_list<Coefficient> step) {
    Vector x = best_.at;
    for (const auto [j, length] : step) {
      x[j] = domains_[j].range.nearest(x[j] + length);
      if (!domains_[j].is_integer || x[j] == best_.at[j] || std::abs(x[j]) > kLargestWhole)
        return false;
    }
    return offer(x);
  }

  // Steps of 1 are tried whatever the budget, unless each needs a descent.
  bool move_singly() {
    bool has_moved = false;
    const bool is_mixed = layout_.has_continuous();
    for (int j = 0; j < layout_.variables() && (!is_mixed || budget_.left() > 0); ++j) {
      const double longest = std::min(domains_[j].range.width(), kLargestWhole);
      for (double length = 1; length <= longest && (length == 1 || budget_.left() > 0);
           length = length < kShortRange ? length + 1 : 2 * length) {
        has_moved = offer_step({{j, length}}) || offer_step({{j, -length}}) || has_moved;
      }
    }
    return has_moved;
  }

  bool move_in_pairs() {
    bool has_moved = false;
    for (int j = 0; j < layout_.variables() && budget_.spend(layout_.variables()); ++j) {
      for (int k = 0; k < j && budget_.left() > 0; ++k) {
        for (const double side : {-1.0, 1.0}) {
          has_moved = offer_step({{j, side}, {k, -side}}) || offer_step({{j, side}, {k, side}}) ||
                      has_moved;
        }
      }
    }
    return has_moved;
  }

  PlayerProblem& problem_;
  const Layout& layout_;
  Domains domains_;
  const Vector& targets_;
  Budget& budget_;
  double work_;
  Vector rows_;
  Vector tolerances_;
  GlobalMinimum best_;
  double violation_;
};

}  // namespace

GlobalMinimum search_integer_reply(PlayerProblem& problem, const Vector& choice,
                                   const Vector& targets, GlobalMinimum known, Budget& budget) {
  return ValueSearch(problem, choice, targets, std::move(known), budget).run();
}

}  // namespace gne
