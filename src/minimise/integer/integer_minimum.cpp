#include "minimise/integer/integer_minimum.h"

#include "minimise/integer/branching.h"

namespace gne {

namespace {

// Products are multiplied out around the start, so that they do not cancel near it. That rounds the
// bounds of a continuous variable, which is worth while only this far from 0.
constexpr double kFarFromZero = 1000;

// A whole variable is a switch of a row if its weight is this many times that of another variable.
constexpr double kHugeWeight = 1e6;

// In x <= 1e15 * z, the rounding of the huge term would swamp x, unless z is measured from the
// value at which that term vanishes. This moves the centre of each switch there, and returns which
// rows have one.
std::vector<bool> centre_switches(const Minimisation& problem, const Layout& layout,
                                  Vector& centre) {
  std::vector<bool> has_switch(problem.rows.size());
  for (int row = 0; row < problem.row_count(); ++row) {
    const Terms terms = summands(problem.graph, problem.rows[row]);
    double shift = 0;
    double lightest = kInfinity;
    Term heaviest;
    for (const Term term : terms) {
      if (term.is_constant()) {
        shift = term.weight;
        continue;
      }
      lightest = std::min(lightest, std::abs(term.weight));
      if (std::abs(term.weight) > std::abs(heaviest.weight)) heaviest = term;
    }
    const int j = heaviest.node - 1;
    has_switch[row] = std::abs(heaviest.weight) > kHugeWeight * lightest &&
                      j < problem.variables() && layout.is_integer(j) &&
                      std::isfinite(shift / heaviest.weight);
    if (has_switch[row]) centre[j] = std::round(problem.box[j].nearest(-shift / heaviest.weight));
  }
  return has_switch;
}

// Its variables are measured from `centre`.
IntegerProgram program_of(const Minimisation& whole, const Layout& layout, const Vector& centre) {
  const auto moved = std::make_shared<Minimisation>(
      rewrite(whole, whole.box, [&](NodeId id, const Terms& images, Minimisation& result) {
        if (id > whole.variables()) return images[id];
        return result.graph.add(images[id], constant(centre[id - 1]));
      }));
  IntegerProgram program;
  for (int j = 0; j < whole.variables(); ++j) {
    const Interval range{whole.box[j].lower - centre[j], whole.box[j].upper - centre[j]};
    program.domains.push_back({range, layout.is_integer(j), j});
  }
  Expander expander(moved->graph);
  expander.add(moved->cost, true, program.cost);
  bool has_rest = !program.cost.rest.empty();
  for (int k = 0; k < whole.row_count(); ++k) {
    const Interval limit = whole.limits[k];
    ProgramRow row{{}, whole.is_equality(k), std::max(limit.upper, 0.0)};
    if (row.is_equality) row.tolerance = limit.magnitude();
    expander.add(moved->rows[k], false, row.value);
    has_rest = has_rest || !row.value.rest.empty();
    program.rows.push_back(std::move(row));
  }
  if (has_rest) program.graph = {moved, &moved->graph};
  return program;
}

}  // namespace

GlobalMinimum find_integer_minimum(const Minimisation& problem, const Layout& layout,
                                   const Vector& row_errors, const Vector& start, double slack,
                                   Budget& budget) {
  Vector centre = start.array().round();
  for (int j = 0; j < centre.size(); ++j) {
    if (!layout.is_integer(j) && std::abs(start[j]) < kFarFromZero) centre[j] = 0;
  }
  const std::vector<bool> has_switch = centre_switches(problem, layout, centre);
  IntegerProgram program = program_of(problem, layout, centre);
  for (Index k = 0; k < row_errors.size(); ++k) {
    // The error at the start is that of a huge term, which is gone where the row can bind.
    if (!has_switch[k]) program.rows[k].tolerance += row_errors[k];
  }
  const IntegerMinimum found = minimise_by_branching(program, start - centre, slack, budget);
  GlobalMinimum result{start, found.value, found.lower};
  if (found.value < kInfinity) {
    result.at = layout.nearest_whole(centre + found.point);
    const double reach = (result.at - start).cwiseAbs().maxCoeff();
    result.runs_off =
        found.value == -kInfinity ||
        (found.lower == -kInfinity && reach > kLargestWhole / 1000 && !problem.has_finite_box());
  }
  result.is_closed = result.runs_off || found.lower >= found.value - 2 * slack;
  return result;
}

}  // namespace gne
