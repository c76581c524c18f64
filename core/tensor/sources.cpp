// From data sets and their mixing matrices back to the sources.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>

#include "core/tensor/linalg.h"
#include "core/tensor/require.h"
#include "core/tensor/signals.h"
#include "pelorus/separation.h"

namespace pelorus::tensor {
namespace {

// G sets as one, x = B s + noise. The sensors of all sets are stacked in x, and s holds source r of set g at
// r G + g. So the covariance of s is block diagonal, with a G x G block for each source: different sources
// are uncorrelated, while one source's versions in the G sets are not, and help to tell it from the others.
Matrix JointMixing(std::span<const Matrix> mixing) {
  const Index sets = std::ssize(mixing), rank = mixing[0].cols();
  Index sensors = 0;
  for (const Matrix& factor : mixing) sensors += factor.rows();
  Matrix joint = Matrix::Zero(sensors, rank * sets);
  for (Index g = 0, row = 0; g < sets; row += mixing[g++].rows()) {
    for (Index r = 0; r < rank; ++r)
      joint.col(r * sets + g).segment(row, mixing[g].rows()) = mixing[g].col(r);
  }
  return joint;
}

// The expected s of one frame, in which x has unit power on each set's average sensor. The covariance of s
// starts with equal, unrelated sources, and is fitted to the frame by expectation maximisation. The level of
// the white noise, which also stands for the errors of B, is fitted along with it.
Matrix WienerEstimate(const Matrix& joint, Index sets, const Matrix& frame) {
  constexpr int kIterations = 20;
  constexpr double kLeastNoise = 1e-6;
  double noise = 0.01;
  const Matrix observed = TimesAdjoint(frame, frame) / static_cast<double>(frame.cols());
  const double share = static_cast<double>(joint.rows()) / static_cast<double>(joint.cols());
  Matrix sources = Matrix::Zero(joint.cols(), joint.cols());
  for (Index k = 0; k < joint.cols(); ++k) {
    if (const double gain = joint.col(k).squaredNorm(); std::isnormal(gain)) sources(k, k) = share / gain;
  }
  for (int iteration = 0;; ++iteration) {
    const Matrix cross = Times(joint, sources);  // E{x s^H}
    Matrix modelled = TimesAdjoint(cross, joint);
    modelled.diagonal().array() += noise;
    const Matrix precision = SolvePositive(modelled, 0, Matrix::Identity(joint.rows(), joint.rows()));
    const Matrix filter = Times(precision, cross);
    if (iteration == kIterations) return AdjointTimes(filter, frame);
    // The likelihood is level in the noise where this ratio is 1. Multiplying by it gets there in few steps.
    const double ratio =
        Times(precision, Times(observed, precision)).trace().real() / precision.trace().real();
    noise = std::max(kLeastNoise, noise * ratio);
    // E{s s^H | x}, less the present covariance.
    const Matrix step = AdjointTimes(filter, Times(observed - modelled, filter));
    for (Index k = 0; k < joint.cols(); k += sets) {
      const auto block = step.block(k, k, sets, sets);
      sources.block(k, k, sets, sets) += 0.5 * (block + block.adjoint());
    }
  }
}

// Frames overlap by half, the last ends with the signals, and their estimates are cross-faded.
Signals FilterTogether(std::span<const Matrix> signals, std::span<const Matrix> mixing, Index length) {
  const Index sets = std::ssize(signals), rank = mixing[0].cols(), samples = signals[0].cols();
  const Index hop = std::max<Index>(length / 2, 1);
  const Matrix joint = JointMixing(mixing);
  const double half_step = std::numbers::pi / 2 / static_cast<double>(length);
  const RealVector fade =
      RealVector::LinSpaced(length, half_step, std::numbers::pi - half_step).array().sin().square();
  Signals sources(sets, Matrix::Zero(rank, samples));
  RealVector weights = RealVector::Zero(samples), levels(sets);
  Matrix frame(joint.rows(), length);
  for (Index next = 0; next < samples - length + hop; next += hop) {
    const Index first = std::min(next, samples - length);
    for (Index g = 0, row = 0; g < sets; row += signals[g++].rows()) {
      const auto part = signals[g].middleCols(first, length);
      levels[g] = std::sqrt(part.squaredNorm() / static_cast<double>(part.size()));
      frame.middleRows(row, part.rows()) = part * (levels[g] > 0 ? 1 / levels[g] : 0.0);
    }
    const Matrix estimate = WienerEstimate(joint, sets, frame) * fade.asDiagonal();
    for (Index k = 0; k < estimate.rows(); ++k)
      sources[k % sets].row(k / sets).segment(first, length) += levels[k % sets] * estimate.row(k);
    weights.segment(first, length) += fade;
  }
  for (Matrix& source : sources) source = source * weights.cwiseInverse().asDiagonal();
  return sources;
}

void CheckMixing(const Signals& signals, const Factors& mixing) {
  Require(mixing.size() == signals.size(), "mixing has ", mixing.size(),
          " matrices; give one for each of the ", signals.size(), " sets");
  for (std::size_t m = 0; m < mixing.size(); ++m) {
    Require(mixing[m].rows() == signals[m].rows() && mixing[m].cols() == mixing[0].cols() &&
                mixing[m].cols() >= 1,
            "mixing[", m, "] is ", mixing[m].rows(), " x ", mixing[m].cols(), "; give it ", signals[m].rows(),
            " rows and, like every other, a column for each source");
    Require(mixing[m].allFinite(), "mixing[", m, "] holds NaN or infinity; give finite values");
  }
}

}  // namespace

Signals EstimateSources(const Signals& signals, const Factors& mixing, const Framing& framing) {
  // The work for each set grows with the square of the number that are filtered together.
  constexpr int kMaxTogether = 4;
  CheckSignals(signals, framing);
  CheckMixing(signals, mixing);
  const auto determined = [](const Matrix& factor) { return factor.rows() >= factor.cols(); };
  const std::size_t sets = signals.size(), together = std::min(framing.reach, kMaxTogether - 1) + 1;
  const std::size_t groups = (sets + together - 1) / together;
  Signals sources(sets);
  for (std::size_t group = 0; group < groups; ++group) {
    const std::size_t first = group * sets / groups, count = (group + 1) * sets / groups - first;
    const auto factors = std::span(mixing).subspan(first, count);
    if (std::ranges::all_of(factors, determined)) continue;
    Signals filtered =
        FilterTogether(std::span(signals).subspan(first, count), factors, framing.frame_samples);
    std::ranges::move(filtered, &sources[first]);
  }
  for (std::size_t m = 0; m < sets; ++m) {
    if (determined(mixing[m])) sources[m] = LeastSquares(mixing[m], signals[m]);
  }
  return sources;
}

}  // namespace pelorus::tensor
