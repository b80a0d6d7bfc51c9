#include "certify/correction.h"

#include "problem/rounding.h"

namespace gne {

namespace {

// What the player gains by going toward `reply` only as far as the tolerance. It is a correction
// if the slope explains it: a convex cost then loses in proportion on the way back, as a cost with
// a jump or a root does not.
double gain_by_correction(const ReplyQuest& quest, const Vector& reply) {
  constexpr double kWayBack = 16;
  const Layout& layout = quest.problem.layout();
  Vector step = reply - quest.choice;
  for (int j = 0; j < step.size(); ++j) {
    const double reach =
        layout.is_integer(j) ? 0 : quest.options.tolerance * std::abs(quest.choice[j]);
    step[j] = std::clamp(step[j], -reach, reach);
  }
  if (step.isZero(0)) return 0;
  Vector rows(layout.rows());
  const double gain = quest.cost - quest.problem.evaluate(quest.choice + step, 0, rows);
  const bool is_feasible = step == reply - quest.choice || quest.meets_targets(rows);
  if (!(gain > 0) || !is_feasible) return 0;
  const Vector back =
      (quest.choice - kWayBack * step).cwiseMax(layout.lower).cwiseMin(layout.upper);
  const double loss = quest.problem.evaluate(back, 0, rows) - quest.cost;
  return std::isfinite(loss) && loss >= kWayBack / 2 * gain ? gain : 0;
}

// Whether each variable's move to `reply` is one that a binding row forbids, and hides only in that
// row's rounding. A player at 0 then seems to gain from a capacity that the rivals have used up.
bool moves_within_rounding(const ReplyQuest& quest, const Vector& reply) {
  // The minimiser lets a row be off by about this many of its errors.
  constexpr double kErrorsAllowed = 256;
  constexpr double kMagnification = 1e6;
  const Layout& layout = quest.problem.layout();
  const Vector& errors = quest.options.row_errors;
  if (errors.size() == 0 || layout.has_integers()) return false;
  Vector rows(layout.rows());
  Vector moved = quest.choice;
  bool has_hidden = false;
  for (Index j = 0; j < moved.size(); ++j) {
    const double step = reply[j] - quest.choice[j];
    if (std::abs(step) <= kErrorsAllowed * kErrorOfIterate * std::abs(quest.choice[j])) continue;
    moved[j] += kMagnification * step;
    if (moved[j] < layout.lower[j] || moved[j] > layout.upper[j]) return false;
    quest.problem.evaluate(moved, 0, rows);
    moved[j] = quest.choice[j];
    bool is_hidden = false;
    for (int row = 0; row < rows.size(); ++row) {
      const double excess = layout.violation(row, rows[row] - quest.targets[row]);
      is_hidden =
          is_hidden || (excess > 0 && excess <= kMagnification * kErrorsAllowed * errors[row]);
    }
    if (!is_hidden) return false;
    has_hidden = true;
  }
  return has_hidden;
}

}  // namespace

double correction_in(const ReplyQuest& quest, const Vector& reply, double gain) {
  return moves_within_rounding(quest, reply) ? gain : gain_by_correction(quest, reply);
}

}  // namespace gne
