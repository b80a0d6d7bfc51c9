#include "certify/multistart.h"

#include <array>
#include <optional>

#include "graph/evaluate.h"
#include "problem/recording.h"
#include "problem/starts.h"

namespace gne {

namespace {

constexpr std::size_t kMostValleys = 6;
// Between neighbouring points, when all variables move and when one does.
constexpr std::array kJointRatios{1.6, 3.5, 60.0};
constexpr double kSingleRatio = 2;
// A batch costs about as much as so many evaluations of a graph.
constexpr double kBatchWork = 2;
// A fall by less than this share of the cost may be rounding.
constexpr double kLeastFall = 1e-9;
// A batch has this many points on each side of the choice.
constexpr int kSidePoints = kBatchSize / 2;

class ValleyFinder {
 public:
  ValleyFinder(PlayerProblem& problem, const Vector& choice, const Vector& targets)
      : problem_(problem), choice_(choice), targets_(targets), rows_(targets.size()) {
    if (problem.recording() != nullptr) values_.emplace(problem.recording()->graph);
    cost_ = problem.evaluate(choice, 0, rows_);
  }

  // The k-th point on each side is where a variable of size `way` is ratio^k times, or over, that.
  void look_along(const Vector& way, double ratio);
  std::vector<Vector> lowest();

 private:
  struct Valley {
    double cost;
    Vector at;
  };

  BatchColumn feasible_costs(const Batch& points);

  PlayerProblem& problem_;
  const Vector& choice_;
  const Vector& targets_;
  Vector rows_;
  double cost_;
  std::optional<BatchValues> values_;
  std::vector<Valley> valleys_;
};

BatchColumn ValleyFinder::feasible_costs(const Batch& points) {
  BatchColumn costs;
  if (values_) {
    values_->evaluate(points);
    const Recording& recording = *problem_.recording();
    costs = values_->of(recording.costs[0]);
    for (Index row = 0; row < targets_.size(); ++row) {
      costs = (values_->of(recording.rows[row]) <= targets_[row]).select(costs, kInfinity);
    }
  }
  for (int k = 0; k < kBatchSize && !values_; ++k) {
    costs[k] = problem_.evaluate(points.row(k).transpose(), 0, rows_);
    if (!(rows_.array() <= targets_.array()).all()) costs[k] = kInfinity;
  }
  return costs.isNaN().select(kInfinity, costs);
}

void ValleyFinder::look_along(const Vector& way, double ratio) {
  const Layout& layout = problem_.layout();
  Batch points(kBatchSize, choice_.size());
  for (int k = 0; k < kBatchSize; ++k) {
    const double factor = std::pow(ratio, k < kSidePoints ? k + 1 : kSidePoints - 1 - k);
    points.row(k) = (choice_ + (factor - 1) * way).cwiseMax(layout.lower).cwiseMin(layout.upper);
  }
  const BatchColumn costs = feasible_costs(points);
  for (const int first : {0, kSidePoints}) {
    int lowest = -1;
    for (int k = first; k < first + kSidePoints; ++k) {
      const double before = k == first ? cost_ : costs[k - 1];
      const bool falls = costs[k] + kLeastFall * std::abs(costs[k]) < before;
      if (falls && (lowest < 0 || costs[k] < costs[lowest])) lowest = k;
    }
    if (lowest >= 0) valleys_.push_back({costs[lowest], points.row(lowest)});
  }
  std::stable_sort(valleys_.begin(), valleys_.end(),
                   [](const Valley& a, const Valley& b) { return a.cost < b.cost; });
  valleys_.resize(std::min(valleys_.size(), kMostValleys));
}

std::vector<Vector> ValleyFinder::lowest() {
  std::vector<Vector> points;
  points.reserve(valleys_.size());
  for (Valley& valley : valleys_) points.push_back(std::move(valley.at));
  return points;
}

}  // namespace

std::vector<Vector> find_descent_starts(PlayerProblem& problem, const Vector& choice,
                                        const Vector& targets, double work, Budget& budget) {
  const double line_work = work * (problem.recording() != nullptr ? kBatchWork : kBatchSize);
  if (!budget.buy(kJointRatios.size() * line_work)) return {};
  ValleyFinder finder(problem, choice, targets);
  const Vector ways = (choice.array() != 0).select(choice, sizes_of(choice));
  // A firm that would gain by serving only its keenest buyers must raise all its prices.
  for (const double ratio : kJointRatios) finder.look_along(ways, ratio);
  const bool affords_each = budget.buy(static_cast<double>(choice.size()) * line_work);
  for (Index j = 0; affords_each && j < choice.size(); ++j) {
    budget.poll()();
    finder.look_along(ways[j] * Vector::Unit(choice.size(), j), kSingleRatio);
  }
  return finder.lowest();
}

}  // namespace gne
