#include <Eigen/Eigenvalues>
#include <Eigen/QR>

#include "core/tensor/lapack.h"
#include "core/tensor/linalg.h"

namespace pelorus::tensor {

Matrix LeastSquares(const Matrix& a, const Matrix& b) {
  // Rows of a tiny multiple of the identity keep the triangular factor invertible.
  const Index unknowns = a.cols();
  Matrix padded = Matrix::Zero(a.rows() + unknowns, unknowns);
  padded.topRows(a.rows()) = a;
  padded.bottomRows(unknowns).diagonal().setConstant(1e-14 * a.norm() + 1e-100);
  Matrix right = Matrix::Zero(padded.rows(), b.cols());
  right.topRows(b.rows()) = b;
  return Eigen::HouseholderQR<Matrix>(padded).solve(right);
}

Matrix Orthonormalized(Matrix matrix) {
  if (lapack::Orthonormalize(matrix.rows(), matrix.cols(), matrix.data())) return matrix;
  Matrix basis = Matrix::Identity(matrix.rows(), matrix.cols());
  basis.applyOnTheLeft(Eigen::HouseholderQR<Matrix>(matrix).householderQ());
  return basis;
}

EigenPairs HermitianEigen(Matrix lower) {
  RealVector values(lower.rows());
  if (lapack::HermitianEigen(lower.rows(), lower.data(), values.data())) return {values, std::move(lower)};
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(lower);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Matrix Eigenvectors(const Matrix& square) {
  const Eigen::ComplexEigenSolver<Matrix> solver(square);
  if (solver.info() == Eigen::Success && solver.eigenvectors().allFinite()) return solver.eigenvectors();
  return Matrix::Identity(square.rows(), square.cols());
}

Matrix DominantSubspace(const Matrix& matrix, Index count) {
  if (count == matrix.cols()) return Orthonormalized(matrix);
  // A Gram matrix squares the condition number. Ending on a product with the matrix itself puts the basis
  // back inside its range, which restores full accuracy when `count` is its rank.
  if (matrix.cols() <= matrix.rows()) {
    return Orthonormalized(
        Times(matrix, HermitianEigen(AdjointTimes(matrix, matrix)).vectors.rightCols(count)));
  }
  Matrix left = HermitianEigen(TimesAdjoint(matrix, matrix)).vectors.rightCols(count);
  if (count == 1) return left;
  return Orthonormalized(Times(matrix, Orthonormalized(AdjointTimes(matrix, left))));
}

}  // namespace pelorus::tensor
