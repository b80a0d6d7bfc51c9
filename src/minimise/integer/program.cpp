#include "minimise/integer/program.h"

#include "core/disjoint_sets.h"
#include "graph/evaluate.h"

namespace gne {

namespace {

constexpr int kMostNarrowingPasses = 20;
constexpr double kEndlessReach = 100;
// The relative error of a continuous value that a linear program gives.
constexpr double kSolverError = 1e-11;
// A smaller change in a continuous range is not worth another pass.
constexpr double kWorthwhileShare = 1e-3;

// Calls `visit` on the cost and each row, with whether it may have a quadratic part.
template <typename Program, typename Visitor>
void for_each_function(Program& program, const Visitor& visit) {
  visit(program.cost, true);
  for (auto& row : program.rows) visit(row.value, false);
}

// Gives the program a graph of its own. Its rests are in `source`, and `images` holds what stands
// for each input of that, and room for the nodes that the rests reach.
void rewrite_rests(IntegerProgram& program, const Graph& source, Terms& images) {
  const auto graph = std::make_shared<Graph>(program.size());
  const auto image = [&](NodeId id) { return images[id]; };
  Terms rests;
  for_each_function(program, [&](const Expansion& function, bool) {
    rests.insert(rests.end(), function.rest.begin(), function.rest.end());
  });
  for (const NodeId id : operations_behind(source, rests))
    images[id] = rebuild(source, id, *graph, image);
  Terms sums;
  for_each_function(program, [&](Expansion& function, bool) {
    for (Term& term : function.rest) term = term.weight * images[term.node];
    sums.push_back(graph->sum(function.rest));
    function.rest.clear();
  });
  Expander expander(*graph);
  auto sum = sums.begin();
  program.graph = nullptr;
  for_each_function(program, [&](Expansion& function, bool products) {
    expander.add(*sum++, products, function);
    if (!function.rest.empty()) program.graph = graph;
  });
}

// With some variables constant, the rests may become quadratic or vanish.
IntegerProgram with_simpler_rests(IntegerProgram program, const Domains& domains) {
  Terms images(program.graph->size(), constant(1));
  for (int j = 0; j < program.size(); ++j) {
    images[j + 1] =
        domains[j].range.is_point() ? constant(domains[j].range.lower) : Graph::input(j);
  }
  const std::shared_ptr<const Graph> source = program.graph;
  rewrite_rests(program, *source, images);
  return program;
}

// Sets of variables, and after them the nodes of the graph, which are joined to their operands.
DisjointSets sets_of_rests(const IntegerProgram& program) {
  if (!program.graph) return DisjointSets(program.size());
  const Graph& graph = *program.graph;
  DisjointSets sets(graph.size() - 1);
  std::vector<bool> is_used(graph.size());
  for_each_function(program, [&](const Expansion& function, bool) {
    for (const Term term : function.rest) is_used[term.node] = true;
  });
  for (NodeId id = graph.size() - 1; id > graph.inputs(); --id) {
    if (!is_used[id]) continue;
    graph.for_each_operand(id, [&](NodeId operand) {
      if (graph.operand(operand).is_constant()) return;
      is_used[operand] = true;
      sets.join(id - 1, operand - 1);
    });
  }
  return sets;
}

class Splitter {
 public:
  Splitter(const IntegerProgram& program, const Domains& domains)
      : program_(program), domains_(domains), sets_(sets_of_rests(program)) {}

  Parts run() {
    std::vector<std::pair<const ProgramRow*, int>> live_rows;
    for (const ProgramRow& row : program_.rows) {
      const int member = can_bind(row) ? join_variables(row.value) : -1;
      if (member >= 0) live_rows.emplace_back(&row, member);
    }
    for (const Monomial& term : program_.cost.quadratic) {
      if (is_open(term.first) && is_open(term.second)) sets_.join(term.first, term.second);
    }
    assign_variables();
    for (const auto& [row, member] : live_rows) part_of(member).rows.push_back(restricted(*row));
    distribute_cost();
    if (program_.graph) copy_rests();
    return std::move(parts_);
  }

 private:
  bool is_open(int variable) const { return !domains_[variable].range.is_point(); }
  IntegerProgram& part_of(int member) { return parts_.programs[part_[sets_.leader(member)]]; }

  bool can_bind(const ProgramRow& row) const {
    if (row.is_equality || !row.value.rest.empty()) return true;
    if (row.value.linear.constant == -kInfinity) return false;
    const Peak peak = peak_of(row.value.linear, 1, domains_);
    return peak.value > row.tolerance + kRowRounding * peak.size;
  }

  // Returns one of them, or -1 if all are fixed.
  int join_variables(const Expansion& function) {
    int member = -1;
    const auto join = [&](int other) {
      if (member >= 0) sets_.join(member, other);
      member = other;
    };
    for (const Coefficient& entry : function.linear.entries) {
      if (is_open(entry.variable)) join(entry.variable);
    }
    for (const Term term : function.rest) join(term.node - 1);
    return member;
  }

  void assign_variables() {
    parts_.fixed.setZero(program_.size());
    part_.resize(program_.size());
    place_.resize(program_.size());
    for (int j = 0; j < program_.size(); ++j) {
      if (!is_open(j)) {
        parts_.fixed[j] = domains_[j].range.lower;
        continue;
      }
      if (sets_.leader(j) == j) {
        part_[j] = static_cast<int>(parts_.programs.size());
        parts_.programs.emplace_back();
        parts_.positions.emplace_back();
      }
      place_[j] = part_of(j).size();
      part_of(j).domains.push_back(domains_[j]);
      parts_.positions[part_[sets_.leader(j)]].push_back(j);
    }
  }

  ProgramRow restricted(const ProgramRow& row) const {
    ProgramRow result{
        {{row.value.linear.constant, {}}, {}, row.value.rest}, row.is_equality, row.tolerance};
    result.value.linear.entries.reserve(row.value.linear.entries.size());
    for (const auto [j, weight] : row.value.linear.entries) {
      if (is_open(j)) result.value.linear.entries.push_back({place_[j], weight});
      result.value.linear.constant += weight * parts_.fixed[j];
      result.tolerance += kRowRounding * std::abs(weight * parts_.fixed[j]);
    }
    return result;
  }

  void distribute_cost() {
    const Expansion& cost = program_.cost;
    Vector slopes = Vector::Zero(program_.size());
    for (const auto [j, weight] : cost.linear.entries) slopes[j] = weight;
    for (const auto [j, k, weight] : cost.quadratic) {
      if (!is_open(j)) {
        slopes[k] += weight * parts_.fixed[j];
      } else if (!is_open(k)) {
        slopes[j] += weight * parts_.fixed[k];
      } else {
        part_of(j).cost.quadratic.push_back({place_[j], place_[k], weight});
      }
    }
    parts_.constant = cost.linear.constant + slopes.dot(parts_.fixed);
    if (std::isnan(parts_.constant)) parts_.constant = kInfinity;
    for (int j = 0; j < program_.size(); ++j) {
      if (!is_open(j) || slopes[j] == 0) continue;
      part_of(j).cost.linear.entries.push_back({place_[j], slopes[j]});
    }
    for (const Term term : cost.rest) part_of(term.node - 1).cost.rest.push_back(term);
  }

  void copy_rests() {
    Terms images(program_.graph->size(), constant(1));
    std::transform(place_.begin(), place_.end(), images.begin() + 1, Graph::input);
    for (IntegerProgram& part : parts_.programs) rewrite_rests(part, *program_.graph, images);
  }

  const IntegerProgram& program_;
  const Domains& domains_;
  DisjointSets sets_;
  std::vector<int> part_;   // of the leader of each set
  std::vector<int> place_;  // of each variable in its part
  Parts parts_;
};

std::ptrdiff_t count_fixed(const Domains& domains) {
  return std::count_if(domains.begin(), domains.end(),
                       [](const Domain& domain) { return domain.range.is_point(); });
}

// Lowers the upper end of `range` to `limit`, which is known to within `error`. Returns whether
// that was worth while.
bool lower_upper_end(Interval& range, bool is_integer, double limit, double error) {
  if (is_integer) {
    limit = std::floor(limit + error);
  } else if (limit <= range.lower + kRowRounding * std::abs(range.lower)) {
    limit = range.lower;
  } else {
    limit += error;
  }
  if (!(limit < range.upper)) return false;
  const double width = range.width();
  range.upper = std::max(limit, range.lower);
  return is_integer || range.width() < (1 - kWorthwhileShare) * width;
}

}  // namespace

Domains domains_of(const Layout& layout) {
  Domains domains;
  for (int j = 0; j < layout.variables(); ++j) {
    domains.push_back({{layout.lower[j], layout.upper[j]}, layout.is_integer(j), j});
  }
  return domains;
}

Interval reach_of(Interval range) {
  if (range.width() < kLargestWhole) return range;
  const double anchor = range.nearest(0);
  const double length = kEndlessReach * (1 + std::abs(anchor));
  return intersection(range, {anchor - length, anchor + length});
}

double count_choices(const Domains& domains) {
  double count = 1;
  for (const Domain& domain : domains) count *= domain.is_integer ? domain.range.width() + 1 : 1;
  return count;
}

bool next_choice(const Domains& domains, Vector& x) {
  for (Index j = 0; j < x.size(); ++j) {
    if (!domains[j].is_integer) continue;
    if (++x[j] <= domains[j].range.upper) return true;
    x[j] = domains[j].range.lower;
  }
  return false;
}

double IntegerProgram::length() const {
  std::size_t length = domains.size() + (graph ? 8 * graph->size() : 0);
  for_each_function(*this, [&](const Expansion& function, bool) {
    length += 4 + function.linear.entries.size() + function.quadratic.size();
  });
  return static_cast<double>(length);
}

double IntegerProgram::value_at(const Vector& x, std::vector<double>& values) const {
  if (graph) evaluate(*graph, x, values);
  double error = 0;
  const auto total = [&](const Expansion& function) {
    double sum = function.linear.constant;
    error = 0;
    const auto add = [&](double term, bool is_exact) {
      sum += term;
      if (std::isfinite(term)) error += (is_exact ? kRowRounding : kSolverError) * std::abs(term);
    };
    for (const auto [j, weight] : function.linear.entries)
      add(weight * x[j], domains[j].is_integer);
    for (const auto [j, k, weight] : function.quadratic) sum += weight * x[j] * x[k];
    for (const Term term : function.rest) add(value_of(term, values), true);
    return sum;
  };
  for (const ProgramRow& row : rows) {
    const double value = total(row.value);
    if (!((row.is_equality ? std::abs(value) : value) <= row.tolerance + error)) return kInfinity;
  }
  const double value = total(cost);
  return std::isnan(value) ? kInfinity : value;
}

Peak peak_of(const LinearForm& form, double side, const Domains& domains) {
  Peak peak{side * form.constant, std::abs(form.constant)};
  for (const auto [j, weight] : form.entries) {
    const double slope = side * weight;
    const double term = slope * (slope > 0 ? domains[j].range.upper : domains[j].range.lower);
    peak.value += term;
    if (std::isfinite(term)) peak.size += std::abs(term);
  }
  return peak;
}

Narrowing narrow(const LinearForm& form, double side, double shift, double tolerance,
                 Domains& domains) {
  const auto least_term = [&](const Coefficient& entry) {
    const double slope = side * entry.weight;
    const Interval& range = domains[entry.variable].range;
    return slope * (slope > 0 ? range.lower : range.upper);
  };
  double least = side * form.constant + shift;
  if (least == -kInfinity) return Narrowing::kNone;
  if (!(least < kInfinity)) return Narrowing::kEmpty;
  double size = std::abs(least);
  int endless = 0;
  for (const Coefficient& entry : form.entries) {
    const double term = least_term(entry);
    if (std::isinf(term)) {
      ++endless;
    } else {
      least += term;
      size += std::abs(term);
    }
  }
  tolerance += kRowRounding * size;
  if (endless == 0 && least > tolerance) return Narrowing::kEmpty;
  bool changed = false;
  for (const Coefficient& entry : form.entries) {
    const double term = least_term(entry);
    if (endless > static_cast<int>(std::isinf(term))) continue;
    Domain& domain = domains[entry.variable];
    const double steepness = std::abs(entry.weight);
    if (steepness * domain.range.width() < -least) continue;
    const bool rises = side * entry.weight > 0;
    Interval range = rises ? domain.range : -domain.range;
    const double limit = ((std::isinf(term) ? 0 : term) - least) / steepness;
    changed = lower_upper_end(range, domain.is_integer, limit, tolerance / steepness) || changed;
    domain.range = rises ? range : -range;
  }
  return changed ? Narrowing::kSome : Narrowing::kNone;
}

bool narrow_by_rows(const std::vector<ProgramRow>& rows, Domains& domains) {
  bool changed = true;
  for (int pass = 0; changed; ++pass) {
    // A row whose variables were just fixed must be looked at again, or it would go unchecked.
    const std::ptrdiff_t fixed = count_fixed(domains);
    changed = false;
    for (const ProgramRow& row : rows) {
      if (!row.value.rest.empty()) continue;
      for (const double side : {1.0, -1.0}) {
        if (side < 0 && !row.is_equality) break;
        const Narrowing outcome = narrow(row.value.linear, side, 0, row.tolerance, domains);
        if (outcome == Narrowing::kEmpty) return false;
        changed = changed || outcome == Narrowing::kSome;
      }
    }
    changed = changed && (pass < kMostNarrowingPasses || count_fixed(domains) > fixed);
  }
  return true;
}

Parts split(const IntegerProgram& program, Domains domains) {
  const IntegerProgram* current = &program;
  IntegerProgram simpler;
  for (std::ptrdiff_t absorbed = 0; narrow_by_rows(current->rows, domains);) {
    const std::ptrdiff_t fixed = count_fixed(domains);
    if (!current->graph || fixed == absorbed) return Splitter(*current, domains).run();
    simpler = with_simpler_rests(*current, domains);
    current = &simpler;
    absorbed = fixed;
  }
  return {kInfinity, {}, {}, {}};
}

std::vector<std::vector<int>> linked_variables(const IntegerProgram& program) {
  DisjointSets sets = sets_of_rests(program);
  std::vector<std::vector<int>> links(program.size());
  for (int j = 0; j < program.size(); ++j) links[sets.leader(j)].push_back(j);
  for (const Monomial& term : program.cost.quadratic) links.push_back({term.first, term.second});
  for (const ProgramRow& row : program.rows) {
    std::vector<int> link;
    for (const Coefficient& entry : row.value.linear.entries) link.push_back(entry.variable);
    for (const Term term : row.value.rest) {
      const std::vector<int>& inner = links[sets.leader(term.node - 1)];
      link.insert(link.end(), inner.begin(), inner.end());
    }
    links.push_back(std::move(link));
  }
  return links;
}

}  // namespace gne
