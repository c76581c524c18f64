#include "pelorus/tensors.h"

#include <algorithm>
#include <utility>

#include "core/tensor/linalg.h"
#include "core/tensor/require.h"

namespace pelorus::tensor {
namespace {

void CheckPair(const std::vector<int>& sensors, int m, int n, const Matrix& slices) {
  const int sets = static_cast<int>(sensors.size());
  Require(m >= 0 && m < sets && n >= 0 && n < sets, "pair (", m, ", ", n, ") is outside the ", sets,
          " sets; number them from 0");
  const Index rows = Index{sensors[m]} * sensors[n];
  Require(slices.rows() == rows && slices.cols() > 0, "pair (", m, ", ", n, ") is ", slices.rows(), " x ",
          slices.cols(), "; give it ", rows, " rows and one column for each slice");
  Require(slices.allFinite(), "pair (", m, ", ", n, ") holds NaN or infinity; give finite values");
}

Matrix Joined(const Matrix& left, const Matrix& right) {
  Matrix result(left.rows(), left.cols() + right.cols());
  result << left, right;
  return result;
}

bool Agree(const Matrix& a, const Matrix& b, double tolerance) {
  return a.cols() == b.cols() && Matrix(a - b).blueNorm() <= tolerance * a.blueNorm();
}

}  // namespace

CoupledTensors::CoupledTensors(std::vector<int> sensors) : sensors_(std::move(sensors)) {
  Require(!sensors_.empty(), "sensors is empty; give the number of sensors of at least one set");
  for (int m = 0; m < sets(); ++m) {
    Require(sensors_[m] >= 1, "set ", m, " has ", sensors_[m], " sensors; give it at least 1");
  }
}

void CoupledTensors::Set(int m, int n, Matrix slices) {
  CheckPair(sensors_, m, n, slices);
  if (m == n) slices = 0.5 * slices + 0.5 * AdjointSlices(slices, sensors_[m]);
  if (m > n) slices = AdjointSlices(slices, sensors_[m]);
  const auto [place, added] =
      places_.try_emplace({std::min(m, n), std::max(m, n)}, static_cast<int>(pairs_.size()));
  (added ? pairs_.emplace_back() : pairs_[place->second]) = {std::min(m, n), std::max(m, n),
                                                             std::move(slices)};
}

int CoupledTensors::Find(int m, int n) const {
  const auto place = places_.find({std::min(m, n), std::max(m, n)});
  return place == places_.end() ? -1 : place->second;
}

CoupledTensors Symmetrize(std::vector<int> sensors, const std::vector<Pair>& pairs, double tolerance) {
  CoupledTensors result(std::move(sensors));
  for (auto pair = pairs.begin(); pair != pairs.end(); ++pair) {
    const int m = pair->m, n = pair->n;
    CheckPair(result.sensors(), m, n, pair->slices);
    Require(
        std::none_of(pairs.begin(), pair, [&](const Pair& other) { return other.m == m && other.n == n; }),
        "pair (", m, ", ", n, ") is given twice; give it once");
    const Matrix adjoint = AdjointSlices(pair->slices, result.sensors()[m]);
    const int place = result.Find(m, n);
    if (m == n && !Agree(pair->slices, adjoint, tolerance)) {
      // Set() keeps the Hermitian part, and that of -iT is T's anti-Hermitian part.
      result.Set(m, m, Joined(pair->slices, Complex(0, -1) * pair->slices));
    } else if (place < 0) {
      result.Set(m, n, pair->slices);
    } else {
      const Matrix& earlier = result.pairs()[place].slices;
      const Matrix& later = m < n ? pair->slices : adjoint;
      if (!Agree(earlier, later, tolerance))
        result.Set(std::min(m, n), std::max(m, n), Joined(earlier, later));
    }
  }
  return result;
}

CoupledTensors Compress(const CoupledTensors& tensors, int slices) {
  Require(slices >= 1, "slices is ", slices, "; keep at least 1");
  CoupledTensors result(tensors.sensors());
  for (const Pair& pair : tensors.pairs()) {
    const Index kept = std::min<Index>(slices, pair.slices.rows());
    if (kept >= pair.slices.cols()) {
      result.Set(pair.m, pair.n, pair.slices);
      continue;
    }
    Matrix rows = pair.slices.adjoint();
    if (const double norm = rows.blueNorm(); norm > 0)
      rows = rows.unaryExpr([&](Complex x) { return x / norm; });
    // Only real combinations keep slices Hermitian. For those, Re + Im has the same inner products.
    if (pair.m == pair.n) rows = (rows.real() + rows.imag()).cast<Complex>();
    result.Set(pair.m, pair.n, Times(pair.slices, DominantSubspace(rows, kept)));
  }
  return result;
}

}  // namespace pelorus::tensor
