#include "minimise/branch_and_price.h"

#include <optional>

#include "methods/dual_simplex.h"
#include "minimise/box_search.h"
#include "minimise/box_splitting.h"
#include "minimise/branch_and_bound.h"
#include "minimise/local_descent.h"
#include "minimise/reformulations.h"
#include "problem/layout.h"

namespace gne {

namespace {

constexpr int kMostBlockVariables = 3;
constexpr int kMostMasterRows = 400;
constexpr int kMostPricings = 60;
constexpr Index kPricingPatience = 64;  // subproblems
constexpr Index kFirstDescent = 16;     // subproblems
// What the master program charges for breaking a row by its whole spread, in spreads of the cost.
constexpr double kPenalty = 1e4;
// Branching is due once more pricing could close at most this share of the gap to the cutoff.
constexpr double kTailShare = 0.3;

// A point of one block.
struct Column {
  int block;
  Vector at;
  double cost;
  Vector rows;  // its part of each row of the whole problem
};

struct Subproblem {
  Box box;
  Vector multipliers;
  std::vector<Column> columns;
};

// The best prices for the columns so far. With the first column of each block as its origin, it
// maximises slopes' prices + the sum of each block's least priced cost. So it has a row for each
// column, whose multiplier is the column's weight in the mixture.
struct Master {
  std::vector<Column> origins;
  Vector slopes;
  double constant;
  DualSimplex program;

  void add(const Column& column) {
    const Column& origin = origins[column.block];
    LinearForm excess{origin.cost - column.cost, {}};
    for (int row = 0; row < slopes.size(); ++row) {
      const double weight = origin.rows[row] - column.rows[row];
      if (weight != 0) excess.entries.push_back({row, weight});
    }
    excess.entries.push_back({static_cast<int>(slopes.size()) + column.block, 1});
    program.add_row(std::move(excess), false, 0);
  }

  double value() const {
    const Vector x = program.point();
    return constant + slopes.dot(x.head(slopes.size())) + x.tail(x.size() - slopes.size()).sum();
  }
};

class BranchAndPrice : public SearchSteps<Subproblem> {
 public:
  BranchAndPrice(Incumbent& best, Minimisation lifted, Budget& budget)
      : best_(best), budget_(budget), lifted_(std::move(lifted)), descent_(best) {}

  double run();

  bool contract(Subproblem& node) override;
  double bound(Subproblem& node, double inherited) override;
  void find_incumbents(const Subproblem& node) override;
  double cutoff() const override { return best_.search_cutoff(); }
  void branch(const Subproblem& node, std::vector<Subproblem>& parts) override;
  std::size_t heap_bytes(const Subproblem& node) const override;

 private:
  int blocks() const { return static_cast<int>(blocks_.parts.size()); }
  Box box_of(int block, const Box& box) const;
  Vector mean_of(int block) const { return entries_at(mean_, blocks_.parts[block].variables); }
  void add_column(int block, const Vector& at, std::vector<Column>& columns);
  double least_of_block(int block, Box box, const Vector& multipliers, double slack, Vector& at);
  bool close_open_sides(Box& box);
  void choose_units(const Box& box);
  double price(Subproblem& node, double slack);
  std::optional<Master> start_master(const std::vector<Column>& columns) const;
  void read_mixture(const DualSimplex& master, Subproblem& node);
  double mixing_error(int block, const Subproblem& node);

  Incumbent& best_;
  Budget& budget_;
  Minimisation lifted_;
  Decomposition blocks_;
  LocalDescent descent_;
  std::vector<std::vector<double>> breakpoints_;
  double cost_unit_ = 0;
  Vector row_units_;
  Vector mean_;                  // of the mixture, in all the variables
  std::vector<Column> mixed_;    // the columns that it uses
  std::vector<double> weights_;  // and their weights
  NodeValues values_;
  bool has_mixture_ = false;  // of the subproblem in hand, on which it is worth branching
};

Box BranchAndPrice::box_of(int block, const Box& box) const {
  Box own;
  for (const int j : blocks_.parts[block].variables) own.push_back(box[j]);
  return own;
}

// Unless the functions are not finite there.
void BranchAndPrice::add_column(int block, const Vector& at, std::vector<Column>& columns) {
  const Part& part = blocks_.parts[block];
  evaluate(part.problem.graph, at, values_);
  Column column{block, at, value_of(part.problem.cost, values_), Vector::Zero(lifted_.row_count())};
  for (std::size_t k = 0; k < part.rows.size(); ++k) {
    column.rows[part.rows[k]] = value_of(part.problem.rows[k], values_);
  }
  if (std::isfinite(column.cost + column.rows.sum())) columns.push_back(std::move(column));
}

// A lower bound on a block's priced cost. The search starts from `at`, and leaves its best there.
double BranchAndPrice::least_of_block(int block, Box box, const Vector& multipliers, double slack,
                                      Vector& at) {
  const Part& part = blocks_.parts[block];
  Minimisation priced{part.problem.graph, {}, {}, {}, std::move(box)};
  Terms terms{part.problem.cost};
  for (std::size_t k = 0; k < part.rows.size(); ++k) {
    terms.push_back(multipliers[part.rows[k]] * part.problem.rows[k]);
  }
  priced.cost = priced.graph.sum(terms);
  Incumbent best(priced, at, {}, {slack, 0});
  Budget share = budget_.part(0.1);
  share.spend(200);
  const double bound = search_boxes(best, share);
  at = best.at;
  return best.runs_off ? -kInfinity : bound;
}

// Cuts off each endless side of a range where its block alone costs too much.
bool BranchAndPrice::close_open_sides(Box& box) {
  constexpr int kMostTries = 12;
  const Vector unpriced = Vector::Zero(lifted_.row_count());
  std::vector<double> least(blocks());
  double total = blocks_.cost_constant;
  for (int block = 0; block < blocks(); ++block) {
    Vector at = mean_of(block);
    total += least[block] = least_of_block(block, box_of(block, box), unpriced, best_.slack(), at);
  }
  for (int block = 0; block < blocks() && std::isfinite(total); ++block) {
    for (const int j : blocks_.parts[block].variables) {
      for (const double side : {-1.0, 1.0}) {
        double& end = side < 0 ? box[j].lower : box[j].upper;
        double reach = mean_[j] != 0 ? std::abs(mean_[j]) : 1;
        for (int count = 0; count < kMostTries && std::isinf(end); ++count, reach *= 4) {
          const double edge = mean_[j] + side * reach;
          Box tail = box;
          (side < 0 ? tail[j].upper : tail[j].lower) = edge;
          Vector at = mean_of(block);
          const double cost =
              least_of_block(block, box_of(block, tail), unpriced, best_.slack(), at);
          if (total - least[block] + cost >= best_.cost) end = edge;
        }
      }
    }
  }
  return tighten_box(lifted_, box) &&
         std::all_of(box.begin(), box.end(), [](Interval range) { return range.is_finite(); });
}

// The spreads of the cost and of each row, along the diagonal of each block's box.
void BranchAndPrice::choose_units(const Box& box) {
  row_units_.setZero(lifted_.row_count());
  for (int block = 0; block < blocks(); ++block) {
    const Box own = box_of(block, box);
    std::vector<Column> columns;
    for (const double share : {0.0, 0.5, 1.0}) {
      Vector at(own.size());
      for (Index k = 0; k < at.size(); ++k) at[k] = own[k].lower + share * own[k].width();
      add_column(block, at, columns);
    }
    for (const Column& column : columns) {
      cost_unit_ += std::abs(column.cost - columns[0].cost);
      row_units_ = row_units_.cwiseMax((column.rows - columns[0].rows).cwiseAbs());
    }
  }
  if (cost_unit_ == 0) cost_unit_ = 1;
  row_units_ = (row_units_.array() > 0).select(row_units_, 1);
}

// The Lagrangian bound at the node's multipliers. Each block's best point becomes a column.
double BranchAndPrice::price(Subproblem& node, double slack) {
  Interval bound = exactly(blocks_.cost_constant);
  for (int row = 0; row < lifted_.row_count(); ++row) {
    double& multiplier = node.multipliers[row];
    // Any price gives a bound, but one that overflows would make every point look undefined.
    const bool is_usable = std::abs(multiplier) < kNearOverflow;
    if (!is_usable || (multiplier < 0 && !lifted_.is_equality(row))) multiplier = 0;
    if (multiplier == 0) continue;
    bound +=
        multiplier * (blocks_.row_constants[row] + exactly(-lifted_.priced_limit(row, multiplier)));
  }
  for (int block = 0; block < blocks(); ++block) {
    Vector at = mean_of(block);
    const double least =
        least_of_block(block, box_of(block, node.box), node.multipliers, slack / blocks(), at);
    if (least == kInfinity) return kInfinity;
    bound += Interval{least, std::max(least, 0.0)};
    add_column(block, at, node.columns);
  }
  return bound.lower;
}

// Nothing if some block has no column.
std::optional<Master> BranchAndPrice::start_master(const std::vector<Column>& columns) const {
  const int rows = lifted_.row_count();
  std::vector<Column> origins(blocks(), {-1, {}, 0, {}});
  Vector slopes = blocks_.row_constants;
  double constant = blocks_.cost_constant;
  for (const Column& column : columns) {
    if (origins[column.block].block >= 0) continue;
    origins[column.block] = column;
    slopes += column.rows;
    constant += column.cost;
  }
  for (const Column& origin : origins) {
    if (origin.block < 0) return std::nullopt;
  }
  // An origin's own row keeps its block's variable at most 0, so that bound never binds.
  Box box(rows + blocks(), {-kInfinity, cost_unit_});
  Vector units = Vector::Constant(rows + blocks(), cost_unit_);
  Vector costs = -Vector::Ones(units.size());
  for (int row = 0; row < rows; ++row) {
    const Interval limits = lifted_.limits[row];
    const bool is_equality = lifted_.is_equality(row);
    costs[row] = -(slopes[row] -= is_equality ? limits.middle() : limits.upper);
    units[row] /= row_units_[row];
    box[row] = {is_equality ? -kPenalty * units[row] : 0, kPenalty * units[row]};
  }
  Master master{std::move(origins), slopes, constant, {costs, box, box, units}};
  for (const Column& column : columns) master.add(column);
  return master;
}

void BranchAndPrice::read_mixture(const DualSimplex& master, Subproblem& node) {
  node.multipliers = master.point().head(lifted_.row_count());
  mixed_.clear();
  weights_.clear();
  std::vector<double> totals(blocks());
  const Vector weights = master.multipliers();
  for (Index k = 0; k < weights.size(); ++k) {
    const double weight = weights[k];
    if (weight <= 16 * kEpsilon) continue;
    const Column& column = node.columns[k];
    mixed_.push_back(column);
    weights_.push_back(weight);
    // A running mean keeps the point of a block with one column exact.
    const double share = weight / (totals[column.block] += weight);
    const std::vector<int>& variables = blocks_.parts[column.block].variables;
    for (Index own = 0; own < column.at.size(); ++own) {
      double& mean = mean_[variables[own]];
      mean = share == 1 ? column.at[own] : mean + share * (column.at[own] - mean);
    }
  }
  budget_.spend(lifted_.size());
  best_.offer(mean_);
}

// How much the mixture of a block's columns flatters their mean point.
double BranchAndPrice::mixing_error(int block, const Subproblem& node) {
  std::vector<Column> mean;
  add_column(block, mean_of(block), mean);
  if (mean.empty()) return kInfinity;
  for (std::size_t k = 0; k < mixed_.size(); ++k) {
    if (mixed_[k].block != block) continue;
    mean[0].cost -= weights_[k] * mixed_[k].cost;
    mean[0].rows -= weights_[k] * mixed_[k].rows;
  }
  // A row with no price may still be what makes the mean infeasible.
  const Vector prices = node.multipliers.cwiseAbs() + 1e-6 * cost_unit_ * row_units_.cwiseInverse();
  const double priced = mean[0].cost + node.multipliers.dot(mean[0].rows);
  return std::max(0.0, priced) + 1e-3 * prices.dot(mean[0].rows.cwiseAbs());
}

void BranchAndPrice::branch(const Subproblem& node, std::vector<Subproblem>& parts) {
  if (!has_mixture_) return;
  Box spans(mean_.size(), kEmpty);
  for (const Column& column : mixed_) {
    const std::vector<int>& variables = blocks_.parts[column.block].variables;
    for (Index k = 0; k < column.at.size(); ++k) {
      spans[variables[k]] = hull(spans[variables[k]], exactly(column.at[k]));
    }
  }
  int chosen = -1;
  double worst = 0;
  for (int block = 0; block < blocks(); ++block) {
    int widest = -1;
    double most = 0;
    for (const int j : blocks_.parts[block].variables) {
      const double share = spans[j].width() / lifted_.box[j].width();
      if (share > most) {
        most = share;
        widest = j;
      }
    }
    const double error = widest < 0 ? 0 : mixing_error(block, node);
    if (error > worst) {
      worst = error;
      chosen = widest;
    }
  }
  if (chosen < 0) return;
  const Interval span = spans[chosen];
  const Interval range = node.box[chosen];
  double last = std::clamp(mean_[chosen], span.lower + span.width() / 5,
                           std::max(span.lower + span.width() / 5, span.upper - span.width() / 5));
  const std::vector<double>& points = breakpoints_[chosen];
  const auto point = std::lower_bound(points.begin(), points.end(), span.lower);
  if (point != points.end() && *point < span.upper) last = *point;
  for (const Interval half :
       {Interval{range.lower, last}, {std::nextafter(last, kInfinity), range.upper}}) {
    if (half.is_empty()) continue;
    parts.push_back({node.box, node.multipliers, mixed_});
    parts.back().box[chosen] = half;
  }
}

bool BranchAndPrice::contract(Subproblem& node) {
  budget_.spend(20 * lifted_.size());
  if (!tighten_box(lifted_, node.box)) return false;
  for (Column& column : std::exchange(node.columns, {})) {
    const Box own = box_of(column.block, node.box);
    for (Index k = 0; k < column.at.size(); ++k) column.at[k] = own[k].nearest(column.at[k]);
    add_column(column.block, column.at, node.columns);
  }
  return true;
}

// Prices and mixes in turn, until the bound closes the subproblem or branching is due.
double BranchAndPrice::bound(Subproblem& node, double inherited) {
  double least = inherited;
  const auto is_open_after_pricing = [&](double gap) {
    const double slack = std::max(best_.slack() / 4, std::isfinite(gap) ? gap / 20 : 0);
    least = std::fmax(least, price(node, slack));
    return least < best_.cutoff();
  };
  has_mixture_ = false;
  if (!is_open_after_pricing(best_.cutoff() - least)) return least;
  std::optional<Master> master = start_master(node.columns);
  for (int count = 0; master && master->program.solve(budget_); ++count) {
    read_mixture(master->program, node);
    const double unsettled = master->value() - least;
    const double shortfall = best_.cutoff() - least - unsettled;
    if (shortfall <= -unsettled) break;
    has_mixture_ = unsettled <= kTailShare * shortfall || count == kMostPricings;
    const std::size_t known = node.columns.size();
    if (has_mixture_ || !is_open_after_pricing(unsettled)) break;
    for (std::size_t k = known; k < node.columns.size(); ++k) master->add(node.columns[k]);
  }
  return least;
}

// The mean of a mixture need not meet rows that are not linear.
void BranchAndPrice::find_incumbents(const Subproblem& /*node*/) {
  if (descent_.is_due(kFirstDescent)) descent_.run(mean_, budget_);
}

std::size_t BranchAndPrice::heap_bytes(const Subproblem& node) const {
  const std::size_t column_bytes =
      sizeof(Column) + sizeof(double) * (kMostBlockVariables + lifted_.rows.size());
  return sizeof(Interval) * node.box.size() + column_bytes * (node.columns.size() + 1);
}

double BranchAndPrice::run() {
  if (lifted_.variables() + lifted_.row_count() > kMostBlockVariables * kMostMasterRows) {
    return -kInfinity;
  }
  blocks_ = decompose(lifted_, Rows::kSpread);
  const auto is_large = [](const Part& part) {
    return part.problem.variables() > kMostBlockVariables;
  };
  if (blocks() == 0 || blocks() + lifted_.row_count() > kMostMasterRows ||
      std::any_of(blocks_.parts.begin(), blocks_.parts.end(), is_large)) {
    return -kInfinity;
  }
  if (!tighten_box(lifted_, lifted_.box)) return best_.exists() ? -kInfinity : kInfinity;
  mean_ = lifted_point(lifted_, best_.problem, best_.at);
  if (!lifted_.has_finite_box() && !close_open_sides(lifted_.box)) return -kInfinity;
  choose_units(lifted_.box);
  breakpoints_ = find_breakpoints(lifted_.graph);
  Subproblem root{lifted_.box, Vector::Zero(lifted_.row_count()), {}};
  root.multipliers.head(best_.multipliers.size()) = best_.multipliers;
  for (int block = 0; block < blocks(); ++block) {
    add_column(block, mean_of(block), root.columns);
  }
  SearchOptions options;
  options.patience = kPricingPatience;
  return std::min(branch_and_bound(std::move(root), *this, budget_, options).lower_bound,
                  best_.cost);
}

}  // namespace

double branch_and_price(Incumbent& best, Budget& budget) {
  if (!budget.buy(20 * best.problem.size())) return -kInfinity;
  std::optional<Minimisation> lifted = lift_inner_sums(best.problem, kMostMasterRows);
  return lifted ? BranchAndPrice(best, std::move(*lifted), budget).run() : -kInfinity;
}

}  // namespace gne
