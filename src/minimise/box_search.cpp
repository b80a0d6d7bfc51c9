#include "minimise/box_search.h"

#include <optional>

#include "minimise/box_bounder.h"
#include "minimise/box_splitting.h"
#include "minimise/branch_and_bound.h"
#include "minimise/local_descent.h"
#include "minimise/shaving.h"

namespace gne {

namespace {

// With fewer variables, splitting is cheaper than shaving.
constexpr int kLeastShavedVariables = 3;
constexpr Index kFirstBoxDescent = 32;  // boxes that stay open
constexpr Index kPatience = 64;  // boxes, and four times as many for each variable that is split
constexpr int kMostSplitVariables = 6;
// The most entries that the Hessians of all nodes may have together.
constexpr double kMostHessianEntries = 2e7;

struct Cell {
  Box box;
  int depth = 0;
  int next_shave = 0;  // the depth at which it is due
};

class BoxSearch : public SearchSteps<Cell> {
 public:
  BoxSearch(Incumbent& best, Budget& budget)
      : best_(best),
        problem_(best.problem),
        budget_(budget),
        size_(problem_.variables()),
        shaver_(best, budget),
        descent_(best) {
    price_rows();
  }

  double run();

  bool contract(Cell& cell) override;
  double bound(Cell& cell, double inherited) override;
  void find_incumbents(const Cell& cell) override;
  double cutoff() const override { return best_.search_cutoff(); }
  void branch(const Cell& cell, std::vector<Cell>& parts) override;
  std::size_t heap_bytes(const Cell& /*cell*/) const override {
    return sizeof(Interval) * (size_ + 1);
  }

 private:
  // What is known of the cell in hand.
  struct Findings {
    double least = -kInfinity;   // of the cost
    bool is_inside = false;      // every row holds all over it
    bool is_continuous = false;  // the cost is so
    bool is_singular = false;    // it may have a pole
    bool is_resolved = false;    // its bound is as near its least value as rounding allows
    int concave = -1;            // a variable in which the cost is least at an end
  };

  void price_rows();
  bool may_be_feasible(const Box& box, int order);
  bool move_to_faces(Box& box);
  double bound_at_point(const Box& box);
  int most_telling_variable(const Cell& cell) const;

  Incumbent& best_;
  const Minimisation& problem_;
  Budget& budget_;
  int size_;
  Graph priced_graph_;  // the problem's, with the Lagrangian
  Term lagrangian_;
  std::optional<BoxBounder> bounder_;
  Shaver shaver_;
  LocalDescent descent_;
  std::vector<std::vector<double>> breakpoints_;  // found at the first split
  Findings cell_;
  Box slopes_;  // of the cost, over the cell in hand
};

void BoxSearch::price_rows() {
  lagrangian_ = problem_.cost;
  if (!problem_.rows.empty()) {
    priced_graph_ = problem_.graph;
    Terms terms = lagrangian_terms(problem_, best_.multipliers);
    lagrangian_ = priced_graph_.sum(terms);
  }
  Terms roots = problem_.roots();
  roots.push_back(lagrangian_);
  bounder_.emplace(problem_.rows.empty() ? problem_.graph : priced_graph_, roots, best_, budget_);
}

// Evaluates the box, and notes what its ranges show.
bool BoxSearch::may_be_feasible(const Box& box, int order) {
  bounder_->evaluate(box, moving_inputs(box), order);
  const Jets& jets = bounder_->jets();
  cell_ = {jets.value(problem_.cost).lower, true,
           jets.regularity(problem_.cost) == Regularity::kContinuous};
  const bool is_broken = jets.regularity(problem_.cost) == Regularity::kBroken;
  cell_.is_singular = is_broken && jets.undecided().empty();
  for (int row = 0; row < problem_.row_count(); ++row) {
    const Interval range = jets.value(problem_.rows[row]);
    const Interval limits = problem_.limits[row];
    if (intersection(range, limits).is_empty()) return false;
    cell_.is_inside = cell_.is_inside && limits.contains(range.lower) &&
                      limits.contains(range.upper) &&
                      jets.regularity(problem_.rows[row]) == Regularity::kContinuous;
  }
  return !jets.value(problem_.cost).is_empty();
}

// A cost that is monotone or concave in a variable is least at an end of its range. Returns whether
// the box has changed.
bool BoxSearch::move_to_faces(Box& box) {
  if (!cell_.is_inside || !cell_.is_continuous) return false;
  bool has_moved = false;
  for (int j = 0; j < size_; ++j) {
    if (box[j].is_point() || !box[j].is_finite()) continue;
    const Interval slope = bounder_->jets().gradient(problem_.cost, j);
    if (slope.lower >= 0 || slope.upper <= 0) {
      box[j] = exactly(slope.lower >= 0 ? box[j].lower : box[j].upper);
      has_moved = true;
    } else if (bounder_->jets().hessian(problem_.cost, j, j).upper <= 0) {
      cell_.concave = j;
    }
  }
  return has_moved;
}

bool BoxSearch::contract(Cell& cell) {
  // Values alone are far cheaper than a Hessian, and often enough.
  if (size_ > 1) {
    if (!may_be_feasible(cell.box, 0)) return false;
    if (cell_.least >= cutoff()) return true;
  }
  if (size_ >= kLeastShavedVariables && cell.depth >= cell.next_shave) {
    cell.next_shave = cell.depth + (shaver_.shave(cell.box, *bounder_) ? 1 : 2 * size_);
  }
  do {
    if (!may_be_feasible(cell.box, 2)) return false;
  } while (cell_.least < cutoff() && move_to_faces(cell.box));
  return true;
}

// A single point counts with its range, which covers the user's own order of operations. Only the
// incumbent counts with its value, since it cannot beat itself; unless rounding may decide a gate
// there, or the edge of a domain.
double BoxSearch::bound_at_point(const Box& box) {
  const Vector point = bounder_->middle(box);
  best_.offer(point);
  const Jets& jets = bounder_->jets();
  const bool is_close_call =
      !jets.undecided().empty() || jets.regularity(problem_.cost) == Regularity::kConvexDomain;
  cell_.is_resolved = true;
  return best_.exists() && point == best_.at && !is_close_call ? best_.cost : cell_.least;
}

double BoxSearch::bound(Cell& cell, double inherited) {
  if (cell_.least >= cutoff() || cell_.concave >= 0) return cell_.least;
  if (moving_inputs(cell.box) == 0) return bound_at_point(cell.box);
  slopes_.resize(size_);
  for (int j = 0; j < size_; ++j) slopes_[j] = bounder_->jets().gradient(problem_.cost, j);
  const BoxBounder::Bound of_cost = bounder_->bound(problem_.cost, cell.box);
  cell_.is_resolved = cell_.is_inside && of_cost.is_sharp;
  cell_.least = std::fmax(inherited, std::fmax(cell_.least, of_cost.least));
  if (cell_.least < cutoff() && !cell_.is_inside && lagrangian_.node != problem_.cost.node) {
    bounder_->evaluate(cell.box, moving_inputs(cell.box), 2);
    cell_.least = std::fmax(cell_.least, bounder_->bound(lagrangian_, cell.box).least);
  }
  return cell_.least;
}

// The middle of a box seldom meets a binding row, and gives no multipliers.
void BoxSearch::find_incumbents(const Cell& cell) {
  if (problem_.rows.empty() || !descent_.is_due(kFirstBoxDescent)) return;
  if (descent_.run(bounder_->middle(cell.box), budget_)) price_rows();
}

// The one whose range adds most to the uncertainty of the bound.
int BoxSearch::most_telling_variable(const Cell& cell) const {
  int chosen = -1;
  double largest = -1;
  for (int turn = 0; turn < size_; ++turn) {
    // Ties, such as infinite ranges of slopes, take turns.
    const int j = (turn + cell.depth) % size_;
    const Interval range = cell.box[j];
    if (range.is_point()) continue;
    const double slope = cell_.is_inside ? slopes_[j].width() : slopes_[j].magnitude();
    const bool takes_turn = !cell_.is_inside && (cell.depth / size_) % 2 == 0;
    const double change = takes_turn || !range.is_finite() ? kInfinity : slope * range.width();
    if (chosen < 0 || change > largest) {
      chosen = j;
      largest = change;
    }
  }
  return chosen;
}

void BoxSearch::branch(const Cell& cell, std::vector<Cell>& parts) {
  const auto cut = [&](int j, double last_below, double first_above) {
    for (Interval half :
         {Interval{cell.box[j].lower, last_below}, {first_above, cell.box[j].upper}}) {
      // Past the largest number, that number stands for the rest.
      if (half.lower >= kLargestNumber) half.upper = half.lower;
      if (half.upper <= -kLargestNumber) half.lower = half.upper;
      parts.push_back({cell.box, cell.depth + 1, cell.next_shave});
      parts.back().box[j] = half;
    }
  };
  // Adding 0 turns -0, which follows the last negative number, into the 0 that a user would write.
  const auto cut_after = [&](int j, double at) { cut(j, at, std::nextafter(at, kInfinity) + 0.0); };
  if (cell_.is_resolved) return;
  if (const int j = cell_.concave; j >= 0) return cut(j, cell.box[j].lower, cell.box[j].upper);
  if (breakpoints_.empty()) breakpoints_ = find_breakpoints(problem_.graph);
  for (int turn = 0; turn < size_; ++turn) {
    const int j = (turn + cell.depth) % size_;
    const Interval range = cell.box[j];
    const std::vector<double>& points = breakpoints_[j];
    const auto first = std::lower_bound(points.begin(), points.end(), range.lower);
    const auto last = std::lower_bound(first, points.end(), range.upper);
    if (first != last) return cut_after(j, first[(last - first) / 2]);
    // Halving would take a thousand steps to set apart a singularity at 0.
    const bool is_singular =
        cell_.is_singular || (!cell_.is_continuous && cell_.least == -kInfinity);
    if (is_singular && range.contains(0) && !range.is_point() && range.is_finite()) {
      return cut_after(j, range.lower < 0 ? std::nextafter(0.0, -1.0) : 0);
    }
  }
  const int j = most_telling_variable(cell);
  const Interval range = cell.box[j];
  const double at = std::max(range.lower, split_point(range, best_.unit(j)));
  if (at > range.lower && at < range.upper) return cut(j, at, at);
  cut_after(j, at < range.upper ? at : std::nextafter(range.upper, -kInfinity));
}

double BoxSearch::run() {
  SearchOptions options;
  options.patience = kPatience << (2 * std::min(size_, kMostSplitVariables));
  const double bound = branch_and_bound(Cell{problem_.box}, *this, budget_, options).lower_bound;
  return std::min({bound, shaver_.least_dropped(), best_.cost});
}

}  // namespace

bool affords_box_search(const Minimisation& problem, Budget& budget) {
  // Splitting takes about so many boxes for each variable, multiplied together. Shaving takes
  // about so many slices for each, added up, which cost this much for each operation.
  constexpr double kBoxesPerVariable = 8;
  constexpr double kSlicesPerVariable = 200;
  constexpr double kSliceWork = 12;
  const int size = problem.variables();
  const double box_work = problem.size() * (size + 2) * (size + 2);
  const double work = std::min(std::pow(kBoxesPerVariable, size) * box_work,
                               kSlicesPerVariable * size * kSliceWork * problem.size());
  return size <= kMaxJetInputs && box_work <= 2 * kMostHessianEntries && budget.affords(work);
}

double search_boxes(Incumbent& best, Budget& budget) { return BoxSearch(best, budget).run(); }

}  // namespace gne
