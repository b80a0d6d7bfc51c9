// First touching fresh memory page by page can take longer than the work that is done in it.
#pragma once

#include <cstddef>
#include <vector>

#include "core/types.h"

namespace gne {

// Asks the system, if it offers that, to back a large block with large pages.
void prefer_huge_pages(const void* block, std::size_t bytes);

// These do as their plain namesakes, for arrays that may have an entry for each node or unknown.
template <typename T>
void reserve_large(std::vector<T>& values, std::size_t size) {
  if (size <= values.capacity()) return;
  values.reserve(std::max(size, 2 * values.size()));
  prefer_huge_pages(values.data(), values.capacity() * sizeof(T));
}

template <typename T>
void resize_large(std::vector<T>& values, std::size_t size, const T& value = T{}) {
  reserve_large(values, size);
  values.resize(size, value);
}

template <typename T>
std::vector<T> large_vector(std::size_t size, const T& value = T{}) {
  std::vector<T> values;
  resize_large(values, size, value);
  return values;
}

inline Vector& resize_large(Vector& values, Index size) {
  if (size == values.size()) return values;
  values.resize(size);
  prefer_huge_pages(values.data(), size * sizeof(double));
  return values;
}

}  // namespace gne
