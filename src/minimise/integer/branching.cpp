#include "minimise/integer/branching.h"

#include <cstring>
#include <map>
#include <numeric>

#include "core/spread.h"
#include "minimise/integer/stages.h"

namespace gne {

namespace {

// Trying all choices is faster than bounding up to these counts.
constexpr double kFewQuadraticChoices = 16;
constexpr double kFewNonlinearChoices = 1024;
constexpr double kIntegrality = 1e-7;
// Limits on memory and on the stack, in the units of IntegerProgram::length().
constexpr double kMostHeld = 2e7;
constexpr double kHeldByFrame = 1e4;
constexpr double kMostRemembered = 1e7;
constexpr double kRememberedByEntry = 16;
// Copying a program takes this many operations for each unit of its length.
constexpr double kWorkOfCopy = 20;
// The part of the remaining work that the global minimiser gets, and its Accuracy::share: for a
// bound, and where only continuous variables are left.
constexpr double kShareOfRelaxation = 0.01;
constexpr double kRelaxationAccuracy = 1e-4;
constexpr double kShareOfLeaf = 0.25;
constexpr double kLeafAccuracy = 1e-8;

// 128 bits that stand for the contents of a program.
class Fingerprint {
 public:
  explicit Fingerprint(const IntegerProgram& program) {
    add(program.size(), program.rows.size());
    for (const Domain& domain : program.domains) {
      add(domain.range.lower, domain.range.upper, domain.is_integer);
    }
    add_function(program.cost);
    for (const ProgramRow& row : program.rows) {
      add(row.is_equality);
      add_function(row.value);
    }
    for (NodeId id = program.size() + 1; program.graph && id < program.graph->size(); ++id) {
      const Node node = (*program.graph)[id];
      add(node.op, node.a, node.b);
      for (int k = 0; node.op == Op::kSum && k < node.b; ++k) {
        add(program.graph->term(node, k).weight, program.graph->term(node, k).node);
      }
    }
  }

  bool operator<(const Fingerprint& other) const { return halves_ < other.halves_; }

 private:
  template <typename... Numbers>
  void add(Numbers... numbers) {
    for (const double number : {static_cast<double>(numbers) + 0.0 ...}) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, &number, sizeof bits);
      halves_ = {scramble(halves_.first ^ bits) + halves_.second,
                 scramble(halves_.second + bits + 1)};
    }
  }

  void add_function(const Expansion& function) {
    const LinearForm& linear = function.linear;
    add(linear.constant, linear.entries.size(), function.quadratic.size(), function.rest.size());
    for (const auto [j, weight] : linear.entries) add(j, weight);
    for (const auto [j, k, weight] : function.quadratic) add(j, k, weight);
    for (const auto [weight, node] : function.rest) add(weight, node);
  }

  std::pair<std::uint64_t, std::uint64_t> halves_;
};

int count_integers(const IntegerProgram& program) {
  return static_cast<int>(std::count_if(program.domains.begin(), program.domains.end(),
                                        [](const Domain& domain) { return domain.is_integer; }));
}

bool has_whole_costs(const IntegerProgram& program) {
  const auto is_whole = [](const auto& term) { return term.weight == std::round(term.weight); };
  const Expansion& cost = program.cost;
  return cost.rest.empty() && cost.linear.constant == 0 &&
         count_integers(program) == program.size() &&
         std::all_of(cost.linear.entries.begin(), cost.linear.entries.end(), is_whole) &&
         std::all_of(cost.quadratic.begin(), cost.quadratic.end(), is_whole);
}

double fraction_of(double value) { return std::abs(value - std::round(value)); }

// Drops the values that would add more than `room` to the relaxation's cost. False if none does.
bool narrow_by_reduced_costs(const Vector& reduced_costs, double room, Domains& domains) {
  bool has_dropped = false;
  for (Index j = 0; j < reduced_costs.size() && std::isfinite(room); ++j) {
    if (!domains[j].is_integer || reduced_costs[j] == 0) continue;
    Interval& range = domains[j].range;
    const double steps = std::floor(room / std::abs(reduced_costs[j]) + kIntegrality);
    if (steps >= range.width()) continue;
    range = reduced_costs[j] > 0 ? Interval{range.lower, range.lower + steps}
                                 : Interval{range.upper - steps, range.upper};
    has_dropped = true;
  }
  return has_dropped;
}

// The values up to `last_of_lower` go to one side.
struct Branch {
  int variable = -1;
  double last_of_lower = 0;
  bool lower_first = true;
};

// On the most fractional entry of `point`, or else in the middle of the widest range.
Branch choose_branch(const Domains& domains, const Vector& point) {
  Branch branch;
  std::pair<double, double> highest{0, 0};
  for (int j = 0; j < static_cast<int>(domains.size()); ++j) {
    const Interval range = domains[j].range;
    if (!domains[j].is_integer || range.is_point()) continue;
    const double at = range.nearest(point.size() > 0 ? point[j] : 0);
    const bool is_fractional = fraction_of(at) > kIntegrality;
    const std::pair score{is_fractional ? fraction_of(at) : 0, range.width()};
    if (score <= highest) continue;
    highest = score;
    const double last = std::floor(is_fractional ? at : reach_of(range).middle());
    branch = {j, last, at < last + 0.5};
  }
  return branch;
}

class Search {
 public:
  Search(const Vector& guess, double gap, Budget& budget)
      : guess_(guess), gap_(gap), budget_(budget), stage_(guess.size(), -1) {}

  IntegerMinimum minimise_within(const IntegerProgram& program, Domains domains, double cutoff) {
    const double length = program.length();
    budget_.spend(kWorkOfCopy * length);
    Parts parts = split(program, std::move(domains));
    if (parts.constant == kInfinity) return {kInfinity, kInfinity, {}};
    IntegerMinimum total{parts.constant, parts.constant, std::move(parts.fixed)};
    std::vector<std::size_t> order(parts.programs.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
      return parts.programs[a].size() < parts.programs[b].size();
    });
    for (const std::size_t k : order) {
      if (held_ == 0) plan_stages(parts.programs[k]);
      held_ += length + kHeldByFrame;
      // Only the last part knows what the others leave it.
      const bool has_cutoff = k == order.back() && std::isfinite(total.lower);
      const IntegerMinimum part =
          minimise_part(parts.programs[k], has_cutoff ? cutoff - total.lower : kInfinity);
      held_ -= length + kHeldByFrame;
      if (part.lower == kInfinity) return {kInfinity, kInfinity, {}};
      total.lower += part.lower;
      total.value =
          std::max(total.value, part.value) < kInfinity ? total.value + part.value : kInfinity;
      for (Index j = 0; j < part.point.size(); ++j) {
        total.point[parts.positions[k][j]] = part.point[j];
      }
    }
    if (total.value == kInfinity) total.point.resize(0);
    return total;
  }

 private:
  void plan_stages(const IntegerProgram& program) {
    int step = 0;
    for (const int j : order_in_stages(program)) stage_[program.domains[j].origin] = step++;
  }

  // Each part may miss its minimum by its share of the gap.
  double gap_of(const IntegerProgram& program) const {
    return gap_ * program.size() / static_cast<double>(guess_.size());
  }

  void offer(const IntegerProgram& program, const Vector& x, IntegerMinimum& best) {
    const double value = program.value_at(x, values_);
    if (value >= best.value) return;
    best.value = value;
    best.point = x;
  }

  Vector guess_for(const IntegerProgram& program) const {
    Vector x(program.size());
    for (int j = 0; j < program.size(); ++j) {
      x[j] = program.domains[j].range.nearest(guess_[program.domains[j].origin]);
    }
    return x;
  }

  // Returns the lower bound.
  double explore(const IntegerProgram& program, Domains domains, double cutoff,
                 IntegerMinimum& best) {
    IntegerMinimum found = minimise_within(program, std::move(domains), cutoff);
    if (found.value < best.value) {
      best.value = found.value;
      best.point = std::move(found.point);
    }
    return found.lower;
  }

  IntegerMinimum minimise_part(const IntegerProgram& program, double cutoff) {
    IntegerMinimum best;
    offer(program, guess_for(program), best);
    if (program.size() == 1 && !program.graph && program.rows.empty()) {
      minimise_parabola(program, best);
      return best;
    }
    const Fingerprint fingerprint(program);
    if (const auto entry = known_.find(fingerprint); entry != known_.end()) {
      const auto& [known, searched_to] = entry->second;
      if (std::min(cutoff, known.value) <= searched_to) return known;
      if (known.value < best.value) best = known;
      best.lower = known.lower;
    }
    const bool is_settled = best.lower >= std::min(cutoff, best.value) - gap_of(program);
    if (is_settled || !budget_.affords(1) || held_ > kMostHeld) return best;
    const double lower = search_part(program, cutoff, best);
    best.lower = std::min(best.value, std::max(best.lower, lower));
    remembered_ += program.size() + kRememberedByEntry;
    if (remembered_ > kMostRemembered) {
      known_.clear();
      remembered_ = 0;
    }
    known_[fingerprint] = {best, cutoff};
    return best;
  }

  void minimise_parabola(const IntegerProgram& program, IntegerMinimum& best) {
    const Domain& domain = program.domains[0];
    const Expansion& cost = program.cost;
    const double slope = cost.linear.entries.empty() ? 0 : cost.linear.entries[0].weight;
    const double curvature = cost.quadratic.empty() ? 0 : cost.quadratic[0].weight;
    const auto offer_value = [&](double at) {
      at = domain.range.nearest(domain.is_integer ? std::round(at) : at);
      offer(program, Vector::Constant(1, std::isinf(at) ? std::copysign(kLargestWhole, at) : at),
            best);
      return std::isinf(at);
    };
    bool is_endless = offer_value(curvature > 0 ? -slope / (2 * curvature) : 0);
    for (const double side : {-1.0, 1.0}) {
      if (curvature < 0 || (curvature == 0 && side * slope < 0)) {
        is_endless = offer_value(side * kInfinity) || is_endless;
      }
    }
    best.lower = is_endless ? -kInfinity : best.value;
  }

  // These return a lower bound, and improve the point in `best`.
  double search_part(const IntegerProgram& program, double cutoff, IntegerMinimum& best) {
    const int integers = count_integers(program);
    if (integers == 0) return minimise_continuous(program, cutoff, best);
    const double few = program.graph ? kFewNonlinearChoices : kFewQuadraticChoices;
    if (integers == program.size() && count_choices(program.domains) <= few) {
      return try_all(program, best);
    }
    const Branch staged = next_stage(program.domains);
    if (staged.variable < 0) return bound_and_branch(program, cutoff, best);
    return branch_on(staged, program, program.domains, kInfinity, best);
  }

  double minimise_continuous(const IntegerProgram& program, double cutoff, IntegerMinimum& best) {
    const auto target = [&] { return std::min(cutoff, best.value) - gap_of(program); };
    const Relaxation linear =
        program.graph ? Relaxation() : relax_linearly(program, target(), budget_);
    if (linear.point.size() > 0) offer(program, linear.point, best);
    if (linear.lower >= target()) return linear.lower;
    Budget share = budget_.part(kShareOfLeaf);
    const Vector start = linear.point.size() > 0 ? linear.point : guess_for(program);
    Relaxation found = relax_globally(program, start, {gap_of(program) / 2, kLeafAccuracy}, share);
    if (found.value < best.value) {
      best.value = found.value;
      best.point = std::move(found.point);
    }
    return std::max(linear.lower, found.lower);
  }

  double try_all(const IntegerProgram& program, IntegerMinimum& best) {
    budget_.spend(count_choices(program.domains) * program.length());
    Vector x(program.size());
    for (int j = 0; j < program.size(); ++j) x[j] = program.domains[j].range.lower;
    do {
      offer(program, x, best);
    } while (next_choice(program.domains, x));
    return best.value;
  }

  Branch next_stage(const Domains& domains) const {
    Branch branch;
    int earliest = std::numeric_limits<int>::max();
    for (int j = 0; j < static_cast<int>(domains.size()); ++j) {
      const int stage = stage_[domains[j].origin];
      if (stage < 0 || stage >= earliest) continue;
      earliest = stage;
      branch = {j, std::floor(domains[j].range.middle()), true};
    }
    return branch;
  }

  double branch_on(const Branch& branch, const IntegerProgram& program, const Domains& domains,
                   double cutoff, IntegerMinimum& best) {
    if (std::abs(branch.last_of_lower) > kLargestWhole) return -kInfinity;
    const bool is_staged = stage_[domains[branch.variable].origin] >= 0;
    double lower = kInfinity;
    for (const bool is_lower : {branch.lower_first, !branch.lower_first}) {
      Domains side = domains;
      Interval& range = side[branch.variable].range;
      (is_lower ? range.upper : range.lower) = branch.last_of_lower + (is_lower ? 0 : 1);
      // A stage is met again from other branches, and so is worth solving to the end.
      const double limit = is_staged ? kInfinity : std::min(cutoff, best.value);
      lower = std::min(lower, explore(program, std::move(side), limit, best));
    }
    return lower;
  }

  // Fixes the integer variables that are whole in `point`, to find a good choice early.
  void round_from(const Vector& point, const IntegerProgram& program, double cutoff,
                  IntegerMinimum& best) {
    Domains domains = program.domains;
    int fixed = 0;
    for (int j = 0; j < point.size(); ++j) {
      if (!domains[j].is_integer || fraction_of(point[j]) > kIntegrality) continue;
      domains[j].range = exactly(std::round(point[j]));
      ++fixed;
    }
    const int integers = count_integers(program);
    if (fixed == integers || (2 * fixed > integers && std::min(cutoff, best.value) == kInfinity)) {
      explore(program, std::move(domains), std::min(cutoff, best.value), best);
    }
  }

  double bound_and_branch(const IntegerProgram& program, double cutoff, IntegerMinimum& best) {
    const bool is_whole = has_whole_costs(program);
    const auto rounded = [&](double bound) {
      return is_whole ? std::ceil(bound - kIntegrality) : bound;
    };
    // A bound that reaches this shows that nothing of interest is left.
    const auto target = [&] {
      const double wanted = std::min(cutoff, best.value) - gap_of(program);
      return is_whole ? std::min(wanted, std::ceil(wanted) - 1 + 10 * kIntegrality) : wanted;
    };
    Budget share = budget_.part(program.graph ? kShareOfRelaxation : 1);
    const Relaxation relaxed =
        program.graph ? relax_globally(program, guess_for(program),
                                       {gap_of(program) / 2, kRelaxationAccuracy}, share)
                      : relax_linearly(program, target(), share);
    if (relaxed.lower < target()) round_from(relaxed.point, program, cutoff, best);
    const double dropped = target();
    if (relaxed.lower >= dropped) return rounded(relaxed.lower);
    Domains domains = program.domains;
    const bool has_dropped =
        narrow_by_reduced_costs(relaxed.reduced_costs, dropped - relaxed.lower, domains);
    const Branch branch = choose_branch(domains, relaxed.point);
    double lower = branch.variable < 0
                       ? explore(program, std::move(domains), std::min(cutoff, best.value), best)
                       : branch_on(branch, program, domains, cutoff, best);
    if (has_dropped) lower = std::min(lower, rounded(dropped));
    return std::max(lower, rounded(relaxed.lower));
  }

  const Vector& guess_;
  double gap_;
  Budget& budget_;
  std::vector<int> stage_;  // for each origin, its place in order_in_stages(), or -1
  std::map<Fingerprint, std::pair<IntegerMinimum, double>> known_;  // each with its cutoff
  double remembered_ = 0;
  double held_ = 0;
  std::vector<double> values_;
};

}  // namespace

IntegerMinimum minimise_by_branching(const IntegerProgram& program, const Vector& guess, double gap,
                                     Budget& budget) {
  return Search(guess, gap, budget).minimise_within(program, program.domains, kInfinity);
}

}  // namespace gne
