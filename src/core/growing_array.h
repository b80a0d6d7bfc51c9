// An array of plain values that grows through realloc(). Unlike std::vector it can then grow in
// place, so a graph of millions of nodes is neither copied nor held twice while it is built.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <new>
#include <type_traits>
#include <utility>

#include "core/huge_pages.h"

namespace gne {

template <typename T>
class GrowingArray {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  GrowingArray() = default;
  GrowingArray(const GrowingArray& other) {
    if (other.empty()) return;
    reallocate(other.size_);
    size_ = other.size_;
    std::copy_n(other.data_, size_, data_);
  }
  GrowingArray(GrowingArray&& other) noexcept { swap(other); }
  GrowingArray& operator=(GrowingArray other) noexcept {
    swap(other);
    return *this;
  }
  ~GrowingArray() { std::free(data_); }

  std::size_t size() const { return size_; }
  const T& operator[](std::size_t position) const { return data_[position]; }
  T& operator[](std::size_t position) { return data_[position]; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }
  bool empty() const { return size_ == 0; }

  // Appends room for `count` values, and returns it unset.
  T* extend(std::size_t count) {
    if (size_ + count > capacity_) reallocate(std::max(size_ + count, 2 * size_ + kFirstCapacity));
    return data_ + std::exchange(size_, size_ + count);
  }
  void push_back(T value) { *extend(1) = value; }
  void resize(std::size_t size) {
    if (size > size_) {
      const std::size_t added = size - size_;
      std::fill_n(extend(added), added, T{});
    }
    size_ = size;
  }

  // Keeps the first `size` values, and gives back the memory of the rest.
  void truncate(std::size_t size) {
    size_ = size;
    reallocate(size);
  }

 private:
  static constexpr std::size_t kFirstCapacity = 16;

  [[gnu::noinline]] void reallocate(std::size_t capacity) {
    void* moved = std::realloc(data_, std::max<std::size_t>(capacity, 1) * sizeof(T));
    if (moved == nullptr) throw std::bad_alloc();
    prefer_huge_pages(moved, capacity * sizeof(T));
    data_ = static_cast<T*>(moved);
    capacity_ = capacity;
  }

  void swap(GrowingArray& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace gne
