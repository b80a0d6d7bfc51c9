// The product of dense matrices, in which a large factorisation spends nearly all its time.
#pragma once

#include "core/types.h"

namespace gne {

using MatrixRef = Eigen::Ref<Matrix>;
using ConstMatrixRef = const Eigen::Ref<const Matrix>&;

// target -= left * right. It allocates nothing, so threads may call it. How `target` is split
// into blocks between calls does not change the result.
void subtract_product(MatrixRef target, ConstMatrixRef left, ConstMatrixRef right);

// The same for a vector: the first `rows` entries of `columns` columns, `stride` apart, each times
// its entry of `factors`, are subtracted from `target`.
void subtract_columns(double* target, const double* first, Index stride, const double* factors,
                      Index rows, Index columns);

}  // namespace gne
