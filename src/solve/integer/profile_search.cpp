#include "solve/integer/profile_search.h"

namespace gne {

namespace {

// Entries of all pending boxes together. A search so deep would never end anyway.
constexpr std::size_t kMostPending = 20000000;

// The first among equals, or -1 if all are fixed.
int widest_integer(const Domains& domains) {
  int widest = -1;
  double width = 0;
  for (int j = 0; j < static_cast<int>(domains.size()); ++j) {
    if (!domains[j].is_integer || domains[j].range.width() <= width) continue;
    widest = j;
    width = domains[j].range.width();
  }
  return widest;
}

}  // namespace

ProfileSearch::ProfileSearch(const Layout& layout, MoveRules* rules)
    : rules_(rules), pending_{{domains_of(layout), {}, 0}} {}

// The side nearer 0 comes first. Of an endless range it is about as long as it is far from 0.
void ProfileSearch::divide(Box box, int variable) {
  Interval& range = box.domains[variable].range;
  const double anchor = range.nearest(0);
  const double length = 8 + std::abs(anchor);
  const double last =
      std::floor(range.width() < kLargestWhole
                     ? range.middle()
                     : intersection(range, {anchor - length, anchor + length}).middle());
  const std::size_t entries = box.domains.size() + box.live_moves.size();
  if (std::abs(last) > kLargestWhole || entries * pending_.size() > kMostPending) {
    has_gaps_ = true;
    return;
  }
  const Interval below{range.lower, last};
  const Interval above{last + 1, range.upper};
  range = anchor <= last ? above : below;
  pending_.push_back(box);
  range = anchor <= last ? below : above;
  pending_.push_back(std::move(box));
}

bool ProfileSearch::next(Vector& x, Budget& budget) {
  while (!pending_.empty() && budget.left() > 0) {
    Box box = std::move(pending_.back());
    pending_.pop_back();
    budget.spend(200 + static_cast<double>(box.domains.size()));
    if (rules_ != nullptr) {
      while (box.known_moves < rules_->moves()) box.live_moves.push_back(box.known_moves++);
      if (!rules_->narrow_box(box.domains, box.live_moves, budget)) continue;
    }
    const int variable = widest_integer(box.domains);
    if (variable >= 0) {
      divide(std::move(box), variable);
      continue;
    }
    for (Index j = 0; j < x.size(); ++j) {
      if (box.domains[j].is_integer) x[j] = box.domains[j].range.lower;
    }
    return true;
  }
  return false;
}

}  // namespace gne
