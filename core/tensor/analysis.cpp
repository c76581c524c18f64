#include "pelorus/analysis.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/tensor/linalg.h"
#include "core/tensor/require.h"

namespace pelorus::tensor {
namespace {

// The Hungarian method: the column of each row, such that the sum of costs is least.
std::vector<int> Assign(const Eigen::MatrixXd& cost) {
  const int size = static_cast<int>(cost.rows());
  // Column `size` is a stand-in from which each new row starts its search for a free column.
  std::vector<double> row_price(size), column_price(size + 1);
  std::vector<int> owner(size + 1, -1), came_from(size + 1);
  for (int row = 0; row < size; ++row) {
    std::vector<double> slack(size, std::numeric_limits<double>::infinity());
    std::vector<bool> visited(size + 1);
    int column = size;
    owner[column] = row;
    while (owner[column] >= 0) {
      visited[column] = true;
      int nearest = -1;
      for (int k = 0; k < size; ++k) {
        if (visited[k]) continue;
        const double reduced = cost(owner[column], k) - row_price[owner[column]] - column_price[k];
        if (reduced < slack[k]) {
          slack[k] = reduced;
          came_from[k] = column;
        }
        if (nearest < 0 || slack[k] < slack[nearest]) nearest = k;
      }
      const double step = slack[nearest];
      for (int k = 0; k <= size; ++k) {
        if (visited[k]) {
          row_price[owner[k]] += step;
          column_price[k] -= step;
        } else {
          slack[k] -= step;
        }
      }
      column = nearest;
    }
    for (; column != size; column = came_from[column]) owner[column] = owner[came_from[column]];
  }
  std::vector<int> columns(size);
  for (int k = 0; k < size; ++k) columns[owner[k]] = k;
  return columns;
}

}  // namespace

RankEstimate EstimateRank(const CoupledTensors& tensors) {
  // Singular values come from a Gram matrix, so those below this share of the largest are rounding error.
  constexpr double kFloor = 1e-7;
  // Random square factors alone give drops of up to about this.
  constexpr double kMinGap = 4;
  std::vector<RealVector> spectra;
  for (const Pair& pair : tensors.pairs()) {
    const double norm = pair.slices.blueNorm();
    if (norm == 0) continue;
    const Matrix unit = pair.slices.unaryExpr([norm](Complex x) { return x / norm; });
    const RealVector squares =
        HermitianEigen(unit.rows() < unit.cols() ? TimesAdjoint(unit, unit) : AdjointTimes(unit, unit))
            .values;
    spectra.emplace_back((squares.reverse() / squares.maxCoeff()).cwiseMax(kFloor * kFloor).cwiseSqrt());
  }
  RankEstimate estimate;
  // Only pairs with the most singular values take part: a smaller one may be too small to show the drop.
  for (const RealVector& spectrum : spectra)
    estimate.rank = std::max(estimate.rank, static_cast<int>(spectrum.size()));
  std::erase_if(spectra, [&](const RealVector& spectrum) { return spectrum.size() < estimate.rank; });
  std::vector<double>& values = estimate.singular_values;
  values.assign(estimate.rank, 1);
  for (const RealVector& spectrum : spectra) {
    for (Index k = 0; k < spectrum.size(); ++k)
      values[k] *= std::pow(spectrum[k], 1 / static_cast<double>(spectra.size()));
  }
  for (std::size_t k = 1; k < values.size(); ++k) {
    const double gap = values[k - 1] / values[k];
    if (gap <= std::max(estimate.gap, kMinGap)) continue;
    estimate.gap = gap;
    estimate.rank = static_cast<int>(k);
  }
  return estimate;
}

std::vector<int> MatchColumns(const Matrix& truth, const Matrix& estimate) {
  Require(truth.rows() == estimate.rows() && truth.cols() == estimate.cols(), "the truth is ", truth.rows(),
          " x ", truth.cols(), " but the estimate is ", estimate.rows(), " x ", estimate.cols(),
          "; give equal shapes");
  const Eigen::MatrixXd explained = AdjointTimes(truth, UnitColumns(estimate)).cwiseAbs2();
  Require(explained.allFinite(), "the truth or the estimate holds NaN or infinity; give finite values");
  return Assign(-explained);
}

double FactorError(const Factors& truth, const Factors& estimate) {
  Require(!truth.empty() && truth.size() == estimate.size(), "the truth has ", truth.size(),
          " factors and the estimate ", estimate.size(), "; give one of each for every set");
  double sum = 0;
  for (std::size_t m = 0; m < truth.size(); ++m) {
    const std::vector<int> match = MatchColumns(truth[m], estimate[m]);
    Require(truth[m].squaredNorm() > 0, "truth[", m, "] is zero, so no error is relative to it");
    const Matrix unit = UnitColumns(estimate[m]);
    for (Index r = 0; r < unit.cols(); ++r) {
      const Complex scale = unit.col(match[r]).dot(truth[m].col(r));
      sum += (truth[m].col(r) - unit.col(match[r]) * scale).squaredNorm() / truth[m].squaredNorm();
    }
  }
  return sum / static_cast<double>(truth.size());
}

}  // namespace pelorus::tensor
