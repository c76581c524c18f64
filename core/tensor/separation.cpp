#include "pelorus/separation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/tensor/linalg.h"
#include "core/tensor/require.h"

namespace pelorus::tensor {
namespace {

void CheckSignals(const Signals& signals, const Framing& framing) {
  Require(!signals.empty(), "signals is empty; give the samples of at least one set");
  const Index samples = signals[0].cols();
  for (std::size_t m = 0; m < signals.size(); ++m) {
    Require(signals[m].rows() >= 1 && signals[m].cols() == samples, "signals[", m, "] is ", signals[m].rows(),
            " x ", signals[m].cols(), "; give it a row for each sensor and, like the first set, ", samples,
            " columns");
    Require(signals[m].allFinite(), "signals[", m, "] holds NaN or infinity; give finite values");
  }
  Require(framing.frame_samples >= 1 && framing.frame_samples <= samples, "frame_samples is ",
          framing.frame_samples, "; it must be from 1 to the signals' ", samples,
          " columns, of which each is one instant");
  Require(framing.hop_samples >= 0, "hop_samples is ", framing.hop_samples, "; it must be 0 or more");
  Require(framing.reach >= 0, "reach is ", framing.reach, "; it must be 0 or more");
}

// Whitens the signal in place, and returns the matrix that undoes it, up to a scale.
Matrix Whiten(Matrix& signal, double floor) {
  const double norm = signal.blueNorm();
  if (norm == 0) return Matrix::Identity(signal.rows(), signal.rows());
  signal = signal.unaryExpr([norm](Complex x) { return x / norm; });
  const EigenPairs covariance = HermitianEigen(TimesAdjoint(signal, signal));
  const RealVector levels = (covariance.values.array() + floor * covariance.values.maxCoeff()).sqrt();
  signal = AdjointTimes(covariance.vectors * levels.cwiseInverse().asDiagonal(), signal);
  return covariance.vectors * levels.asDiagonal();
}

// For each frame, one over the root of the set's power. Frames far below the mean are not raised in full.
RealVector EqualizingGains(const CoupledTensors& tensors, int m) {
  constexpr double kFloor = 0.01;
  const Matrix& slices = tensors.pairs()[tensors.Find(m, m)].slices;
  const Index sensors = tensors.sensors()[m];
  RealVector power = RealVector::Zero(slices.cols());
  for (Index i = 0; i < sensors; ++i) power += slices.row(i + sensors * i).real().transpose();
  if (!std::isnormal(power.mean())) return RealVector::Ones(power.size());
  return (power.array() / power.mean() + kFloor).rsqrt();
}

// Both steps only change the C's, so the A's are those of the raw covariances.
CoupledTensors Conditioned(const CoupledTensors& tensors, const SeparationOptions& options) {
  std::vector<RealVector> gains(tensors.sets(), RealVector::Ones(tensors.pairs()[0].slices.cols()));
  for (int m = 0; options.equalize_frames && m < tensors.sets(); ++m) gains[m] = EqualizingGains(tensors, m);
  CoupledTensors result(tensors.sensors());
  for (Pair pair : tensors.pairs()) {
    const RealVector weights = gains[pair.m].cwiseProduct(gains[pair.n]);
    if (options.remove_steady) {
      const Matrix mean = Times(pair.slices, (weights.cwiseAbs2() / weights.squaredNorm()).cast<Complex>());
      pair.slices.colwise() -= mean.col(0);
    }
    result.Set(pair.m, pair.n, pair.slices * weights.asDiagonal());
  }
  return result;
}

}  // namespace

CoupledTensors CovarianceTensors(const Signals& signals, const Framing& framing) {
  CheckSignals(signals, framing);
  const Index length = framing.frame_samples;
  const Index hop = framing.hop_samples > 0 ? framing.hop_samples : std::max<Index>(length / 2, 1);
  const Index frames = (signals[0].cols() - length) / hop + 1;
  std::vector<int> sensors;
  for (const Matrix& signal : signals) sensors.push_back(static_cast<int>(signal.rows()));
  CoupledTensors tensors(sensors);
  for (int m = 0; m < tensors.sets(); ++m) {
    for (int n = m; n < tensors.sets() && n - m <= framing.reach; ++n) {
      Matrix slices(sensors[m] * sensors[n], frames);
      for (Index k = 0; k < frames; ++k) {
        const Matrix sum =
            TimesAdjoint(signals[m].middleCols(k * hop, length), signals[n].middleCols(k * hop, length));
        slices.col(k) = Reshaped(sum, slices.rows()) * (1 / static_cast<double>(length));
      }
      tensors.Set(m, n, std::move(slices));
    }
  }
  return tensors;
}

Separation Separate(const Signals& signals, const SeparationOptions& options) {
  CheckSignals(signals, options.framing);
  Require(options.whitening_floor >= 1e-12 && options.whitening_floor <= 1e12, "whitening_floor is ",
          options.whitening_floor, "; it must be from 1e-12 to 1e12");
  Signals white = signals;
  std::vector<Matrix> colors;
  if (options.whiten) {
    for (Matrix& signal : white) colors.push_back(Whiten(signal, options.whitening_floor));
  }
  Decomposition found =
      Decompose(Conditioned(CovarianceTensors(white, options.framing), options), options.solver);
  Separation result{std::move(found.factors), Signals(signals.size()), found.summary};
  for (std::size_t m = 0; m < signals.size(); ++m) {
    Matrix& mixing = result.mixing[m];
    if (options.whiten) mixing = UnitColumns(Times(colors[m], mixing));
    if (mixing.rows() >= mixing.cols()) result.sources[m] = LeastSquares(mixing, signals[m]);
  }
  return result;
}

}  // namespace pelorus::tensor
