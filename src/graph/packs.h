// Four numbers at a time, in the widest instructions that the processor turns out to have. No
// product is fused with a sum, so every processor gives the same digits.
#pragma once

#include <cstdint>

namespace gne {

inline constexpr int kLanes = 4;

// These travel by address: by value, their calling convention would depend on the instructions.
using Pack [[gnu::vector_size(32), gnu::aligned(8), gnu::may_alias]] = double;
using PackBits [[gnu::vector_size(32), gnu::aligned(8), gnu::may_alias]] = std::uint64_t;

// These give pointers, since Clang takes a reference to a pack for one that is aligned to its size.
inline Pack* pack_at(double* first) { return reinterpret_cast<Pack*>(first); }
inline const Pack* pack_at(const double* first) { return reinterpret_cast<const Pack*>(first); }

inline int whole_packs(int count) { return (count + kLanes - 1) / kLanes * kLanes; }

// GCC misaligns the stack for these instructions on Windows.
#if defined(__x86_64__) && !defined(_WIN32)
template <typename Body>
[[gnu::target("avx2"), gnu::flatten]] void with_avx2(const Body& body) {
  body();
}

// Calls `body`, compiled together with all that it calls for the best instructions at hand.
template <typename Body>
void with_widest_vectors(const Body& body) {
  __builtin_cpu_supports("avx2") ? with_avx2(body) : body();
}
#else
template <typename Body>
void with_widest_vectors(const Body& body) {
  body();
}
#endif

}  // namespace gne
