#include "analysis/outer/program_pieces.h"

#include "minimise/local_descent.h"
#include "problem/starts.h"

namespace gne {

namespace {

// The graph's weights are rounded, so a row is allowed this many of its rounding errors.
constexpr double kRowRoundings = 64;

}  // namespace

ProgramScale::ProgramScale(const EquilibriumProgram& program, const Vector& typical)
    : units(typical.cwiseAbs()) {
  const Minimisation& problem = program.problem;
  const double largest = sizes_of(typical.head(program.free + program.game_variables)).maxCoeff();
  Vector point = typical;
  for (int j = 0; j < problem.variables(); ++j) {
    const Interval range = problem.box[j];
    if (units[j] < 1e-6 * std::min(largest, range.width())) units[j] = 0;
    if (units[j] == 0) units[j] = range.is_point() ? largest : std::min(largest, range.width());
    if (std::abs(point[j]) < units[j]) {
      point[j] = range.nearest(range.contains(units[j] / 2) ? units[j] / 2 : -units[j] / 2);
    }
  }
  evaluate(problem.graph, point, values);
  extend(problem);
}

void ProgramScale::extend(const Minimisation& problem) {
  evaluate_new_nodes(problem.graph, values);
  const NodeValues errors = rounding_errors(problem.graph, values);
  tolerances = Vector::NullaryExpr(problem.row_count(), [&](Index row) {
    const double error = std::abs(value_of(problem.rows[row], errors));
    return std::isfinite(error) ? kRowRoundings * error : 0;
  });
  // A node that is 0 by cancellation is as large as its terms.
  sizes = values;
  for (NodeId id = problem.variables() + 1; id < problem.graph.size(); ++id) {
    if (std::abs(sizes[id]) < 1e6 * errors[id]) sizes[id] = errors[id] / kEpsilon;
  }
}

double ProgramScale::relative(int row, double value) const {
  return value == 0 ? 0 : value * kRowRoundings * kEpsilon / std::max(tolerances[row], 1e-300);
}

Minimisation restricted(const Minimisation& program, Box box, const std::vector<Interval>& limits) {
  Minimisation problem{program.graph, program.cost, {}, {}, std::move(box)};
  for (int row = 0; row < static_cast<int>(limits.size()); ++row) {
    const bool has_upper = limits[row].upper < kInfinity;
    if (!has_upper && limits[row].lower == -kInfinity) continue;
    problem.rows.push_back((has_upper ? 1 : -1) * program.rows[row]);
    problem.limits.push_back(has_upper ? limits[row] : -limits[row]);
  }
  return rewrite(problem, problem.box, [&problem](NodeId id, const Terms& images, Minimisation&) {
    const bool is_fixed = id <= problem.variables() && problem.box[id - 1].is_point();
    return is_fixed ? constant(problem.box[id - 1].lower) : images[id];
  });
}

bool descend_on_piece(const EquilibriumProgram& program, const ProgramScale& scale, Box box,
                      std::vector<Interval> limits, const Vector& point, bool frees,
                      EquilibriumSource& source, Budget& budget) {
  NodeValues values;
  evaluate(program.problem.graph, point, values);
  for (const auto& [variable, bounds, row, is_derivative] : program.pairs) {
    const double value = scale.relative(row, value_of(program.problem.rows[row], values));
    const bool is_low = point[variable] - bounds.lower <= bounds.upper - point[variable];
    const double end = is_low ? bounds.lower : bounds.upper;
    const double distance = std::abs(point[variable] - end) / scale.units[variable];
    const double push = is_low ? value : -value;
    const bool is_tie = distance <= kOnLimit && std::abs(push) <= kOnLimit;
    const bool is_held = is_tie ? !frees : !(push <= distance);
    limits[row] = {};
    if (bounds.is_point() || (is_held && std::isfinite(end))) {
      box[variable] = exactly(end);
      limits[row] = is_low ? kNonNegative : -kNonNegative;
      if (bounds.is_point() || !std::isfinite(value)) limits[row] = kWholeLine;
    }
  }
  for (int j = 0; j < program.free; ++j) {
    if (program.integer[j] != 0) box[j] = exactly(std::round(point[j]));
  }
  const Minimisation piece = restricted(program.problem, std::move(box), limits);
  Incumbent best(piece, point, {}, {source.slack(), 0});
  const bool has_ended = LocalDescent(best).run(point, budget);
  if (best.cost < source.cutoff()) source.try_point(best.at);
  return has_ended;
}

bool descend_on_pieces(const EquilibriumProgram& program, const Vector& point,
                       EquilibriumSource& source, Budget& budget) {
  const ProgramScale scale(program, point);
  bool has_ended = false;
  for (const bool frees : {false, true}) {
    has_ended = descend_on_piece(program, scale, program.problem.box, program.problem.limits, point,
                                 frees, source, budget) ||
                has_ended;
  }
  return has_ended;
}

}  // namespace gne
