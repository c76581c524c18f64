#include "core/tensor/detection.h"

#include <optional>
#include <utility>

#include "core/tensor/random.h"

namespace pelorus::tensor {
namespace {

// Entry (i + rows s, j + rows s') is (X_s X_s'^H)(i, j).
Matrix SliceProducts(const Matrix& slices, Index rows) {
  const Index columns = slices.rows() / rows;
  Matrix stacked(rows * slices.cols(), columns);
  for (Index s = 0; s < slices.cols(); ++s)
    stacked.middleRows(rows * s, rows) = Reshaped(slices.col(s), rows);
  return TimesAdjoint(stacked, stacked);
}

// Inverse subspace iteration. Gives up when noise has closed the gap above the wanted eigenvalues.
std::optional<Matrix> IterateToKernel(Matrix omega, Index count) {
  constexpr double kShift = 1e-12, kSettled = 1e-7, kSlowestRate = 0.5;
  omega.diagonal().array() += kShift;
  if (!FactorCholesky(omega)) return std::nullopt;
  Matrix basis = Orthonormalized(SolveCholesky(omega, Random(0).Normal(omega.rows(), count)));
  double previous_change = 0;
  for (int step = 0;; ++step) {
    Matrix next = Orthonormalized(SolveCholesky(omega, basis));
    const double change = (next - Times(basis, AdjointTimes(basis, next))).norm();
    basis = std::move(next);
    if (change < kSettled) return basis;
    if (step >= 3 && !(change < kSlowestRate * previous_change)) return std::nullopt;
    previous_change = change;
  }
}

}  // namespace

Matrix DetectionGram(const Matrix& x, const Matrix& y, Index rows) {
  const Index rank = x.cols();
  const Matrix xx = SliceProducts(x, rows), yy = SliceProducts(y, rows);
  // The traces are one product over (i, j), for the pairs s >= s' of the lower triangle.
  Matrix by_y(rank * rank, rows * rows), by_x(rows * rows, rank * (rank + 1) / 2);
  for (Index j = 0; j < rows; ++j) {
    for (Index i = 0; i < rows; ++i) {
      Index place = 0;
      for (Index primed = 0; primed < rank; ++primed) {
        for (Index k = 0; k < rank; ++k) {
          by_y(k + rank * primed, i + rows * j) = yy(i + rows * primed, j + rows * k);
          if (k >= primed) by_x(i + rows * j, place++) = -2.0 * xx(j + rows * primed, i + rows * k);
        }
      }
    }
  }
  const Matrix blocks = Times(by_y, by_x);
  Matrix omega = Matrix::Zero(rank * rank, rank * rank);
  Index place = 0;
  for (Index primed = 0; primed < rank; ++primed) {
    for (Index s = primed; s < rank; ++s) {
      omega.block(rank * s, rank * primed, rank, rank) =
          Eigen::Map<const Matrix>(blocks.col(place++).data(), rank, rank);
    }
  }
  omega.diagonal().array() += 2;
  return omega;
}

Matrix DetectionKernel(const Matrix& x, const Matrix& y, Index rows, bool full_eigendecomposition) {
  // Below this rank the eigendecomposition costs less than the iterations that noisy data needs.
  constexpr Index kMinRankToIterate = 7;
  const Index rank = x.cols();
  if (!full_eigendecomposition && rank >= kMinRankToIterate) {
    if (std::optional<Matrix> kernel = IterateToKernel(DetectionGram(x, y, rows), rank))
      return *std::move(kernel);
  }
  return HermitianEigen(DetectionGram(x, y, rows)).vectors.leftCols(rank);
}

}  // namespace pelorus::tensor
