// The one branch-and-bound loop. It knows nothing of what a region is: a box, a face of a
// polyhedron, a choice among complementary pairs. The caller's `SearchSteps` supply that.
//
// No region is lost without proof. It leaves the search only if the contractor shows it to be
// empty, if its bound reaches the cutoff, or if the brancher replaces it by its parts. Every other
// region counts in the outcome's lower bound, and is listed there as left.
//
// A search that lists all solutions, and minimises nothing, keeps the default bounder and cutoff.
// It is complete if the outcome's `is_exhaustive()`.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "core/budget.h"

namespace gne {

// The steps that are applied to each region, in this order. They charge their own work to the
// search's budget. A step may keep what it learns about the region in hand for the later ones.
template <typename Region>
class SearchSteps {
 public:
  virtual ~SearchSteps() = default;

  // The contractor shrinks the region, and loses no point that is sought. It returns false if no
  // such point is left in it, which includes a solution that it has isolated and recorded.
  virtual bool contract(Region& /*region*/) { return true; }

  // The bounder returns a number below which no point of the region costs. One such number,
  // `inherited`, is known already. NaN counts as no bound.
  virtual double bound(Region& /*region*/, double inherited) { return inherited; }

  // The source of incumbents looks for good points in a region that its bound has not closed.
  virtual void find_incumbents(const Region& /*region*/) {}
  // Regions whose bound reaches this are of no interest. It must never rise.
  virtual double cutoff() const { return kInfinity; }

  // The brancher appends regions that together cover this one, the most promising first. If it
  // appends none, the region cannot be usefully split, and is left undecided.
  virtual void branch(const Region& region, std::vector<Region>& parts) = 0;

  // The memory that a region holds outside itself, such as the entries of its vectors.
  virtual std::size_t heap_bytes(const Region& /*region*/) const { return 0; }
};

enum class SearchOrder : std::uint8_t {
  kBestFirst,   // the lowest bound first, and among equal bounds the newest region
  kDepthFirst,  // the newest region first, which holds few regions at a time
};

struct SearchOptions {
  SearchOrder order = SearchOrder::kBestFirst;
  // The loop charges this for each region, so that it ends even if the steps charge nothing.
  double work_per_region = 50;
  // The most memory for the regions that wait or are left.
  std::size_t most_bytes = std::size_t{128} << 20U;
  // If this is positive, a best-first search stops when the gap after 4n regions is still above
  // 80% of the gap after n, for n = patience, 4 * patience and so on.
  Index patience = 0;
};

enum class SearchEnd : std::uint8_t {
  kFinished,  // no region waits, though some may have been left undecided
  kOutOfWork,
  kOutOfMemory,
  kStalled,
};

template <typename Region>
struct BoundedRegion {
  Region region;
  double bound;
};

template <typename Region>
struct SearchOutcome {
  SearchEnd end = SearchEnd::kFinished;
  // No point that the contractor kept costs less. It is infinite if it kept none.
  double lower_bound = kInfinity;
  // The regions that may still hold a point below the cutoff, in no particular order.
  std::vector<BoundedRegion<Region>> left;
  Index examined = 0;

  bool is_exhaustive() const { return left.empty(); }
};

namespace branching {

// The regions that wait for their turn.
template <typename Region>
class Queue {
 public:
  explicit Queue(SearchOrder order) : is_heap_(order == SearchOrder::kBestFirst) {}

  bool is_empty() const { return entries_.empty(); }

  void push(BoundedRegion<Region> item) {
    entries_.push_back({std::move(item), pushed_++});
    if (is_heap_) std::push_heap(entries_.begin(), entries_.end(), comes_later);
  }

  BoundedRegion<Region> pop() {
    if (is_heap_) std::pop_heap(entries_.begin(), entries_.end(), comes_later);
    BoundedRegion<Region> item = std::move(entries_.back().item);
    entries_.pop_back();
    return item;
  }

  // Empties the queue without the cost of keeping its order.
  template <typename Take>
  void drain(const Take& take) {
    for (Entry& entry : entries_) take(std::move(entry.item));
    entries_.clear();
  }

 private:
  struct Entry {
    BoundedRegion<Region> item;
    Index serial;
  };

  static bool comes_later(const Entry& a, const Entry& b) {
    return a.item.bound != b.item.bound ? a.item.bound > b.item.bound : a.serial < b.serial;
  }

  bool is_heap_;
  std::vector<Entry> entries_;
  Index pushed_ = 0;
};

// Applies SearchOptions::patience. A search goes on regardless for a share of its budget, so that
// more effort always looks further.
class StallTest {
 public:
  StallTest(Index patience, const Budget& budget)
      : reserve_((1 - kLeastShare) * budget.left()), next_check_(patience) {}

  bool has_stalled(Index examined, double gap, const Budget& budget) {
    if (next_check_ == 0 || examined < next_check_) return false;
    next_check_ *= 4;
    const bool is_closing = gap < kLeastProgress * last_gap_ || std::isnan(last_gap_);
    last_gap_ = gap;
    return !is_closing && budget.left() < reserve_;
  }

 private:
  static constexpr double kLeastShare = 0.002;
  static constexpr double kLeastProgress = 0.8;

  double reserve_;
  Index next_check_;
  double last_gap_ = kNaN;
};

template <typename Region>
class Search {
 public:
  Search(SearchSteps<Region>& steps, Budget& budget, const SearchOptions& options)
      : steps_(steps),
        budget_(budget),
        options_(options),
        waiting_(options.order),
        stall_test_(options.patience, budget) {}

  SearchOutcome<Region> run(Region root) {
    wait({std::move(root), -kInfinity});
    while (!waiting_.is_empty() && outcome_.end == SearchEnd::kFinished) {
      BoundedRegion<Region> next = waiting_.pop();
      bytes_ -= bytes_of(next.region);
      if (is_closed(next.bound)) continue;
      outcome_.end = reason_to_stop(next.bound);
      if (outcome_.end == SearchEnd::kFinished) {
        examine(std::move(next));
      } else {
        leave(std::move(next));
      }
    }
    waiting_.drain([this](BoundedRegion<Region> item) { leave(std::move(item)); });
    // The cutoff may have fallen since a region was left.
    std::vector<BoundedRegion<Region>>& left = outcome_.left;
    const auto is_beaten = [this](const auto& item) { return is_closed(item.bound); };
    left.erase(std::remove_if(left.begin(), left.end(), is_beaten), left.end());
    return std::move(outcome_);
  }

 private:
  void examine(BoundedRegion<Region> item) {
    ++outcome_.examined;
    if (!steps_.contract(item.region)) return;
    item.bound = std::fmax(item.bound, steps_.bound(item.region, item.bound));
    if (is_closed(item.bound)) return;
    steps_.find_incumbents(item.region);
    if (is_closed(item.bound)) return;
    parts_.clear();
    steps_.branch(item.region, parts_);
    if (parts_.empty()) return leave(std::move(item));
    for (auto part = parts_.rbegin(); part != parts_.rend(); ++part) {
      wait({std::move(*part), item.bound});
    }
  }

  SearchEnd reason_to_stop(double bound) {
    if (!budget_.spend(options_.work_per_region)) return SearchEnd::kOutOfWork;
    if (bytes_ > options_.most_bytes) return SearchEnd::kOutOfMemory;
    const bool has_stalled =
        stall_test_.has_stalled(outcome_.examined, steps_.cutoff() - bound, budget_);
    if (has_stalled) budget_.note_shortage();
    return has_stalled ? SearchEnd::kStalled : SearchEnd::kFinished;
  }

  // A closed region still counts in the lower bound, since the cutoff lies below the best cost.
  bool is_closed(double bound) {
    if (!(bound >= steps_.cutoff())) return false;
    outcome_.lower_bound = std::min(outcome_.lower_bound, bound);
    return true;
  }

  void wait(BoundedRegion<Region> item) {
    bytes_ += bytes_of(item.region);
    waiting_.push(std::move(item));
  }

  void leave(BoundedRegion<Region> item) {
    bytes_ += bytes_of(item.region);
    outcome_.lower_bound = std::min(outcome_.lower_bound, item.bound);
    outcome_.left.push_back(std::move(item));
  }

  std::size_t bytes_of(const Region& region) const {
    return sizeof(BoundedRegion<Region>) + steps_.heap_bytes(region);
  }

  SearchSteps<Region>& steps_;
  Budget& budget_;
  const SearchOptions& options_;
  Queue<Region> waiting_;
  StallTest stall_test_;
  std::vector<Region> parts_;
  std::size_t bytes_ = 0;
  SearchOutcome<Region> outcome_;
};

}  // namespace branching

// Searches `root` until no region waits, or until a limit is reached.
template <typename Region>
SearchOutcome<Region> branch_and_bound(Region root, SearchSteps<Region>& steps, Budget& budget,
                                       const SearchOptions& options = {}) {
  return branching::Search<Region>(steps, budget, options).run(std::move(root));
}

}  // namespace gne
