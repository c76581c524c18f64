// Dense linear algebra as plain functions. Eigen's products and decompositions are slow to compile, so each
// is instantiated once, behind this header; large problems go to OpenBLAS.
#pragma once

#include "pelorus/tensors.h"

namespace pelorus::tensor {

using Index = Eigen::Index;
using RealVector = Eigen::VectorXd;

Matrix Times(const Matrix& a, const Matrix& b);         // a b
Matrix AdjointTimes(const Matrix& a, const Matrix& b);  // a^H b
Matrix TimesAdjoint(const Matrix& a, const Matrix& b);  // a b^H

// Column r is vec(a_r b_r^H), in the layout of Pair::slices.
Matrix KhatriRao(const Matrix& a, const Matrix& b);
// With column r of `slices` read as the matrix Y_r, column r of the result is Y_r b_r, or Y_r^H a_r.
Matrix ContractRight(const Matrix& slices, const Matrix& b);
Matrix ContractLeft(const Matrix& slices, const Matrix& a);
// The adjoint of each slice; `rows` is the number of rows of a slice before.
Matrix AdjointSlices(const Matrix& slices, Index rows);
// The same entries, in column-major order, with another number of rows.
Matrix Reshaped(const Matrix& matrix, Index rows);
// Zero columns stay zero.
Matrix UnitColumns(Matrix matrix);

// Overwrites the lower triangle, which alone is read, with L. False if the matrix is not positive definite.
bool FactorCholesky(Matrix& matrix);
Matrix SolveCholesky(const Matrix& factor, Matrix right);
// `relative` times the mean diagonal, and never zero.
double Ridge(const Matrix& hermitian, double relative);
// (hermitian + ridge I)^-1 right, for a positive semidefinite matrix. The ridge grows if rounding needs it.
Matrix SolvePositive(const Matrix& hermitian, double ridge, const Matrix& right);
// The x that minimises ||a x - b||, finite whatever the rank of a.
Matrix LeastSquares(const Matrix& a, const Matrix& b);
// Orthonormal columns, as many as the (tall) matrix has, whose span contains its own.
Matrix Orthonormalized(Matrix matrix);

struct EigenPairs {
  RealVector values;  // Ascending.
  Matrix vectors;
};
EigenPairs HermitianEigen(Matrix lower);
Matrix Eigenvectors(const Matrix& square);
// An orthonormal basis of the `count` dominant left singular vectors; count <= min(rows, columns).
// Real input gives real output.
Matrix DominantSubspace(const Matrix& matrix, Index count);

}  // namespace pelorus::tensor
