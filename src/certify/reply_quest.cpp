#include "certify/reply_quest.h"

#include "problem/recording.h"

namespace gne {

bool ReplyQuest::meets_targets(const Vector& rows) const {
  for (int row = 0; row < rows.size(); ++row) {
    if (problem.layout().violation(row, rows[row] - targets[row]) != 0) return false;
  }
  return true;
}

Minimisation ReplyQuest::minimisation() const {
  const Recording& recording = *problem.recording();
  const Layout& layout = *recording.layout;
  Minimisation result{recording.graph, recording.costs[0], recording.rows, {}, {}};
  for (int row = 0; row < layout.rows(); ++row) {
    result.limits.push_back(layout.is_equality(row) ? hull(exactly(targets[row]), Interval{})
                                                    : Interval{-kInfinity, targets[row]});
  }
  for (int j = 0; j < layout.variables(); ++j) {
    result.box.push_back({layout.lower[j], layout.upper[j]});
  }
  return result;
}

}  // namespace gne
