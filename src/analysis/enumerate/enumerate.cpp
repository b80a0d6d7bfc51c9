#include "analysis/enumerate/enumerate.h"

#include "analysis/enumerate/continuum.h"
#include "analysis/enumerate/search.h"
#include "core/finally.h"
#include "solve/complete/linear_list.h"

namespace gne {

namespace {

constexpr int kMostSearchRounds = 8;
// The first round is small: it only finds the scale of the game.
constexpr Index kFirstStarts = 12;
constexpr double kHastyEffort = 0.05;
constexpr std::size_t kMostRegionsTried = 64;
// The share of a variable's unit within which an equilibrium may belong to a region that is left.
constexpr double kBesideRegion = 1e-3;

Index default_start_count(const Model& model) {
  const double affordable = model.has_graph() ? 1e4 : 200;
  return std::clamp<Index>(std::lround(std::ceil(affordable / static_cast<double>(model.size()))),
                           8, 512);
}

class Enumerator {
 public:
  Enumerator(Examiner& examiner, EquilibriumSolver& solver, const EnumerationOptions& options,
             Enumeration& list)
      : examiner_(examiner),
        solver_(solver),
        options_(options),
        list_(list),
        deadline_(examiner.deadline()),
        starts_(options.given) {}

  void run();

 private:
  // False if the step ran out of its share of the time that is left.
  template <typename Step>
  bool within_share_of_time(double share, const Step& step);
  void list_linear();
  void list_boxes();
  void keep_isolated();
  bool search_round(Index first, Index count);
  void list_found();

  Examiner& examiner_;
  EquilibriumSolver& solver_;
  const EnumerationOptions& options_;
  Enumeration& list_;
  Deadline deadline_;
  Points starts_;  // to be tried in the first round
  // The equilibria that are known: those in the list, and then those of the search.
  Points known_;
  std::vector<Extent> extents_;  // of those of the search
};

template <typename Step>
bool Enumerator::within_share_of_time(double share, const Step& step) {
  examiner_.limit_time(share * deadline_.left());
  bool has_ended = true;
  try {
    step();
  } catch (const LimitReached&) {
    has_ended = false;
  }
  examiner_.limit_time(kInfinity);
  return has_ended;
}

void Enumerator::list_linear() {
  LinearList linear;
  try_finally(
      [&] {
        list_linear_equilibria(examiner_, options_.samples, linear);
        list_.is_complete =
            linear.is_complete &&
            examiner_.add_to_list(linear.components, options_.samples, list_.equilibria);
      },
      [&] {
        if (list_.is_complete) return;
        if (list_.equilibria.empty()) list_.candidates = linear.candidates;
        starts_.insert(starts_.end(), linear.candidates.begin(), linear.candidates.end());
      });
}

void Enumerator::list_boxes() {
  BoxList boxes;
  const auto keep = [&] {
    list_.equilibria = std::move(boxes.equilibria);
    list_.left = std::move(boxes.left);
    list_.is_complete = boxes.is_complete;
  };
  try_finally([&] { list_by_boxes(examiner_, BoxGoal::kAll, boxes); }, keep);
}

// An equilibrium beside a region that is left may be the end of a continuum, which the search will
// find out. It also starts in each such region.
void Enumerator::keep_isolated() {
  const Index variables = examiner_.variables();
  EquilibriumList kept;
  for (ListedEquilibrium& row : list_.equilibria) {
    const Vector x = row.solution.point.z.head(variables);
    const Vector margin = kBesideRegion * examiner_.units_at(x);
    const auto is_beside = [&](const Box& region) {
      for (Index j = 0; j < variables; ++j) {
        if (std::abs(region[j].nearest(x[j]) - x[j]) > margin[j]) return false;
      }
      return true;
    };
    const auto region = std::find_if(list_.left.begin(), list_.left.end(), is_beside);
    if (region != list_.left.end()) {
      // The search may run out of time before it lists this point again.
      for (Index j = 0; j < variables; ++j) (*region)[j] = hull((*region)[j], exactly(x[j]));
      row.extent = Extent::kUnknown;
      if (!std::isnan(row.solution.residual)) {
        starts_.push_back(row.solution.point.z);
        continue;
      }
    }
    row.component = static_cast<int>(kept.size());
    known_.push_back(examiner_.unknowns(x));
    kept.push_back(std::move(row));
  }
  list_.equilibria = std::move(kept);
  for (std::size_t k = 0; k < std::min(list_.left.size(), kMostRegionsTried); ++k) {
    const Vector centre =
        Vector::NullaryExpr(variables, [&](Index j) { return list_.left[k][j].middle(); });
    if (centre.cwiseAbs().sum() < 1e100) starts_.push_back(centre);
  }
}

// Tries the numbered starts from `first`. True if that found a new isolated equilibrium.
bool Enumerator::search_round(Index first, Index count) {
  examiner_.learn_sizes(known_);
  EquilibriumSearch search(examiner_, solver_, known_);
  const auto keep_candidates = [&] {
    list_.candidates = known_;
    list_.candidates.insert(list_.candidates.end(), search.found().begin(), search.found().end());
  };
  const auto try_starts = [&] {
    for (const Vector& start : std::exchange(starts_, {})) search.try_given(start);
    for (Index number = first; number < first + count; ++number) search.try_numbered(number);
  };
  try_finally([&] { list_.is_out_of_time = !within_share_of_time(1, try_starts); },
              keep_candidates);
  ContinuumTracer tracer(examiner_, 0);
  bool has_news = false;
  for (const Vector& z : examiner_.sift(search.found(), known_)) {
    known_.push_back(z);
    extents_.push_back(list_.is_out_of_time ? Extent::kUnknown : tracer.probe(z));
    has_news = has_news || extents_.back() == Extent::kIsolated;
  }
  return has_news;
}

void Enumerator::list_found() {
  const auto listed = static_cast<int>(list_.equilibria.size());
  const Points found(known_.begin() + listed, known_.end());
  // The points share the work of a few proofs, but each gets enough for a search from all starts.
  const double share = std::clamp(2 / std::max(1.0, static_cast<double>(found.size())), 0.2, 1.0);
  examiner_.scale_effort(list_.is_out_of_time ? kHastyEffort : share);
  if (list_.is_out_of_time) {
    std::replace(extents_.begin(), extents_.end(), Extent::kContinuum, Extent::kUnknown);
  }
  examiner_.learn_sizes(known_);
  EquilibriumList more;
  examiner_.add_to_list(ContinuumTracer(examiner_, options_.samples).trace(found, extents_),
                        options_.samples, more);
  for (ListedEquilibrium& row : more) {
    row.component += listed;
    list_.equilibria.push_back(std::move(row));
  }
}

void Enumerator::run() {
  list_.left = {bounds_as_box(examiner_.model().layout())};
  within_share_of_time(0.5, [this] { list_linear(); });
  if (list_.is_complete) {
    list_.left.clear();
  } else {
    within_share_of_time(0.5, [this] { list_boxes(); });
  }
  if (!list_.left.empty()) {
    keep_isolated();
    const Index count =
        options_.starts > 0 ? options_.starts : default_start_count(examiner_.model());
    Index next = std::min(count + 1, kFirstStarts);
    search_round(0, next);
    for (int round = 0; round < kMostSearchRounds && !list_.is_out_of_time;
         ++round, next += count) {
      if (!search_round(next, count)) break;
    }
    list_found();
  }
  list_.candidates.clear();
}

}  // namespace

void enumerate(Examiner& examiner, EquilibriumSolver& solver, const EnumerationOptions& options,
               Enumeration& list) {
  Enumerator(examiner, solver, options, list).run();
}

EquilibriumList confirm_in_haste(Examiner& examiner, const Points& candidates) {
  examiner.scale_effort(kHastyEffort);
  EquilibriumList list;
  Points known;
  try {
    for (const Vector& candidate : candidates) {
      for (const Vector& z : examiner.sift({candidate}, known)) {
        known.push_back(z);
        if (!examiner.add_to_list({{Extent::kUnknown, {z}}}, 1, list)) continue;
        list.back().component = static_cast<int>(list.size());
      }
    }
  } catch (const LimitReached&) {
    return list;
  }
  return list;
}

}  // namespace gne
