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
    // Fourth powers of the samples and of their inverses must be representable.
    const double norm = signals[m].blueNorm();
    Require(norm == 0 || (norm > 1e-60 && norm < 1e60), "signals[", m, "] has the norm ", norm,
            "; scale it to between 1e-60 and 1e60");
  }
  Require(framing.frame_samples >= 1 && framing.frame_samples <= samples, "frame_samples is ",
          framing.frame_samples, "; it must be from 1 to the signals' ", samples,
          " columns, of which each is one instant");
  Require(framing.hop_samples >= 0, "hop_samples is ", framing.hop_samples, "; it must be 0 or more");
  Require(framing.reach >= 0, "reach is ", framing.reach, "; it must be 0 or more");
}

// A change of basis for one set, and its inverse.
struct Whitener {
  Matrix forward;
  Matrix back;
};

Whitener MakeWhitener(const Matrix& signal, const SeparationOptions& options) {
  const Matrix identity = Matrix::Identity(signal.rows(), signal.rows());
  if (!options.whiten || signal.squaredNorm() == 0) return {identity, identity};
  const EigenPairs covariance = HermitianEigen(TimesAdjoint(signal, signal));
  const RealVector levels =
      (covariance.values.array() + options.whitening_floor * covariance.values.maxCoeff()).sqrt();
  return {levels.cwiseInverse().asDiagonal() * covariance.vectors.adjoint(),
          covariance.vectors * levels.asDiagonal()};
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

// The covariances of the whitened signals, and the ways to fit them. Weighting the frames and removing their
// mean change only the C's, so the A's stay those of the raw covariances.
class Covariances {
 public:
  Covariances(CoupledTensors tensors, bool equalize_frames) : tensors_(std::move(tensors)) {
    const RealVector ones = RealVector::Ones(tensors_.pairs()[0].slices.cols());
    for (int m = 0; m < tensors_.sets(); ++m)
      gains_.push_back(equalize_frames ? EqualizingGains(tensors_, m) : ones);
  }

  enum class Mean { kKeep, kRemoveWithinSets, kRemove };

  [[nodiscard]] CoupledTensors Weighted(Mean mean) const {
    CoupledTensors result(tensors_.sensors());
    for (Pair pair : tensors_.pairs()) {
      const RealVector weights = gains_[pair.m].cwiseProduct(gains_[pair.n]);
      if (mean == Mean::kRemove || (mean == Mean::kRemoveWithinSets && pair.m == pair.n)) {
        const Matrix steady =
            Times(pair.slices, (weights.cwiseAbs2() / weights.squaredNorm()).cast<Complex>());
        pair.slices.colwise() -= steady.col(0);
      }
      result.Set(pair.m, pair.n, pair.slices * weights.asDiagonal());
    }
    return result;
  }

  // The level of the noise is what explains the part of the mean covariance that the sources cannot.
  void SubtractWhiteNoise(int m, const Matrix& factor, const Whitener& whitener) {
    constexpr double kIndistinct = 1e-12;
    Matrix slices = tensors_.pairs()[tensors_.Find(m, m)].slices;
    const Matrix mean = slices.rowwise().mean(), sources = KhatriRao(factor, factor);
    const Matrix noise = Reshaped(TimesAdjoint(whitener.forward, whitener.forward), slices.rows());
    const Matrix distinct = noise - Times(sources, LeastSquares(sources, noise));
    if (distinct.squaredNorm() <= kIndistinct * noise.squaredNorm()) return;
    const double level = AdjointTimes(distinct, mean)(0).real() / distinct.squaredNorm();
    const double weakest_direction =
        HermitianEigen(TimesAdjoint(Times(whitener.back, Reshaped(mean, factor.rows())), whitener.back))
            .values[0];
    slices.colwise() -= std::max(0.0, std::min(level, weakest_direction)) * noise.col(0);
    tensors_.Set(m, m, std::move(slices));
  }

 private:
  CoupledTensors tensors_;
  std::vector<RealVector> gains_;
};

Decomposition FitMixing(Covariances covariances, const std::vector<Whitener>& whiteners,
                        const SeparationOptions& options) {
  using Mean = Covariances::Mean;
  const Options& solver = options.solver;
  if (options.noise != Noise::kWhite) {
    return Decompose(covariances.Weighted(options.noise == Noise::kSteady ? Mean::kRemove : Mean::kKeep),
                     solver);
  }
  // A first fit that is blind to the noise reveals its level. Shared envelopes must all lose their mean.
  const Factors blind =
      Decompose(covariances.Weighted(solver.shared_envelope ? Mean::kRemove : Mean::kRemoveWithinSets),
                solver)
          .factors;
  for (int m = 0; m < std::ssize(blind); ++m) covariances.SubtractWhiteNoise(m, blind[m], whiteners[m]);
  // It was blind to steady sources too, so it is not the only start.
  const CoupledTensors clean = covariances.Weighted(Mean::kKeep);
  Decomposition continued = Refine(clean, blind, solver), fresh = Decompose(clean, solver);
  return std::move(continued.summary.relative_error < fresh.summary.relative_error ? continued : fresh);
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
  Signals white;
  std::vector<Whitener> whiteners;
  for (const Matrix& signal : signals) {
    whiteners.push_back(MakeWhitener(signal, options));
    white.push_back(Times(whiteners.back().forward, signal));
  }
  Decomposition found =
      FitMixing({CovarianceTensors(white, options.framing), options.equalize_frames}, whiteners, options);
  Separation result{std::move(found.factors), Signals(signals.size()), found.summary};
  for (std::size_t m = 0; m < signals.size(); ++m) {
    Matrix& mixing = result.mixing[m];
    mixing = UnitColumns(Times(whiteners[m].back, mixing));
    if (mixing.rows() >= mixing.cols()) result.sources[m] = LeastSquares(mixing, signals[m]);
  }
  return result;
}

}  // namespace pelorus::tensor
