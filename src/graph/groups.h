// Numbers sorted into groups, and sets of columns: both in time that is linear in their size.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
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
  explicit ColumnSet(int columns) : marks_(columns), members_(columns + 1) {}

  // This has no branch, which the processor could not foresee.
  void add(int column) {
    members_[size_] = column;
    size_ += std::exchange(marks_[column], Mark::kPresent) == Mark::kAbsent ? 1 : 0;
  }
  int size() const { return static_cast<int>(size_); }

  // Appends the columns in rising order, and starts again.
  void move_to(std::vector<int>& columns) {
    int* const first = members_.data();
    int* const last = first + std::exchange(size_, 0);
    if (!std::is_sorted(first, last)) sort(first, last);
    std::for_each(first, last, [this](int column) { marks_[column] = Mark::kAbsent; });
    columns.insert(columns.end(), first, last);
  }

 private:
  enum class Mark : std::uint8_t { kAbsent, kPresent };

  void sort(int* first, int* last) const {
    constexpr std::size_t kSparsestScanned = 16;
    if ((last - first) * kSparsestScanned < marks_.size()) return std::sort(first, last);
    for (int column = 0; first != last; ++column) {
      *first = column;
      first += marks_[column] == Mark::kPresent ? 1 : 0;
    }
  }

  std::vector<Mark> marks_;
  std::vector<int> members_;
  std::size_t size_ = 0;
};

}  // namespace gne
