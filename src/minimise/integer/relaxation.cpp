#include "minimise/integer/relaxation.h"

#include <Eigen/Eigenvalues>

#include "core/disjoint_sets.h"
#include "methods/dual_simplex.h"
#include "minimise/global_minimum.h"

namespace gne {

namespace {

constexpr int kRoundsOfCuts = 6;
// Cuts that fall short of the cutoff by this many times what they still miss will not reach it.
constexpr double kHopelessShortfall = 2;
constexpr double kLargestTableau = 2e7;

// weight * form^2, with a positive weight and no constant in the form.
struct Square {
  LinearForm form;
  double weight;
  bool is_whole = false;
  // A variable with two values, one of which leaves the form a single value; or -1.
  int switch_variable = -1;
  double switch_off = 0;
  double value_when_off = 0;
};

// A cost that is nowhere above the program's: squares, and the rest linear.
class Underestimate {
 public:
  explicit Underestimate(const IntegerProgram& program)
      : slopes(Vector::Zero(program.size())),
        constant(program.cost.linear.constant),
        program_(program) {
    for (const auto [j, weight] : program.cost.linear.entries) slopes[j] = weight;
  }

  // False if there is none, or the budget cannot pay for it.
  bool build(Budget& budget) {
    if (program_.cost.quadratic.empty()) return true;
    DisjointSets sets(program_.size());
    for (const Monomial& term : program_.cost.quadratic) sets.join(term.first, term.second);
    std::vector<std::vector<int>> members(program_.size());
    std::vector<std::vector<Monomial>> terms(program_.size());
    std::vector<int> place(program_.size());
    for (int j = 0; j < program_.size(); ++j) {
      place[j] = static_cast<int>(members[sets.leader(j)].size());
      members[sets.leader(j)].push_back(j);
    }
    for (const auto [j, k, weight] : program_.cost.quadratic) {
      terms[sets.leader(j)].push_back({place[j], place[k], weight});
    }
    for (int j = 0; j < program_.size(); ++j) {
      if (terms[j].empty()) continue;
      const double work = 10 * std::pow(static_cast<double>(members[j].size()), 3);
      if (!budget.buy(work) || !add_block(members[j], terms[j])) return false;
    }
    find_switches();
    return true;
  }

  Vector slopes;
  double constant;
  std::vector<Square> squares;

 private:
  // A concave square gives way to its chord.
  bool add_square_of(int variable, double weight) {
    const Domain& domain = program_.domains[variable];
    if (weight > 0 && !(domain.is_integer && domain.range.width() == 1)) {
      squares.push_back({{0, {{variable, 1}}}, weight, domain.is_integer});
    } else if (weight != 0) {
      if (!domain.range.is_finite()) return false;
      slopes[variable] += weight * (domain.range.lower + domain.range.upper);
      const double product = weight * domain.range.lower * domain.range.upper;
      constant -= product + 8 * kEpsilon * std::abs(product);
    }
    return true;
  }

  // The least eigenvalue goes to each variable's own square, which leaves the rest convex.
  bool add_block(const std::vector<int>& variables, const std::vector<Monomial>& terms) {
    const auto size = static_cast<Index>(variables.size());
    if (size == 1) return add_square_of(variables[0], terms[0].weight);
    Vector units(size);
    bool is_finite = true;
    for (Index a = 0; a < size; ++a) {
      const Interval range = program_.domains[variables[a]].range;
      units[a] = reach_of(range).width();
      is_finite = is_finite && range.is_finite();
    }
    Matrix form = Matrix::Zero(size, size);
    for (const auto [a, b, weight] : terms) {
      form(b, a) = weight * units[a] * units[b] / (a == b ? 1 : 2);
    }
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(form);
    if (solver.info() != Eigen::Success) return false;
    const Vector& values = solver.eigenvalues();
    const double error = 8 * kEpsilon * static_cast<double>(size) * values.cwiseAbs().maxCoeff();
    const double least = !is_finite && std::abs(values[0]) <= error ? 0 : values[0] - error;
    for (Index a = 0; a < size; ++a) {
      if (!add_square_of(variables[a], least / (units[a] * units[a]))) return false;
      if (values[a] - values[0] <= 2 * error) continue;
      Square square{{}, values[a] - values[0]};
      for (Index b = 0; b < size; ++b) {
        const double weight = solver.eigenvectors()(b, a) / units[b];
        if (weight != 0) square.form.entries.push_back({variables[b], weight});
      }
      squares.push_back(std::move(square));
    }
    return true;
  }

  // A plant that is off makes nothing, which a row such as output <= capacity * on says.
  void find_switches() {
    std::vector<Square*> square_of(program_.size());
    for (Square& square : squares) {
      const std::vector<Coefficient>& entries = square.form.entries;
      if (entries.size() == 1 && entries[0].weight == 1) square_of[entries[0].variable] = &square;
    }
    for (const ProgramRow& row : program_.rows) {
      const LinearForm& form = row.value.linear;
      for (std::size_t k = 0; k < 2 && form.entries.size() == 2; ++k) {
        const auto [variable, weight] = form.entries[k];
        const auto [other, other_weight] = form.entries[1 - k];
        const Domain& on = program_.domains[other];
        if (square_of[variable] == nullptr || !on.is_integer || on.range.width() != 1) continue;
        const Interval range = program_.domains[variable].range;
        const double end = weight > 0 ? range.lower : range.upper;
        const double off = other_weight > 0 ? on.range.upper : on.range.lower;
        if (!(form.constant + weight * end + other_weight * off >= 0)) continue;
        square_of[variable]->switch_variable = other;
        square_of[variable]->switch_off = off;
        square_of[variable]->value_when_off = end;
      }
    }
  }

  const IntegerProgram& program_;
};

double value_of(const LinearForm& form, const Vector& x) {
  double value = form.constant;
  for (const auto [j, weight] : form.entries) value += weight * x[j];
  return value;
}

// The row which says that `column` is at least the square, as tightly as it can at x: a tangent, or
// the chord between two whole numbers. It is lifted to be exact where a switch is off.
LinearForm cut_at(const Square& square, int column, const Vector& x, const Domains& domains) {
  double at = value_of(square.form, x);
  double direction = 0;
  if (square.switch_variable >= 0) {
    direction = square.switch_off == domains[square.switch_variable].range.lower ? 1 : -1;
    const double on = direction * (x[square.switch_variable] - square.switch_off);
    if (on > 0) at = square.value_when_off + (at - square.value_when_off) / on;
    at = reach_of(domains[square.form.entries[0].variable].range).nearest(at);
  }
  const double first = square.is_whole ? std::floor(at) : at;
  const double second = square.is_whole ? first + 1 : at;
  LinearForm cut{-first * second, square.form.entries};
  for (Coefficient& entry : cut.entries) entry.weight *= first + second;
  if (square.switch_variable >= 0) {
    const double lift = (square.value_when_off - first) * (square.value_when_off - second);
    cut.constant += lift * (1 + direction * square.switch_off);
    cut.entries.push_back({square.switch_variable, -lift * direction});
  }
  cut.entries.push_back({column, -1});
  return cut;
}

// Its columns are the variables, and then one for each square.
DualSimplex linear_program(const IntegerProgram& program, const Underestimate& cost) {
  std::vector<Interval> box;
  std::vector<Interval> reach;
  for (const Domain& domain : program.domains) {
    box.push_back(domain.range);
    reach.push_back(reach_of(domain.range));
  }
  Vector costs(program.size() + cost.squares.size());
  costs.head(program.size()) = cost.slopes;
  for (const Square& term : cost.squares) {
    costs[static_cast<Index>(box.size())] = term.weight;
    for (std::vector<Interval>* ranges : {&box, &reach}) {
      Interval range;
      for (const auto [j, weight] : term.form.entries) range += weight * (*ranges)[j];
      ranges->push_back(square(range));
    }
  }
  DualSimplex simplex(std::move(costs), std::move(box), reach);
  for (const ProgramRow& row : program.rows) {
    simplex.add_row(row.value.linear, row.is_equality, row.tolerance);
  }
  return simplex;
}

}  // namespace

Relaxation relax_linearly(const IntegerProgram& program, double cutoff, Budget& budget) {
  Underestimate cost(program);
  if (!cost.build(budget)) return {};
  const auto squares = static_cast<double>(cost.squares.size());
  const auto rows = static_cast<double>(program.rows.size());
  const double columns = program.size() + squares;
  if ((rows + kRoundsOfCuts * squares) * columns > kLargestTableau) return {};
  DualSimplex simplex = linear_program(program, cost);
  Relaxation result;
  budget.spend(rows * columns);
  for (int round = 0;; ++round) {
    simplex.solve(budget);
    budget.spend(program.length());
    const DualBound bound = simplex.bound();
    result.lower = cost.constant + bound.value;
    if (bound.value == kInfinity) return result;
    const Vector x = simplex.point();
    result.point = x.head(program.size());
    result.reduced_costs = bound.reduced_costs.head(program.size());
    if (result.lower >= cutoff || round == kRoundsOfCuts) return result;
    double missed = 0;
    int column = program.size();
    for (const Square& square : cost.squares) {
      LinearForm cut = cut_at(square, column++, x, program.domains);
      const double violation = value_of(cut, x);
      if (violation <= kRowRounding * std::abs(cut.constant)) continue;
      missed += square.weight * violation;
      budget.spend(columns * static_cast<double>(cut.entries.size()));
      simplex.add_row(std::move(cut), false, 0);
    }
    const bool is_hopeless =
        std::isfinite(cutoff - result.lower) && cutoff - result.lower > kHopelessShortfall * missed;
    if (missed == 0 || is_hopeless) return result;
  }
}

Relaxation relax_globally(const IntegerProgram& program, const Vector& start, Accuracy accuracy,
                          Budget& budget) {
  Minimisation problem{program.graph ? *program.graph : Graph(program.size()), {}, {}, {}, {}};
  const auto term_of = [&graph = problem.graph](const Expansion& function) {
    Terms terms = function.rest;
    terms.push_back(constant(function.linear.constant));
    for (const auto [j, weight] : function.linear.entries)
      terms.push_back(weight * Graph::input(j));
    for (const auto [j, k, weight] : function.quadratic) {
      terms.push_back(weight * graph.multiply(Graph::input(j), Graph::input(k)));
    }
    return graph.sum(terms);
  };
  problem.cost = term_of(program.cost);
  for (const ProgramRow& row : program.rows) {
    problem.rows.push_back(term_of(row.value));
    problem.limits.push_back({row.is_equality ? -row.tolerance : -kInfinity, row.tolerance});
  }
  for (const Domain& domain : program.domains) problem.box.push_back(domain.range);
  const Vector inside = problem.nearest_in_box(start);
  const GlobalMinimum found = find_global_minimum(problem, inside, {}, accuracy, budget);
  return {found.lower_bound, found.cost < kInfinity ? found.at : Vector(), {}, found.cost};
}

}  // namespace gne
