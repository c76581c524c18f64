#include "tests/measure/experiments/lib/baselines.h"

#include <cmath>

#include "core/tensor/linalg.h"

namespace pelorus::experiments {
namespace {

using tensor::AdjointTimes;
using tensor::CoupledTensors;
using tensor::Index;
using tensor::RealVector;
using tensor::Times;
using tensor::TimesAdjoint;

Factors CpdOfPair(const CoupledTensors& tensors, int m, int n, int rank, int max_iterations) {
  CoupledTensors alone(m == n ? std::vector{tensors.sensors()[m]}
                              : std::vector{tensors.sensors()[m], tensors.sensors()[n]});
  alone.Set(0, alone.sets() - 1, tensors.pairs()[tensors.Find(m, n)].slices);
  return Decompose(alone, {.rank = rank,
                           .method = tensor::Method::kNls,
                           .max_iterations = max_iterations,
                           .tolerance = 1e-12})
      .factors;
}

// Each set in its `rank` principal directions, scaled so that the mixing there is unitary.
struct Whitened {
  Whitened(const Signals& original, int rank) {
    for (const Matrix& signal : original) {
      const tensor::EigenPairs covariance = tensor::HermitianEigen(TimesAdjoint(signal, signal));
      const Index spare = signal.rows() - rank;
      const double noise = spare > 0 ? covariance.values.head(spare).mean() : 0;
      const RealVector levels = (covariance.values.tail(rank).array() - noise).sqrt();
      const Matrix directions = covariance.vectors.rightCols(rank);
      signals.push_back(AdjointTimes(directions * levels.cwiseInverse().asDiagonal(), signal));
      colors.emplace_back(directions * levels.asDiagonal());
    }
  }

  [[nodiscard]] Factors Mixing(Factors rotations) const {
    for (std::size_t m = 0; m < colors.size(); ++m) rotations[m] = Times(colors[m], rotations[m]);
    return rotations;
  }

  Signals signals;
  std::vector<Matrix> colors;
};

// One unit vector for each set, such that the sum of squared correlations between the sets is greatest.
// `correlation` is that of all the sets stacked, each with `size` rows.
std::vector<Matrix> MostCorrelated(const Matrix& correlation, Index size) {
  constexpr int kRounds = 50;
  const Index sets = correlation.rows() / size;
  const Matrix start = tensor::HermitianEigen(correlation).vectors.rightCols(1);
  std::vector<Matrix> vectors;
  for (Index m = 0; m < sets; ++m) vectors.push_back(tensor::UnitColumns(start.middleRows(m * size, size)));
  for (int round = 0; round < kRounds; ++round) {
    for (Index m = 0; m < sets; ++m) {
      Matrix pulls = Matrix::Zero(size, sets);
      for (Index n = 0; n < sets; ++n) {
        if (n != m) pulls.col(n) = Times(correlation.block(m * size, n * size, size, size), vectors[n]);
      }
      vectors[m] = tensor::DominantSubspace(pulls, 1);
    }
  }
  return vectors;
}

Factors CanonicalRotations(const Signals& white) {
  const Index sets = std::ssize(white), rank = white[0].rows();
  Factors rotations(sets, Matrix::Identity(rank, rank));
  // The columns before `found` are settled; the search goes on in the span of the others.
  for (Index found = 0; found + 1 < rank; ++found) {
    const Index size = rank - found;
    Matrix stacked(sets * size, white[0].cols());
    for (Index m = 0; m < sets; ++m)
      stacked.middleRows(m * size, size) = AdjointTimes(rotations[m].rightCols(size), white[m]);
    const std::vector<Matrix> vectors = MostCorrelated(TimesAdjoint(stacked, stacked), size);
    for (Index m = 0; m < sets; ++m) {
      Matrix completed = Matrix::Identity(size, size);
      completed.col(0) = vectors[m];
      rotations[m].rightCols(size) = Times(rotations[m].rightCols(size), tensor::Orthonormalized(completed));
    }
  }
  return rotations;
}

Matrix NearestUnitary(const Matrix& square) {
  const tensor::EigenPairs gram = tensor::HermitianEigen(AdjointTimes(square, square));
  return TimesAdjoint(Times(square, gram.vectors) * gram.values.cwiseSqrt().cwiseInverse().asDiagonal(),
                      gram.vectors);
}

}  // namespace

Factors Sobium(const CoupledTensors& tensors, int rank, int max_iterations) {
  Factors mixing;
  for (int m = 0; m < tensors.sets(); ++m)
    mixing.push_back(CpdOfPair(tensors, m, m, rank, max_iterations)[0]);
  return mixing;
}

Factors CpdC(const CoupledTensors& tensors, int rank, int max_iterations) {
  Factors mixing(tensors.sets());
  for (int m = 0; m + 1 < tensors.sets(); ++m) {
    const Factors pair = CpdOfPair(tensors, m, m + 1, rank, max_iterations);
    mixing[m] = pair[0];
    mixing[m + 1] = pair[1];
  }
  return mixing;
}

Factors Mcca(const Signals& signals, int rank) {
  const Whitened white(signals, rank);
  return white.Mixing(CanonicalRotations(white.signals));
}

Factors Gojd(const Signals& signals, int rank, const tensor::Framing& framing, int max_iterations) {
  constexpr double kSettled = 1e-7;
  const Whitened white(signals, rank);
  const CoupledTensors tensors = CovarianceTensors(white.signals, framing);
  Factors rotations = CanonicalRotations(white.signals);
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    double change = 0;
    for (int m = 0; m < tensors.sets(); ++m) {
      // The gradient of the diagonals' energy with respect to this set's rotation.
      Matrix pull = Matrix::Zero(rank, rank);
      for (const tensor::Pair& pair : tensors.pairs()) {
        if (pair.m != m && pair.n != m) continue;
        const Matrix diagonals =
            AdjointTimes(tensor::KhatriRao(rotations[pair.m], rotations[pair.n]), pair.slices);
        const Matrix weighted = TimesAdjoint(pair.slices, diagonals);
        pull += pair.m == m ? tensor::ContractRight(weighted, rotations[pair.n])
                            : tensor::ContractLeft(weighted, rotations[pair.m]);
      }
      const Matrix next = NearestUnitary(pull);
      change += (next - rotations[m]).norm();
      rotations[m] = next;
    }
    if (change < kSettled) break;
  }
  return white.Mixing(rotations);
}

}  // namespace pelorus::experiments
