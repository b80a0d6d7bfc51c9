#include "analysis/mixed/choice_table.h"

#include <numeric>
#include <utility>

#include "core/misuse.h"

namespace gne {

namespace {

constexpr double kMostProfiles = 5e5;
constexpr std::size_t kMostChoices = 1000;
// A path through a table of several players ends with such traces of actions that are not played.
constexpr double kLeastProbability = 1e-11;

// Steps to the next profile, with the first pick changing fastest. False after the last.
bool next_profile(std::vector<Index>& picks, const std::vector<Index>& counts) {
  for (std::size_t i = 0; i < picks.size(); ++i) {
    if (++picks[i] < counts[i]) return true;
    picks[i] = 0;
  }
  return false;
}

std::vector<Index> sizes_of_lists(const std::vector<std::vector<Index>>& lists) {
  std::vector<Index> sizes;
  for (const std::vector<Index>& list : lists) sizes.push_back(static_cast<Index>(list.size()));
  return sizes;
}

double profiles_of(const std::vector<Index>& counts) {
  return std::accumulate(counts.begin(), counts.end(), 1.0, std::multiplies<double>());
}

Vector point_of(const Layout& layout, const MixedProfile& profile,
                const std::vector<Index>& picks) {
  Vector x(layout.variables());
  for (int i = 0; i < layout.players(); ++i) {
    const Range own = layout.variables_of(i);
    x.segment(own.first, own.size) = profile[i].choices[picks[i]];
  }
  return x;
}

std::vector<Index> played_by(const MixedStrategy& strategy) {
  std::vector<Index> played;
  for (std::size_t k = 0; k < strategy.choices.size(); ++k) {
    if (strategy.probabilities[k] > 0) played.push_back(static_cast<Index>(k));
  }
  return played;
}

}  // namespace

void refuse_coupled_constraints() {
  throw Misuse(
      "A constraint involves a rival's variables. A player who mixes cannot know what the rival "
      "draws, so its constraints may involve only its own.");
}

void for_each_draw(const Layout& layout, const MixedProfile& profile, int held,
                   const std::function<void(const Vector&, double)>& visit) {
  std::vector<std::vector<Index>> played;
  for (const MixedStrategy& strategy : profile) played.push_back(played_by(strategy));
  if (held >= 0) played[held].resize(1);
  const std::vector<Index> counts = sizes_of_lists(played);
  std::vector<Index> places(profile.size());
  std::vector<Index> picks(profile.size());
  do {
    double probability = 1;
    for (int i = 0; i < layout.players(); ++i) {
      picks[i] = played[i][places[i]];
      if (i != held) probability *= profile[i].probabilities[picks[i]];
    }
    visit(point_of(layout, profile, picks), probability);
  } while (next_profile(places, counts));
}

ChoiceTable::ChoiceTable(Functions& functions, const Vector& x, const Poll& poll)
    : functions_(functions), poll_(poll) {
  const Layout& layout = functions.layout();
  for (int i = 0; i < layout.players(); ++i) {
    profile_.push_back(
        {{x.segment(layout.variables_of(i).first, layout.variables_of(i).size)}, {1}});
  }
  costs_ = lowest_ = highest_ = evaluate(std::vector<Index>(profile_.size()));
}

std::vector<Index> ChoiceTable::counts() const {
  std::vector<Index> result;
  for (const MixedStrategy& own : profile_)
    result.push_back(static_cast<Index>(own.choices.size()));
  return result;
}

// The user's plain functions give the table, so that no tie is decided otherwise than R does.
Vector ChoiceTable::evaluate(const std::vector<Index>& picks) {
  poll_();
  const Layout& layout = functions_.layout();
  Vector costs(layout.players());
  const Vector x = point_of(layout, profile_, picks);
  for (int i = 0; i < layout.players(); ++i) {
    Vector rows(layout.rows_binding(i));
    costs[i] = functions_.evaluate(x, i, rows);
    if (rows.size() == 0 || !std::isfinite(costs[i])) continue;
    std::vector<Index> first_of_rivals(picks.size());
    first_of_rivals[i] = picks[i];
    Vector elsewhere(rows.size());
    functions_.evaluate(point_of(layout, profile_, first_of_rivals), i, elsewhere);
    if (((rows - elsewhere).array().abs() > 0).any()) refuse_coupled_constraints();
  }
  return costs;
}

bool ChoiceTable::add(const std::vector<std::vector<Vector>>& offers) {
  const std::vector<Index> old_counts = counts();
  const MixedProfile before = profile_;
  const auto has = [](const MixedStrategy& own, const Vector& choice) {
    return std::find(own.choices.begin(), own.choices.end(), choice) != own.choices.end();
  };
  for (std::size_t i = 0; i < offers.size(); ++i) {
    for (const Vector& choice : offers[i]) {
      if (has(profile_[i], choice)) continue;
      profile_[i].choices.push_back(choice);
      profile_[i].probabilities.push_back(0);
    }
  }
  keep(within_limits(old_counts), old_counts);
  while (!costs_.allFinite()) keep(with_defined_costs(), counts());
  lowest_ = lowest_.cwiseMin(costs_.rowwise().minCoeff());
  highest_ = highest_.cwiseMax(costs_.rowwise().maxCoeff());
  for (std::size_t i = 0; i < offers.size(); ++i) {
    for (const Vector& choice : profile_[i].choices) {
      if (!has(before[i], choice)) return true;
    }
  }
  return false;
}

// The played choices stay. The players then take turns to keep one more, while there is room: first
// the new ones, and then the others from the latest.
ChoiceTable::Selection ChoiceTable::within_limits(const std::vector<Index>& old_counts) const {
  Selection kept;
  Selection waiting(profile_.size());
  for (std::size_t i = 0; i < profile_.size(); ++i) {
    kept.push_back(played_by(profile_[i]));
    for (Index k = 0; k < old_counts[i]; ++k) {
      if (profile_[i].probabilities[k] == 0) waiting[i].push_back(k);
    }
    for (Index k = counts()[i] - 1; k >= old_counts[i]; --k) waiting[i].push_back(k);
  }
  for (bool has_grown = true; std::exchange(has_grown, false);) {
    for (std::size_t i = 0; i < kept.size(); ++i) {
      const double growth = 1 + 1.0 / static_cast<double>(kept[i].size());
      const bool has_room = kept[i].size() < kMostChoices &&
                            growth * profiles_of(sizes_of_lists(kept)) <= kMostProfiles;
      if (waiting[i].empty() || !has_room) continue;
      kept[i].push_back(waiting[i].back());
      waiting[i].pop_back();
      has_grown = true;
    }
  }
  for (std::vector<Index>& own : kept) std::sort(own.begin(), own.end());
  return kept;
}

// Drops the oldest unplayed choice of the first profile whose cost is undefined, as that of a
// contest is if nobody takes part. The played choices make no such profile.
ChoiceTable::Selection ChoiceTable::with_defined_costs() const {
  const std::vector<Index> sizes = counts();
  std::vector<Index> picks(sizes.size());
  for (Index column = 0; costs_.col(column).allFinite(); ++column) next_profile(picks, sizes);
  Selection kept;
  std::size_t loser = 0;
  Index greatest_age = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    std::vector<Index>& own = kept.emplace_back(sizes[i]);
    std::iota(own.begin(), own.end(), 0);
    if (profile_[i].probabilities[picks[i]] > 0 || sizes[i] - picks[i] <= greatest_age) continue;
    loser = i;
    greatest_age = sizes[i] - picks[i];
  }
  kept[loser].erase(kept[loser].begin() + picks[loser]);
  return kept;
}

// costs_ has the profiles of the first `old_counts` choices, and the others are evaluated.
void ChoiceTable::keep(const Selection& kept, const std::vector<Index>& old_counts) {
  const std::vector<Index> sizes = sizes_of_lists(kept);
  Matrix costs(costs_.rows(), static_cast<Index>(profiles_of(sizes)));
  std::vector<Index> places(sizes.size());
  std::vector<Index> picks(sizes.size());
  for (Index column = 0; column < costs.cols(); ++column, next_profile(places, sizes)) {
    Index old_column = 0;
    bool is_known = true;
    for (std::size_t i = sizes.size(); i-- > 0;) {
      picks[i] = kept[i][places[i]];
      is_known = is_known && picks[i] < old_counts[i];
      old_column = is_known ? old_column * old_counts[i] + picks[i] : 0;
    }
    if (is_known) {
      costs.col(column) = costs_.col(old_column);
    } else {
      costs.col(column) = evaluate(picks);
    }
  }
  costs_ = std::move(costs);
  for (std::size_t i = 0; i < kept.size(); ++i) {
    MixedStrategy own;
    for (const Index k : kept[i]) {
      own.choices.push_back(profile_[i].choices[k]);
      own.probabilities.push_back(profile_[i].probabilities[k]);
    }
    profile_[i] = std::move(own);
  }
}

Vector ChoiceTable::expected_costs(int player) const {
  const std::vector<Index> sizes = counts();
  std::vector<Index> picks(sizes.size());
  Vector expected = Vector::Zero(sizes[player]);
  for (Index column = 0; column < costs_.cols(); ++column, next_profile(picks, sizes)) {
    double probability = 1;
    for (int i = 0; i < costs_.rows(); ++i) {
      if (i != player) probability *= profile_[i].probabilities[picks[i]];
    }
    expected[picks[player]] += probability * costs_(player, column);
  }
  return expected;
}

void ChoiceTable::solve() {
  const std::vector<Index> sizes = counts();
  PayoffTable table;
  Index stride = 1;
  for (Index i = 0; i < costs_.rows(); stride *= sizes[i++]) {
    Matrix& payoffs = table.emplace_back(sizes[i], costs_.cols() / sizes[i]);
    for (Index column = 0; column < costs_.cols(); ++column) {
      const Index rivals = column % stride + column / (stride * sizes[i]) * stride;
      payoffs(column / stride % sizes[i], rivals) = -costs_(i, column);
    }
  }
  const Vector all = table_equilibrium(table, poll_);
  Index first = 0;
  for (Index i = 0; i < costs_.rows(); first += sizes[i++]) {
    const auto own = all.segment(first, sizes[i]).array();
    const Vector played = (own > kLeastProbability).select(own, 0);
    // If rounding has defeated the path, the last probabilities stand.
    if (played.sum() == 0) continue;
    Vector::Map(profile_[i].probabilities.data(), sizes[i]) = played / played.sum();
  }
}

}  // namespace gne
