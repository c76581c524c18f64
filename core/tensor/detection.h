// Coupled rank-1 detection: finds the combinations of two tensors' slices that are rank-1 matrices with a
// common column space, which turns an underdetermined problem into an overdetermined one.
#pragma once

#include "core/tensor/linalg.h"

namespace pelorus::tensor {

// The lower triangle of Omega = Gamma^H Gamma = 2 (I - K), K[(s,u),(s',u')] = tr(X_s' X_s^H Y_u' Y_u^H), with
// (s, u) at u + R s. The columns of `x` and `y` are R orthonormal slices, each with `rows` rows.
Matrix DetectionGram(const Matrix& x, const Matrix& y, Index rows);

// An orthonormal basis of the R dimensions nearest to the null space of Omega. Read as R x R slices, its
// columns are B_y D B_x^T with D diagonal, where column r of x B_x and of y B_y is component r alone.
Matrix DetectionKernel(const Matrix& x, const Matrix& y, Index rows, bool full_eigendecomposition);

}  // namespace pelorus::tensor
