#include "minimise/linear_relaxation.h"

namespace gne {

namespace {

// The pivots start from a finite end of each range. For an open one they try these many units.
constexpr std::array kOpenReaches{1e2, 1e8};
// The columns' ranges are widened by this share, so that a vertex is set by the rows themselves and
// not by a bound that was derived from them with rounding.
constexpr double kWidening = 1e-7;
constexpr int kTangentRounds = 4;
constexpr double kWorkPerForm = 20;
// The simplex method counts multiplications in vectors, which are this much cheaper than the
// operations on ranges that a budget counts.
constexpr double kPivotDiscount = 8;

constexpr Interval kOneTimes{1, 1};
constexpr Interval kMinusOneTimes{-1, -1};

}  // namespace

LinearRelaxation::LinearRelaxation(const Minimisation& problem, const NodeRanges& ranges,
                                   const NodeValues& typical, const Vector& tolerances)
    : problem_(problem),
      graph_(problem.graph),
      ranges_(ranges),
      typical_(typical),
      forms_(graph_.size()),
      column_of_(graph_.size(), -1) {
  const auto binds = [&problem](int row) {
    return problem.limits[row].lower > -kInfinity || problem.limits[row].upper < kInfinity;
  };
  Terms roots{problem.cost};
  for (int row = 0; row < problem.row_count(); ++row) {
    if (binds(row)) roots.push_back(problem.rows[row]);
  }
  const std::vector<bool> live = find_live(graph_, roots);
  forms_[kOne].constant = exactly(1);
  for (NodeId id = 1; id < graph_.size(); ++id) {
    if (live[id]) relax(id);
  }
  const auto form_of = [this](Term term) {
    return combination({{exactly(term.weight), term.node}}, {});
  };
  for (int row = 0; row < problem.row_count(); ++row) {
    if (binds(row)) require(form_of(problem.rows[row]), problem.limits[row], tolerances[row], -1);
  }
  cost_ = form_of(problem.cost);
}

// A factor that is known only within a range counts by its middle, and the rest joins the constant.
LinearRelaxation::Form LinearRelaxation::combination(const std::vector<Multiple>& parts,
                                                     Interval shift) const {
  Form result{{}, shift};
  for (const auto& [factor, node] : parts) {
    const Form& form = forms_[node];
    if (form.entries.empty()) {
      result.constant += factor * form.constant;
      continue;
    }
    const double middle = factor.middle();
    for (const auto [column, weight] : form.entries) {
      result.entries.push_back({column, middle * weight});
    }
    result.constant += middle * form.constant;
    // Where the node has no finite range, an error of a few roundings is left to the tolerances.
    const bool is_rounding = factor.width() <= 64 * kEpsilon * std::abs(middle);
    if (!factor.is_point() && (ranges_[node].is_finite() || !is_rounding)) {
      result.constant += (-middle + factor) * ranges_[node];
    }
  }
  merge_entries(result.entries);
  return result;
}

void LinearRelaxation::require(const Form& form, Interval limits, double tolerance, int column) {
  const auto is_finite = [](Coefficient entry) { return std::isfinite(entry.weight); };
  if (form.entries.empty() || !std::all_of(form.entries.begin(), form.entries.end(), is_finite)) {
    return;
  }
  const Interval allowed = limits - form.constant;
  if (allowed.is_finite() && allowed.width() <= 1e3 * kEpsilon * allowed.magnitude()) {
    rows_.push_back({{-allowed.middle(), form.entries}, true, tolerance + allowed.width(), column});
    return;
  }
  if (std::isfinite(allowed.upper)) {
    rows_.push_back({{-allowed.upper, form.entries}, false, tolerance, column});
  }
  if (std::isfinite(allowed.lower)) {
    rows_.push_back({{allowed.lower, form.entries}, false, tolerance, column});
    for (Coefficient& entry : rows_.back().form.entries) entry.weight = -entry.weight;
  }
}

void LinearRelaxation::add_plane(const std::vector<Multiple>& parts, Interval shift,
                                 Interval limits, NodeId node) {
  require(combination(parts, shift), limits, 0, column_of_[node]);
}

void LinearRelaxation::add_column(NodeId id) {
  column_of_[id] = static_cast<int>(columns_.size());
  forms_[id] = {{{column_of_[id], 1}}, {}};
  columns_.push_back({id});
}

void LinearRelaxation::relax(NodeId id) {
  const Node& node = graph_[id];
  const auto is_fixed = [this](NodeId operand) {
    return forms_[operand].entries.empty() && ranges_[operand].is_finite();
  };
  if (ranges_[id].is_empty()) {
    // The node is undefined, so it can lie only on a branch that is not taken.
    forms_[id].constant = kWholeLine;
  } else if (node.op == Op::kSum) {
    std::vector<Multiple> parts(node.b);
    for (int k = 0; k < node.b; ++k) {
      parts[k] = {exactly(graph_.term(node, k).weight), graph_.term(node, k).node};
    }
    forms_[id] = combination(parts, {});
  } else if (node.op == Op::kInput ? ranges_[id].is_point()
                                   : is_fixed(node.a) && is_fixed(node.b)) {
    forms_[id].constant = ranges_[id];
  } else if (node.op == Op::kInput) {
    add_column(id);
  } else if (is_switch(node.op)) {
    relax_switch(id);
  } else if (node.op == Op::kProduct || node.op == Op::kGatedProduct) {
    if (is_fixed(node.a) || is_fixed(node.b)) {
      const bool is_first = is_fixed(node.a);
      forms_[id] =
          combination({{ranges_[is_first ? node.a : node.b], is_first ? node.b : node.a}}, {});
      return;
    }
    add_column(id);
    relax_product(id, node.a, node.b, id);
  } else {
    add_column(id);
    if (node.op != Op::kQuotient) return relax_function(id);
    if (!ranges_[node.b].contains(0)) relax_product(node.a, id, node.b, id);
    if (is_fixed(node.a)) relax_function(id);
  }
}

// At each corner (s, t) of the ranges, (a - s) * (b - t) has a known sign.
void LinearRelaxation::relax_product(NodeId product, NodeId a, NodeId b, NodeId node) {
  for (const bool is_a_low : {true, false}) {
    for (const bool is_b_low : {true, false}) {
      const double s = is_a_low ? ranges_[a].lower : ranges_[a].upper;
      const double t = is_b_low ? ranges_[b].lower : ranges_[b].upper;
      if (!std::isfinite(s + t)) continue;
      add_plane({{kOneTimes, product}, {exactly(-t), a}, {exactly(-s), b}}, s * exactly(t),
                is_a_low == is_b_low ? kNonNegative : -kNonNegative, node);
    }
  }
}

void LinearRelaxation::relax_switch(NodeId id) {
  const Node& node = graph_[id];
  const Interval b = ranges_[node.b];
  if (is_gate(node.op)) {
    const Interval condition = ranges_[node.a];
    if (condition.lower > 0 || condition.upper <= 0) {
      if ((condition.lower > 0) == (node.op == Op::kIfPositive)) forms_[id] = forms_[node.b];
      return;
    }
    // The gate gives b or 0.
    add_column(id);
    return add_plane({{kOneTimes, id}, {kMinusOneTimes, node.b}}, {}, hull(-b, {}), id);
  }
  // With side = -1 for a minimum, side * node is the larger of `first` and `second`.
  const Interval side = node.op == Op::kMin ? kMinusOneTimes : kOneTimes;
  const Multiple first{side, node.a};
  const Multiple second = node.op == Op::kAbs ? Multiple{-side, node.a} : Multiple{side, node.b};
  const Interval lead = second.factor * ranges_[second.node] - first.factor * ranges_[first.node];
  if (lead.upper <= 0 || lead.lower >= 0) {
    const Multiple larger = lead.upper <= 0 ? first : second;
    forms_[id] = combination({{exactly(side.lower * larger.factor.lower), larger.node}}, {});
    return;
  }
  add_column(id);
  for (const Multiple& part : {first, second}) {
    add_plane({{side, id}, {-part.factor, part.node}}, {}, kNonNegative, id);
  }
  if (!lead.is_finite()) return;
  const double share = lead.upper / lead.width();
  const double height = std::max(-share * lead.lower, (1 - share) * lead.upper);
  add_plane({{side, id},
             {exactly((share - 1) * first.factor.lower), first.node},
             {exactly(-share * second.factor.lower), second.node}},
            {}, {-kInfinity, height * (1 + 8 * kEpsilon)}, id);
}

// The operand that moves is the first, or else the divisor of a constant.
void LinearRelaxation::relax_function(NodeId id) {
  const Node& node = graph_[id];
  const Interval a = ranges_[node.a];
  const Interval b = ranges_[node.b];
  const Enclosure whole = enclose(node.op, a, b);
  if (whole.regularity != Regularity::kContinuous) return;
  const Interval bend = node.op == Op::kQuotient ? whole.by_bb : whole.by_aa;
  const bool is_unary = node.op == Op::kQuotient || forms_[node.b].entries.empty();
  if (!is_unary || (bend.lower < 0 && bend.upper > 0)) {
    // The mean value theorem, around the middle.
    if (!a.is_finite() || !b.is_finite()) return;
    const Interval centre = enclose(node.op, exactly(a.middle()), exactly(b.middle())).value;
    const Interval by_b = b.is_point() ? Interval{} : whole.by_b;
    const double slope_a = a.is_point() ? 0 : whole.by_a.middle();
    const double slope_b = by_b.middle();
    const Interval rest = centre + (-slope_a + whole.by_a) * (-a.middle() + a) +
                          (-slope_b + by_b) * (-b.middle() + b);
    return add_plane({{kOneTimes, id}, {exactly(-slope_a), node.a}, {exactly(-slope_b), node.b}},
                     slope_a * exactly(a.middle()) + slope_b * exactly(b.middle()), rest, id);
  }
  columns_[column_of_[id]].has_tangents = true;
  const NodeId moving = node.op == Op::kQuotient ? node.b : node.a;
  const Interval span = ranges_[moving];
  const double inside = span.is_finite() ? span.middle() : span.nearest(typical_[moving]);
  for (const double at : {span.lower, inside, span.upper}) add_tangent(id, at);
  if (!span.is_finite() || span.is_point()) return;
  // The function less a chord is furthest from the tangents' side at an end.
  const auto value_at = [&](double at) {
    return (moving == node.a ? enclose(node.op, exactly(at), b) : enclose(node.op, a, exactly(at)))
        .value;
  };
  const Interval low = value_at(span.lower);
  const Interval high = value_at(span.upper);
  const double slope = (high.middle() - low.middle()) / span.width();
  const Interval ends = hull(low - slope * exactly(span.lower), high - slope * exactly(span.upper));
  add_plane({{kOneTimes, id}, {exactly(-slope), moving}}, {},
            bend.lower >= 0 ? Interval{-kInfinity, ends.upper} : Interval{ends.lower, kInfinity},
            id);
}

void LinearRelaxation::add_tangent(NodeId id, double at) {
  const Node& node = graph_[id];
  const bool is_divisor = node.op == Op::kQuotient;
  const NodeId moving = is_divisor ? node.b : node.a;
  if (!std::isfinite(at)) return;
  const Enclosure whole = enclose(node.op, ranges_[node.a], ranges_[node.b]);
  const Enclosure here = is_divisor ? enclose(node.op, ranges_[node.a], exactly(at))
                                    : enclose(node.op, exactly(at), ranges_[node.b]);
  const Interval slope = is_divisor ? here.by_b : here.by_a;
  if (!slope.is_finite() || !here.value.is_finite()) return;
  const bool is_convex = (is_divisor ? whole.by_bb : whole.by_aa).lower >= 0;
  add_plane({{kOneTimes, id}, {-slope, moving}}, at * slope - here.value,
            is_convex ? kNonNegative : -kNonNegative, id);
}

// Only a tangent that the solution breaks is kept.
bool LinearRelaxation::add_missing_tangents() {
  const std::size_t before = rows_.size();
  for (const Column& column : columns_) {
    if (!column.has_tangents) continue;
    const Node& node = graph_[column.node];
    const NodeId moving = node.op == Op::kQuotient ? node.b : node.a;
    const std::size_t count = rows_.size();
    add_tangent(column.node, ranges_[moving].nearest(value_of_node(moving)));
    if (rows_.size() == count) continue;
    double excess = rows_.back().form.constant;
    double size = std::abs(excess);
    for (const auto [j, weight] : rows_.back().form.entries) {
      excess += weight * solution_[j];
      size += std::abs(weight * solution_[j]);
    }
    if (!(excess > 1e-10 * size)) rows_.pop_back();
  }
  return rows_.size() > before;
}

double LinearRelaxation::solve_within(double reach, double cutoff, Budget& budget) {
  const auto size = static_cast<Index>(columns_.size());
  Vector costs = Vector::Zero(size);
  for (const auto [j, weight] : cost_.entries) costs[j] = weight;
  Box box(size);
  Box start(size);
  Vector units(size);
  for (Index j = 0; j < size; ++j) {
    const NodeId id = columns_[j].node;
    const Interval range = ranges_[id];
    const double usual = std::isnormal(typical_[id]) ? std::abs(typical_[id]) : 1;
    const double anchor = range.nearest(0);
    units[j] = range.is_finite() && range.width() < 1e6 * usual
                   ? std::max({range.width(), 1e-2 * range.magnitude(), 1e-4 * usual})
                   : std::max(usual, std::abs(anchor));
    box[j] = {range.lower - kWidening * units[j], range.upper + kWidening * units[j]};
    if (id <= graph_.inputs()) box[j] = intersection(box[j], problem_.box[id - 1]);
    start[j] = box[j];
    if (costs[j] < 0) start[j].upper = std::min(box[j].upper, anchor + reach * units[j]);
    if (costs[j] >= 0) start[j].lower = std::max(box[j].lower, anchor - reach * units[j]);
  }
  DualSimplex program(std::move(costs), std::move(box), start, units);
  const double allowed = kPivotDiscount * budget.left();
  Budget pivots(allowed, budget.poll());
  double bound = -kInfinity;
  std::size_t added = 0;
  for (int round = 0;; ++round) {
    for (; added < rows_.size(); ++added) {
      program.add_row(rows_[added].form, rows_[added].is_equality, rows_[added].tolerance);
      pivots.spend(static_cast<double>(4 * size + 2 * added) + kPivotDiscount * kWorkPerForm);
    }
    const bool is_solved = program.solve(pivots);
    const double found = program.bound().value;
    const double before = bound;
    bound = std::fmax(bound, found == kInfinity ? found : found + cost_.constant.lower);
    solution_ = program.point();
    prices_ = program.multipliers();
    const bool is_slow = round > 1 && !(bound - before > 0.1 * (cutoff - bound));
    if (!is_solved || bound >= cutoff || round == kTangentRounds || is_slow) break;
    if (!add_missing_tangents()) break;
  }
  budget.spend((allowed - pivots.left()) / kPivotDiscount);
  if (solution_.size() > 0 && bound < cutoff) {
    // An end that was made up for the pivots may have kept them from the solution.
    for (Index j = 0; j < size; ++j) {
      const Interval range = ranges_[columns_[j].node];
      const double far = range.nearest(0) + (solution_[j] < 0 ? -0.99 : 0.99) * reach * units[j];
      is_held_back_ = is_held_back_ || std::abs(solution_[j]) >= std::abs(far);
    }
  }
  return bound;
}

double LinearRelaxation::solve(double cutoff, Budget& budget) {
  budget.spend(kWorkPerForm * static_cast<double>(columns_.size() + rows_.size()) +
               graph_.operations());
  double bound = -kInfinity;
  for (const double reach : kOpenReaches) {
    is_held_back_ = false;
    bound = std::max(bound, solve_within(reach, cutoff, budget));
    if (!is_held_back_) break;
  }
  return bound;
}

double LinearRelaxation::value_of_node(NodeId id) const {
  double value = forms_[id].constant.middle();
  for (const auto [j, weight] : forms_[id].entries) value += weight * solution_[j];
  return value;
}

Vector LinearRelaxation::point() const {
  return Vector::NullaryExpr(graph_.inputs(), [this](Index j) {
    const int column = column_of_[j + 1];
    return column < 0 ? ranges_[j + 1].nearest(typical_[j + 1]) : solution_[column];
  });
}

double LinearRelaxation::error_of(NodeId id) const {
  const Node& node = graph_[id];
  const double error =
      std::abs(value_of_node(id) - value_of(node.op, value_of_node(node.a), value_of_node(node.b)));
  return std::isfinite(error) ? error : ranges_[id].width();
}

Vector LinearRelaxation::errors(bool priced) const {
  // What a unit of each column is worth to the cost and to the problem's own rows, and then to the
  // planes of the nodes that use it.
  Vector worth = Vector::Zero(static_cast<Index>(columns_.size()));
  for (const auto [j, weight] : cost_.entries) worth[j] = std::abs(weight);
  for (Index r = 0; r < prices_.size(); ++r) {
    for (const auto [j, weight] : rows_[r].form.entries) {
      worth[j] = std::max(worth[j], std::abs(prices_[r] * weight));
    }
  }
  std::vector<double> blame(graph_.size(), 0);
  for (NodeId id = graph_.size() - 1; id > graph_.inputs(); --id) {
    if (const int column = column_of_[id]; column >= 0) {
      const double error = error_of(id);
      const double size =
          ranges_[id].is_finite() ? ranges_[id].width() : error + std::abs(value_of_node(id));
      const double share = std::isfinite(error) ? error / size : 1;
      if (share > 1e-9) blame[id] = std::fmax(blame[id], priced ? worth[column] * error : share);
    }
    if (blame[id] == 0) continue;
    graph_.for_each_operand(
        id, [&](NodeId operand) { blame[operand] = std::max(blame[operand], blame[id]); });
  }
  return Eigen::Map<const Vector>(&blame[1], graph_.inputs());
}

}  // namespace gne
