#include "pelorus/separation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/tensor/algebraic.h"
#include "core/tensor/linalg.h"
#include "core/tensor/objective.h"
#include "core/tensor/require.h"
#include "core/tensor/signals.h"

namespace pelorus::tensor {
namespace {

// A change of basis for one set, and its inverse.
struct Whitener {
  Matrix forward;
  Matrix back;
};

void CheckFloor(const SeparationOptions& options) {
  Require(options.whitening_floor >= 1e-12 && options.whitening_floor <= 1e12, "whitening_floor is ",
          options.whitening_floor, "; it must be from 1e-12 to 1e12");
}

Whitener MakeWhitener(const Matrix& covariance, const SeparationOptions& options) {
  const Matrix identity = Matrix::Identity(covariance.rows(), covariance.rows());
  if (!options.whiten || (covariance.array() == 0.0).all()) return {identity, identity};
  const EigenPairs eigen = HermitianEigen(covariance);
  const RealVector levels =
      (eigen.values.array().max(0.0) + options.whitening_floor * eigen.values.maxCoeff()).sqrt();
  return {levels.cwiseInverse().asDiagonal() * eigen.vectors.adjoint(), eigen.vectors * levels.asDiagonal()};
}

// Whether a Hermitian matrix has no direction of negative power, beyond rounding or a slight error.
bool IsCovariance(const Matrix& hermitian) {
  constexpr double kTolerance = 0.01;
  const RealVector values = HermitianEigen(hermitian).values;
  return values.minCoeff() >= -kTolerance * values.maxCoeff();
}

Matrix MeanCovariance(const CoupledTensors& tensors, int m) {
  const int place = tensors.Find(m, m);
  Require(place >= 0, "set ", m, " cannot be whitened without its own covariances, tensor (", m, ", ", m,
          "); give that tensor, or do not whiten");
  const Matrix mean = Reshaped(tensors.pairs()[place].slices.rowwise().mean(), tensors.sensors()[m]);
  Require(
      mean.allFinite() && mean.trace().real() > 0 && IsCovariance(mean), "set ", m,
      " cannot be whitened: the mean slice of tensor (", m, ", ", m,
      ") is zero or has a negative eigenvalue, so it is no covariance; give covariances, or do not whiten");
  return mean;
}

// Whether slice t of every tensor can be the covariance of one frame t. Covariances at several lags are not.
bool HoldsFrames(const CoupledTensors& tensors) {
  for (const Pair& pair : tensors.pairs()) {
    if (pair.slices.cols() != tensors.pairs()[0].slices.cols()) return false;
    for (Index t = 0; pair.m == pair.n && t < pair.slices.cols(); ++t) {
      if (!IsCovariance(Reshaped(pair.slices.col(t), tensors.sensors()[pair.m]))) return false;
    }
  }
  return true;
}

CoupledTensors Whitened(const CoupledTensors& tensors, const std::vector<Whitener>& whiteners) {
  CoupledTensors result(tensors.sensors());
  for (Pair pair : tensors.pairs()) {
    const Matrix &left = whiteners[pair.m].forward, &right = whiteners[pair.n].forward;
    for (Index t = 0; t < pair.slices.cols(); ++t) {
      const Matrix slice = TimesAdjoint(Times(left, Reshaped(pair.slices.col(t), left.cols())), right);
      pair.slices.col(t) = Reshaped(slice, slice.size());
    }
    result.Set(pair.m, pair.n, std::move(pair.slices));
  }
  return result;
}

Factors Unwhitened(Factors factors, const std::vector<Whitener>& whiteners) {
  for (std::size_t m = 0; m < factors.size(); ++m)
    factors[m] = UnitColumns(Times(whiteners[m].back, factors[m]));
  return factors;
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

// Leaves `covariances` without the white noise that it subtracts.
Decomposition FitMixing(Covariances& covariances, const std::vector<Whitener>& whiteners,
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
  continued.summary.start = fresh.summary.start;
  return std::move(continued.summary.relative_error < fresh.summary.relative_error ? continued : fresh);
}

// The norm of what a fit with the mean kept leaves unexplained.
double Residual(const Covariances& covariances, const Decomposition& fit) {
  const Objective objective(PairTerms(covariances.Weighted(Covariances::Mean::kKeep)), 0);
  return fit.summary.relative_error * std::sqrt(objective.energy());
}

// FitMixing(), but with white noise subtracted only where its level can be trusted.
Decomposition FitFrames(const CoupledTensors& white, const std::vector<Whitener>& whiteners,
                        const SeparationOptions& options) {
  Covariances covariances(white, options.equalize_frames);
  if (options.noise != Noise::kWhite) return FitMixing(covariances, whiteners, options);
  Decomposition kept = Decompose(covariances.Weighted(Covariances::Mean::kKeep), options.solver);
  // Finding the level uses up one slice, the mean, and the rest must still span the sources.
  if (white.pairs()[0].slices.cols() <= options.solver.rank) return kept;
  // A steady source can pass for noise. Subtracting it then spoils the fit, where true noise would not.
  constexpr double kSpoilt = 1.25;
  const double limit = kSpoilt * Residual(covariances, kept);
  Decomposition subtracted = FitMixing(covariances, whiteners, options);
  return std::move(Residual(covariances, subtracted) > limit ? kept : subtracted);
}

}  // namespace

Separation Separate(const Signals& signals, const SeparationOptions& options) {
  CheckSignals(signals, options.framing);
  CheckFloor(options);
  Signals white;
  std::vector<Whitener> whiteners;
  for (const Matrix& signal : signals) {
    whiteners.push_back(MakeWhitener(TimesAdjoint(signal, signal), options));
    white.push_back(Times(whiteners.back().forward, signal));
  }
  Covariances covariances(CovarianceTensors(white, options.framing), options.equalize_frames);
  Decomposition found = FitMixing(covariances, whiteners, options);
  Separation result{Unwhitened(std::move(found.factors), whiteners), Signals(signals.size()), found.summary};
  for (std::size_t m = 0; m < signals.size(); ++m) {
    const Matrix& mixing = result.mixing[m];
    if (mixing.rows() >= mixing.cols()) result.sources[m] = LeastSquares(mixing, signals[m]);
  }
  return result;
}

Decomposition DecomposeCovariances(const CoupledTensors& tensors, const SeparationOptions& options) {
  CheckFloor(options);
  std::vector<Whitener> whiteners;
  whiteners.reserve(tensors.sets());
  for (int m = 0; m < tensors.sets(); ++m)
    whiteners.push_back(MakeWhitener(MeanCovariance(tensors, m), options));
  const CoupledTensors white = Whitened(tensors, whiteners);
  const Decomposition found =
      HoldsFrames(tensors) ? FitFrames(white, whiteners, options) : Decompose(white, options.solver);
  Options unrefined = options.solver;
  unrefined.max_iterations = 0;
  Decomposition result = Refine(tensors, Unwhitened(found.factors, whiteners), unrefined);
  result.summary.start = found.summary.start;
  result.summary.termination = found.summary.termination;
  result.summary.iterations = found.summary.iterations;
  return result;
}

}  // namespace pelorus::tensor
