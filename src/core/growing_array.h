// An array of plain values that grows through realloc(). Unlike std::vector it can then grow in
// place, so a graph of millions of nodes is neither copied nor held twice while it is built.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <new>
#include <type_traits>
#include <utility>

namespace gne {

template <typename T>
class GrowingArray {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  GrowingArray() = default;
  GrowingArray(const GrowingArray& other) {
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
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }

  void push_back(T value) {
    if (size_ == capacity_) reallocate(2 * size_ + kFirstCapacity);
    data_[size_++] = value;
  }

  // Keeps the first `size` values, and gives back the memory of the rest.
  void truncate(std::size_t size) {
    size_ = size;
    reallocate(size);
  }

 private:
  static constexpr std::size_t kFirstCapacity = 16;

  void reallocate(std::size_t capacity) {
    void* moved = std::realloc(data_, std::max<std::size_t>(capacity, 1) * sizeof(T));
    if (moved == nullptr) throw std::bad_alloc();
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
