#include "solve/ties.h"

#include <map>

#include "core/disjoint_sets.h"
#include "core/spread.h"
#include "solve/jumps.h"

namespace gne {

namespace {

// In a larger game, only variables at the same place in their owners' choices are compared.
constexpr int kMostFreelyPaired = 16;
constexpr int kMostTiedVariables = 200;
// A player gets ahead by the least step there is, or by this share, which clears a tie that the
// user has given some width.
constexpr double kClearLead = 1e-6;
constexpr int kMostDoublings = 60;
constexpr int kMostBisections = 100;
constexpr int kRoundDigits = 14;

// The race of the variables of one tie, with the rest of the game held.
class Race {
 public:
  Race(Model& model, Vector& x, const Tie& tie, const Poll& poll);

  void run(double direction);

 private:
  void move_to(double value);
  bool goes_on_at(double value, double direction);
  double bisect(double ahead, double at_rest, double direction);

  Model& model_;
  const Layout& layout_;
  Vector& x_;
  const Tie& tie_;
  const Poll& poll_;
  double lower_ = -kInfinity;
  double upper_ = kInfinity;
};

Race::Race(Model& model, Vector& x, const Tie& tie, const Poll& poll)
    : model_(model), layout_(model.layout()), x_(x), tie_(tie), poll_(poll) {
  for (const int j : tie) {
    lower_ = std::max(lower_, layout_.lower[j]);
    upper_ = std::min(upper_, layout_.upper[j]);
  }
}

void Race::move_to(double value) {
  for (const int j : tie_) x_[j] = value;
}

// Whether some owner gains by a small step from a tie at this value.
bool Race::goes_on_at(double value, double direction) {
  poll_();
  move_to(value);
  const std::unique_ptr<Restrictions> restrictions = model_.restrict_at(x_);
  const double next = std::nextafter(value, direction * kInfinity);
  return std::any_of(tie_.begin(), tie_.end(), [&](int j) {
    const int player = layout_.owner_of_variable(j);
    const std::unique_ptr<PlayerProblem> problem = restrictions->problem_of(player);
    Vector choice = entries_at(x_, layout_.moved_by(player));
    Vector rows(problem->layout().rows());
    const double cost = problem->evaluate(choice, 0, rows);
    const auto gains_at = [&](double ahead) {
      choice[layout_.place_among_moved(player, j)] = std::clamp(ahead, lower_, upper_);
      return problem->evaluate(choice, 0, rows) < cost - 8 * kEpsilon * std::abs(cost);
    };
    return gains_at(next) || gains_at(next + direction * kClearLead * std::abs(value));
  });
}

// The race goes on at `ahead` and not at `at_rest`. It may end a rounding error short of a round
// number, such as a unit cost, which is then the better answer.
double Race::bisect(double ahead, double at_rest, double direction) {
  for (int count = 0; count < kMostBisections; ++count) {
    const double middle = ahead * at_rest < 0 ? 0 : ahead + (at_rest - ahead) / 2;
    if (middle == ahead || middle == at_rest) break;
    (goes_on_at(middle, direction) ? ahead : at_rest) = middle;
  }
  const double scale = std::pow(10, kRoundDigits - std::ceil(std::log10(std::abs(at_rest))));
  const double rounded = std::round(at_rest * scale) / scale;
  const bool serves =
      rounded >= lower_ && rounded <= upper_ && !goes_on_at(rounded, 1) && !goes_on_at(rounded, -1);
  return serves ? rounded : at_rest;
}

void Race::run(double direction) {
  if (lower_ > upper_) return;
  // It starts from the leader.
  const Vector ahead = direction * entries_at(x_, tie_);
  double value = std::clamp(direction * ahead.maxCoeff(), lower_, upper_);
  double step = value != 0 ? std::abs(value) / 16 : std::min(1.0, upper_ - lower_) / 16;
  bool goes_on = goes_on_at(value, direction);
  for (int count = 0; goes_on && count < kMostDoublings; ++count, step *= 2) {
    const double further = std::clamp(value + direction * step, lower_, upper_);
    goes_on = goes_on_at(further, direction);
    value = goes_on ? further : bisect(value, further, direction);
  }
  move_to(value);
}

}  // namespace

std::vector<Tie> find_ties(Model& model, const Vector& x, const Poll& poll) {
  const Layout& layout = model.layout();
  const int owned = layout.owned();
  if (model.is_analytic() || layout.players() < 2 || owned > kMostTiedVariables) return {};
  // Variables that are equal already would be mistaken for one another.
  Vector apart = x;
  for (int j = 0; j < owned; ++j) {
    const double reach = 1e-3 * (x[j] != 0 ? std::abs(x[j]) : 1);
    apart[j] = within_reach(patternless(j), x[j], reach, layout.lower[j], layout.upper[j]);
  }
  const std::unique_ptr<Restrictions> restrictions = model.restrict_at(apart);
  DisjointSets joined(owned);
  for (int player = 0; player < layout.players(); ++player) {
    const std::unique_ptr<PlayerProblem> problem = restrictions->problem_of(player);
    const Range own = layout.variables_of(player);
    for (int rival = 0; rival < owned; ++rival) {
      const Range theirs = layout.variables_of(layout.owner_of_variable(rival));
      if (theirs.first == own.first) continue;
      poll();
      for (int k = 0; k < own.size; ++k) {
        const int j = own.first + k;
        if (owned > kMostFreelyPaired && k != rival - theirs.first) continue;
        if (apart[rival] <= layout.lower[j] || apart[rival] >= layout.upper[j]) continue;
        Vector choice = entries_at(apart, layout.moved_by(player));
        choice[k] = apart[rival];
        if (is_on_jump(*problem, choice, k)) joined.join(j, rival);
      }
    }
  }
  std::map<int, Tie> groups;
  for (int j = 0; j < owned; ++j) groups[joined.leader(j)].push_back(j);
  std::vector<Tie> ties;
  for (auto& [root, group] : groups) {
    if (group.size() > 1) ties.push_back(std::move(group));
  }
  return ties;
}

Vector end_of_race(Model& model, Vector x, const std::vector<Tie>& ties, double direction,
                   const Poll& poll) {
  for (const Tie& tie : ties) Race(model, x, tie, poll).run(direction);
  return x;
}

}  // namespace gne
