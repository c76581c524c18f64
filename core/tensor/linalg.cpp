#include "core/tensor/linalg.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "core/tensor/lapack.h"

namespace pelorus::tensor {

Matrix Times(const Matrix& a, const Matrix& b) {
  Matrix c(a.rows(), b.cols());
  if (!lapack::Multiply('N', 'N', c.rows(), c.cols(), a.cols(), a.data(), b.data(), c.data()))
    c.noalias() = a * b;
  return c;
}

Matrix AdjointTimes(const Matrix& a, const Matrix& b) {
  Matrix c(a.cols(), b.cols());
  if (!lapack::Multiply('C', 'N', c.rows(), c.cols(), a.rows(), a.data(), b.data(), c.data())) {
    c.noalias() = a.adjoint() * b;
  }
  return c;
}

Matrix TimesAdjoint(const Matrix& a, const Matrix& b) {
  Matrix c(a.rows(), b.rows());
  if (!lapack::Multiply('N', 'C', c.rows(), c.cols(), a.cols(), a.data(), b.data(), c.data())) {
    c.noalias() = a * b.adjoint();
  }
  return c;
}

Matrix KhatriRao(const Matrix& a, const Matrix& b) {
  Matrix result(a.rows() * b.rows(), a.cols());
  for (Index r = 0; r < a.cols(); ++r) {
    for (Index j = 0; j < b.rows(); ++j) {
      result.col(r).segment(j * a.rows(), a.rows()) = a.col(r) * std::conj(b(j, r));
    }
  }
  return result;
}

Matrix ContractRight(const Matrix& slices, const Matrix& b) {
  const Index rows = slices.rows() / b.rows();
  Matrix result = Matrix::Zero(rows, b.cols());
  for (Index r = 0; r < b.cols(); ++r) {
    for (Index j = 0; j < b.rows(); ++j) result.col(r) += slices.col(r).segment(j * rows, rows) * b(j, r);
  }
  return result;
}

Matrix ContractLeft(const Matrix& slices, const Matrix& a) {
  Matrix result(slices.rows() / a.rows(), a.cols());
  for (Index r = 0; r < a.cols(); ++r) {
    for (Index j = 0; j < result.rows(); ++j) {
      result(j, r) = slices.col(r).segment(j * a.rows(), a.rows()).dot(a.col(r));
    }
  }
  return result;
}

Matrix AdjointSlices(const Matrix& slices, Index rows) {
  const Index columns = slices.rows() / rows;
  Matrix result(slices.rows(), slices.cols());
  for (Index t = 0; t < slices.cols(); ++t) {
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < rows; ++i) result(j + columns * i, t) = std::conj(slices(i + rows * j, t));
    }
  }
  return result;
}

Matrix Reshaped(const Matrix& matrix, Index rows) {
  return Eigen::Map<const Matrix>(matrix.data(), rows, matrix.size() / rows);
}

Matrix UnitColumns(Matrix matrix) {
  for (Index r = 0; r < matrix.cols(); ++r) {
    const double norm = matrix.col(r).norm();
    if (norm > 0) matrix.col(r) *= 1 / norm;
  }
  return matrix;
}

bool FactorCholesky(Matrix& matrix) {
  bool positive = false;
  if (lapack::Cholesky(matrix.rows(), matrix.data(), positive)) return positive;
  return Eigen::LLT<Eigen::Ref<Matrix>>(matrix).info() == Eigen::Success;
}

Matrix SolveCholesky(const Matrix& factor, Matrix right) {
  if (lapack::CholeskySolve(factor.rows(), right.cols(), factor.data(), right.data())) return right;
  // By hand: for a few rows, Eigen's blocked solver spends most of its time packing and dividing.
  const Index size = factor.rows();
  for (Index k = 0; k < size; ++k) {
    const Index below = size - 1 - k;
    right.row(k) *= 1 / factor(k, k).real();
    for (Index c = 0; c < right.cols(); ++c)
      right.col(c).tail(below) -= factor.col(k).tail(below) * right(k, c);
  }
  for (Index k = size - 1; k >= 0; --k) {
    const Index below = size - 1 - k;
    for (Index c = 0; c < right.cols(); ++c)
      right(k, c) -= factor.col(k).tail(below).dot(right.col(c).tail(below));
    right.row(k) *= 1 / factor(k, k).real();
  }
  return right;
}

double Ridge(const Matrix& hermitian, double relative) {
  constexpr double kSmallest = 1e-100;
  return std::max(relative * hermitian.trace().real() / static_cast<double>(hermitian.rows()), kSmallest);
}

Matrix SolvePositive(const Matrix& hermitian, double ridge, const Matrix& right) {
  constexpr int kAttempts = 10;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    Matrix factor = hermitian;
    factor.diagonal().array() += ridge;
    if (FactorCholesky(factor)) return SolveCholesky(factor, right);
    ridge = 100 * std::max(ridge, Ridge(hermitian, 1e-16));
  }
  return Matrix::Zero(right.rows(), right.cols());
}

}  // namespace pelorus::tensor
