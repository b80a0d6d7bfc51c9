// Numbers sorted into groups, and sets of columns: both in time that is linear in their size.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/huge_pages.h"

namespace gne {

// Group g is items[start[g]] up to items[start[g + 1]].
template <typename Item>
struct Groups {
  std::vector<int> start;
  std::vector<Item> items;

  Groups() = default;
  // `list(add)` is called twice, and must each time call add(group, item) for the same items.
  template <typename Lister>
  Groups(int count, const Lister& list) : start(large_vector<int>(count + 2)) {
    list([this](int group, const Item&) { ++start[group + 2]; });
    std::partial_sum(start.begin(), start.end(), start.begin());
    resize_large(items, start.back());
    list([this](int group, const Item& item) { items[start[group + 1]++] = item; });
    start.pop_back();
  }

  int count() const { return static_cast<int>(start.size()) - 1; }
  int size(int group) const { return start[group + 1] - start[group]; }
  const Item* begin(int group) const { return items.data() + start[group]; }
  const Item* end(int group) const { return items.data() + start[group + 1]; }
};

// Collects the columns of one row of a sparse matrix.
class ColumnSet {
 public:
  explicit ColumnSet(int columns) : present_(columns) {}

  void add(int column) {
    if (present_[column] != 0) return;
    present_[column] = 1;
    members_.push_back(column);
  }
  int size() const { return static_cast<int>(members_.size()); }

  // Appends the columns in rising order, and starts again.
  void move_to(std::vector<int>& columns) {
    constexpr std::size_t kSparsestScanned = 16;
    if (members_.size() * kSparsestScanned >= present_.size()) {
      for (int column = 0; column < static_cast<int>(present_.size()); ++column) {
        if (present_[column] != 0) columns.push_back(column);
      }
    } else {
      std::sort(members_.begin(), members_.end());
      columns.insert(columns.end(), members_.begin(), members_.end());
    }
    for (const int column : members_) present_[column] = 0;
    members_.clear();
  }

 private:
  std::vector<unsigned char> present_;
  std::vector<int> members_;
};

}  // namespace gne
