// Portable flags limit Eigen to 128-bit vectors, and R's default BLAS is slower still. So the
// product is written for any width, and the widest that the processor has is chosen at run time.
#include "linalg/dense_product.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "linalg/kernels.h"

// On Windows, GCC does not align the stack for 256-bit vectors.
#if defined(__x86_64__) && !defined(_WIN32)
#define GNE_CAN_USE_AVX2
#endif

namespace gne {

namespace {

// A block of `left` of this size is copied so that it is read in order, from the nearest cache.
constexpr Index kBlockRows = 48;
constexpr Index kBlockDepth = 96;
constexpr Index kTileColumns = 4;

using TwoLanes = double __attribute__((vector_size(16)));

// One column of a tile: three vectors, which stay in registers.
template <typename Lanes>
struct TileColumn {
  static constexpr Index kLanes = sizeof(Lanes) / sizeof(double);
  static constexpr Index kRows = 3 * kLanes;

  [[gnu::always_inline]] void load(const double* from) {
    std::memcpy(&top, from, sizeof top);
    std::memcpy(&middle, from + kLanes, sizeof top);
    std::memcpy(&bottom, from + 2 * kLanes, sizeof top);
  }
  [[gnu::always_inline]] void store(double* to) const {
    std::memcpy(to, &top, sizeof top);
    std::memcpy(to + kLanes, &middle, sizeof top);
    std::memcpy(to + 2 * kLanes, &bottom, sizeof top);
  }
  [[gnu::always_inline]] void add(const TileColumn& other, double factor) {
    top += other.top * factor;
    middle += other.middle * factor;
    bottom += other.bottom * factor;
  }
  [[gnu::always_inline]] void subtract_from(double* target, Index rows) const {
    if (rows == kRows) {
      TileColumn result;
      result.load(target);
      result.add(*this, -1);
      result.store(target);
      return;
    }
    std::array<double, kRows> entries;
    store(entries.data());
    for (Index i = 0; i < rows; ++i) target[i] -= entries[i];
  }

  Lanes top{}, middle{}, bottom{};
};

// Copies `rows` rows of `depth` columns, and pads each column with zeros to a tile's height.
template <typename Column>
[[gnu::always_inline]] inline void pack_strip(const double* from, Index stride, Index rows,
                                              Index depth, double* to) {
  if (rows < Column::kRows) std::fill_n(to, depth * Column::kRows, 0.0);
  for (Index k = 0; k < depth; ++k, from += stride, to += Column::kRows) {
    if (rows < Column::kRows) {
      for (Index i = 0; i < rows; ++i) to[i] = from[i];
    } else {
      Column column;
      column.load(from);
      column.store(to);
    }
  }
}

template <typename Column>
[[gnu::always_inline]] inline void subtract_tile(const double* strip, const double* right,
                                                 Index right_stride, Index depth, double* target,
                                                 Index stride, Index rows, Index columns) {
  // A narrow tile repeats its last column, and drops the repeats.
  const double* second = right + std::min<Index>(1, columns - 1) * right_stride;
  const double* third = right + std::min<Index>(2, columns - 1) * right_stride;
  const double* fourth = right + (columns - 1) * right_stride;
  Column sum1, sum2, sum3, sum4, left;
  for (Index k = 0; k < depth; ++k) {
    left.load(strip + k * Column::kRows);
    sum1.add(left, right[k]);
    sum2.add(left, second[k]);
    sum3.add(left, third[k]);
    sum4.add(left, fourth[k]);
  }
  sum1.subtract_from(target, rows);
  if (columns > 1) sum2.subtract_from(target + stride, rows);
  if (columns > 2) sum3.subtract_from(target + 2 * stride, rows);
  if (columns > 3) sum4.subtract_from(target + 3 * stride, rows);
}

template <typename Lanes>
[[gnu::always_inline]] inline void subtract_blocks(MatrixRef& target, ConstMatrixRef left,
                                                   ConstMatrixRef right) {
  using Column = TileColumn<Lanes>;
  alignas(Lanes) std::array<double, kBlockRows * kBlockDepth> block;
  for (Index k = 0; k < left.cols(); k += kBlockDepth) {
    const Index depth = std::min(kBlockDepth, left.cols() - k);
    for (Index first = 0; first < left.rows(); first += kBlockRows) {
      const Index rows = std::min(kBlockRows, left.rows() - first);
      for (Index i = 0; i < rows; i += Column::kRows) {
        pack_strip<Column>(left.data() + k * left.outerStride() + first + i, left.outerStride(),
                           std::min(Column::kRows, rows - i), depth, &block[i * depth]);
      }
      for (Index j = 0; j < right.cols(); j += kTileColumns) {
        for (Index i = 0; i < rows; i += Column::kRows) {
          subtract_tile<Column>(&block[i * depth], right.data() + j * right.outerStride() + k,
                                right.outerStride(), depth, &target(first + i, j),
                                target.outerStride(), std::min(Column::kRows, rows - i),
                                std::min(kTileColumns, right.cols() - j));
        }
      }
    }
  }
}

#ifdef GNE_CAN_USE_AVX2
using FourLanes = double __attribute__((vector_size(32)));

[[gnu::target("avx2,fma")]] void subtract_with_avx2(MatrixRef& target, ConstMatrixRef left,
                                                    ConstMatrixRef right) {
  subtract_blocks<FourLanes>(target, left, right);
}
#endif

}  // namespace

// Memory limits its speed, so wider vectors would gain little.
void subtract_columns(double* target, const double* first, Index stride, const double* factors,
                      Index rows, Index columns) {
  Index j = 0;
  for (; j + 4 <= columns; j += 4) {
    const double* a = first + j * stride;
    const double* b = a + stride;
    const double* c = b + stride;
    const double* d = c + stride;
    const auto combine = [f = factors[j], g = factors[j + 1], h = factors[j + 2],
                          k = factors[j + 3]](const auto& w, const auto& x, const auto& y,
                                              const auto& z) {
      return (f * w + g * x) + (h * y + k * z);
    };
    if (rows >= kShortVector) {
      const auto column = [rows](const double* from) { return Vector::Map(from, rows); };
      Vector::Map(target, rows) -= combine(column(a), column(b), column(c), column(d));
    } else {
      for (Index i = 0; i < rows; ++i) target[i] -= combine(a[i], b[i], c[i], d[i]);
    }
  }
  for (; j < columns; ++j) add_multiple(target, -factors[j], first + j * stride, rows);
}

void subtract_product(MatrixRef target, ConstMatrixRef left, ConstMatrixRef right) {
#ifdef GNE_CAN_USE_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    return subtract_with_avx2(target, left, right);
  }
#endif
  subtract_blocks<TwoLanes>(target, left, right);
}

}  // namespace gne
