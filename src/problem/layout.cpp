#include "problem/layout.h"

namespace gne {

int Layout::variable_moved(int player, int k) const {
  const Range own = variables_of(player);
  return k < own.size ? own.first + k : states[costates_of(player).first + k - own.size];
}

std::vector<int> Layout::moved_by(int player) const {
  std::vector<int> moved(variables_moved(player));
  for (int k = 0; k < variables_moved(player); ++k) moved[k] = variable_moved(player, k);
  return moved;
}

int Layout::place_among_moved(int player, int variable) const {
  const Range own = variables_of(player);
  if (variable >= own.first && variable < own.end()) return variable - own.first;
  const auto first = states.begin() + costates_of(player).first;
  const auto last = first + costates_of(player).size;
  const auto found = std::lower_bound(first, last, variable);
  return found != last && *found == variable ? own.size + static_cast<int>(found - first) : -1;
}

int Layout::stationarity_of(int player, int k) const {
  const Range own = variables_of(player);
  if (k < own.size) return own.first + k;
  return variables() + rows() + costates_of(player).first + k - own.size;
}

int Layout::row_binding(int player, int k) const {
  const int row = multiplier_binding(player, k) - variables();
  return row < rows() ? row : row_of_condition(states[row - rows()]);
}

int Layout::multiplier_binding(int player, int k) const {
  const Range own_costates{rows() + costates_of(player).first, costates_of(player).size};
  for (const Range part : {inequalities_of(player), equalities_of(player), own_costates}) {
    if (k < part.size) return variables() + part.first + k;
    k -= part.size;
  }
  return variables() + shared().first + k;
}

Vector Layout::row_values(ConstVectorRef f) const {
  Vector values(rows_and_conditions());
  values.head(rows()) = -f.segment(variables(), rows());
  values.tail(unowned) = f.segment(owned(), unowned);
  return values;
}

int Layout::state_on_bound(ConstVectorRef x) const {
  const auto found = std::find_if(states.begin(), states.end(),
                                  [&](int j) { return x[j] <= lower[j] || x[j] >= upper[j]; });
  return found == states.end() ? -1 : *found;
}

bool Layout::has_continuous() const {
  for (int j = 0; j < variables(); ++j) {
    if (!is_integer(j) && lower[j] < upper[j]) return true;
  }
  return false;
}

std::shared_ptr<Layout> Layout::with_integers_at(ConstVectorRef x) const {
  auto fixed = std::make_shared<Layout>(*this);
  for (int j = 0; j < variables(); ++j) {
    if (is_integer(j)) fixed->lower[j] = fixed->upper[j] = x[j];
  }
  fixed->integer.clear();
  return fixed;
}

Vector Layout::nearest_whole(ConstVectorRef x) const {
  Vector result = x.cwiseMax(lower).cwiseMin(upper);
  for (int j = 0; j < variables(); ++j) {
    // Adding 0 turns -0 into 0.
    if (is_integer(j)) result[j] = std::ceil(result[j] - 0.5) + 0.0;
  }
  return result;
}

Vector Layout::to_user_order(ConstVectorRef z) const {
  Vector ordered = z;
  set_entries(ordered, user_positions, z);
  return ordered;
}

Vector Layout::from_user_order(ConstVectorRef z) const {
  Vector ordered = z;
  ordered.head(static_cast<Index>(user_positions.size())) = entries_at(z, user_positions);
  return ordered;
}

Vector entries_at(ConstVectorRef values, const std::vector<int>& positions) {
  Vector entries(positions.size());
  for (Index k = 0; k < entries.size(); ++k) entries[k] = values[positions[k]];
  return entries;
}

void set_entries(VectorRef values, const std::vector<int>& positions, ConstVectorRef entries) {
  for (Index k = 0; k < static_cast<Index>(positions.size()); ++k)
    values[positions[k]] = entries[k];
}

}  // namespace gne
