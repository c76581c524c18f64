#include "tests/measure/experiments/lib/wideband.h"

#include <fftw3.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/tensor/linalg.h"
#include "pelorus/analysis.h"

namespace pelorus::experiments {
namespace {

using tensor::Complex;
using tensor::Index;
using tensor::Matrix;

constexpr double kPi = std::numbers::pi;
constexpr int kTransformSize = 256, kHop = 128, kSnapshots = 400, kSamples = kHop * kSnapshots;
constexpr int kFirstBin = 7, kLastBin = 14;  // The paper's eighth to fifteenth.
constexpr int kSamplesPerBit = 50, kSlots = 16;
constexpr double kCarrierCyclesPerSample = 0.04;

// The paper measures its second angle from the z axis.
Point Direction(double azimuth_deg, double polar_deg) {
  const double azimuth = azimuth_deg * kPi / 180, in_plane = std::sin(polar_deg * kPi / 180);
  return {in_plane * std::cos(azimuth), in_plane * std::sin(azimuth)};
}

// `bin` may be fractional.
Complex Response(Point sensor, Point direction, double bin) {
  return std::polar(1.0, kPi * bin / kLastBin * (sensor.x * direction.x + sensor.y * direction.y));
}

std::vector<double> Emission(tensor::Random& random) {
  const double phase = 2 * kPi * random.Uniform();
  const int bit_offset = static_cast<int>(kSamplesPerBit * random.Uniform());
  std::vector<double> samples(kSamples);
  double amplitude = 0, bit = 1;
  for (int t = 0; t < kSamples; ++t) {
    if (t % (kSamples / kSlots) == 0) amplitude = random.Uniform();
    if (t % kSamplesPerBit == bit_offset) bit = random.Uniform() < 0.5 ? 1 : -1;
    samples[t] = amplitude * bit * std::cos(2 * kPi * kCarrierCyclesPerSample * t + phase);
  }
  return samples;
}

void RunOnce(fftw_plan plan) {
  fftw_execute(plan);
  fftw_destroy_plan(plan);
}

fftw_complex* ForFftw(std::vector<Complex>& values) { return reinterpret_cast<fftw_complex*>(values.data()); }

// Each sensor's samples. A delay is a phase ramp on the transform of the whole signal.
std::vector<std::vector<double>> Receive(const Layout& layout, tensor::Random& random) {
  std::vector<Complex> emitted(kSamples / 2 + 1);
  std::vector<std::vector<Complex>> spectra(layout.sensors.size(), emitted);
  for (const Point direction : layout.directions) {
    std::vector<double> samples = Emission(random);
    RunOnce(fftw_plan_dft_r2c_1d(kSamples, samples.data(), ForFftw(emitted), FFTW_ESTIMATE));
    for (std::size_t n = 0; n < spectra.size(); ++n) {
      for (int k = 0; k < kSamples / 2; ++k) {
        spectra[n][k] +=
            emitted[k] * Response(layout.sensors[n], direction, 1.0 * k * kTransformSize / kSamples);
      }
    }
  }
  std::vector<std::vector<double>> channels(spectra.size(), std::vector<double>(kSamples));
  for (std::size_t n = 0; n < spectra.size(); ++n) {
    RunOnce(fftw_plan_dft_c2r_1d(kSamples, ForFftw(spectra[n]), channels[n].data(), FFTW_ESTIMATE));
  }
  return channels;
}

// The eight bins of a Hann STFT of the channels, scaled to unit energy. The last segment wraps round.
tensor::Signals Bins(const std::vector<std::vector<double>>& channels) {
  Matrix analysis(kLastBin - kFirstBin + 1, kTransformSize), segments(kTransformSize, kSnapshots);
  for (Index k = 0; k < analysis.rows(); ++k) {
    for (int t = 0; t < kTransformSize; ++t) {
      const double turn = 2 * kPi * t / kTransformSize;
      analysis(k, t) = std::polar(0.5 - 0.5 * std::cos(turn), -turn * static_cast<double>(kFirstBin + k));
    }
  }
  double energy = 0;
  tensor::Signals bins(analysis.rows(), Matrix(channels.size(), kSnapshots));
  for (Index n = 0; n < std::ssize(channels); ++n) {
    for (const double sample : channels[n]) energy += sample * sample;
    for (int s = 0; s < kSnapshots; ++s) {
      for (int t = 0; t < kTransformSize; ++t) segments(t, s) = channels[n][(s * kHop + t) % kSamples];
    }
    const Matrix spectra = tensor::Times(analysis, segments);
    for (Index k = 0; k < spectra.rows(); ++k) bins[k].row(n) = spectra.row(k);
  }
  for (Matrix& bin : bins) bin *= 1 / std::sqrt(energy);
  return bins;
}

// How well a plane wave explains one unit vector for each bin, given as the columns of `vectors`.
double Coherence(const Layout& layout, const Matrix& vectors, Point direction) {
  Eigen::RowVectorXcd sums = Eigen::RowVectorXcd::Zero(vectors.cols());
  for (Index n = 0; n < vectors.rows(); ++n) {
    const Complex step = Response(layout.sensors[n], direction, -1);
    Complex undo = Response(layout.sensors[n], direction, -kFirstBin);
    for (Index k = 0; k < vectors.cols(); ++k, undo *= step) sums(k) += undo * vectors(n, k);
  }
  return sums.squaredNorm();
}

// A grid over the whole unit disc, then ever finer ones round the best point.
Point BestPlaneWave(const Layout& layout, const Matrix& vectors) {
  Point best;
  double best_coherence = -1;
  int reach = 10;
  for (double step = 0.1; step > 1e-6; step /= 2, reach = 2) {
    const Point center = best;
    for (int i = -reach; i <= reach; ++i) {
      for (int j = -reach; j <= reach; ++j) {
        const double x = center.x + i * step, y = center.y + j * step,
                     beyond = std::max(1.0, std::hypot(x, y));
        const Point point{x / beyond, y / beyond};
        const double coherence = Coherence(layout, vectors, point);
        if (coherence > best_coherence) std::tie(best, best_coherence) = std::pair(point, coherence);
      }
    }
  }
  return best;
}

double AngleDeg(Point a, Point b) {
  const auto height = [](Point p) { return std::sqrt(std::max(0.0, 1 - p.x * p.x - p.y * p.y)); };
  return 2 * std::asin(std::hypot(a.x - b.x, a.y - b.y, height(a) - height(b)) / 2) * 180 / kPi;
}

}  // namespace

Layout ThreeSourcesOnAnL() {
  return {{{0, 0}, {1, 0}, {2, 0}, {0, 1}, {0, 2}},
          {Direction(30, 15), Direction(90, 45), Direction(150, 75)}};
}

Layout FiveSourcesOnARing() {
  return {{{1, 0}, {0, 1}, {-1, 0}, {0, -1}},
          {Direction(18, 9), Direction(54, 27), Direction(90, 45), Direction(126, 63), Direction(162, 81)}};
}

tensor::Factors Steering(const Layout& layout) {
  tensor::Factors factors;
  for (int bin = kFirstBin; bin <= kLastBin; ++bin) {
    Matrix& factor = factors.emplace_back(layout.sensors.size(), layout.directions.size());
    for (Index r = 0; r < factor.cols(); ++r) {
      for (Index n = 0; n < factor.rows(); ++n)
        factor(n, r) = Response(layout.sensors[n], layout.directions[r], bin);
    }
  }
  return factors;
}

WidebandScene::WidebandScene(const Layout& layout, tensor::Random& random) {
  std::vector<std::vector<double>> channels = Receive(layout, random);
  clean_ = Bins(channels);
  for (std::vector<double>& channel : channels) {
    for (double& sample : channel) sample = random.Normal().real();
  }
  noise_ = Bins(channels);
}

tensor::Signals WidebandScene::At(double snr_db) const {
  tensor::Signals signals = clean_;
  for (std::size_t k = 0; k < signals.size(); ++k) signals[k] += std::pow(10, -snr_db / 20) * noise_[k];
  return signals;
}

std::vector<double> AngleErrorsDeg(const Layout& layout, const tensor::Factors& estimate) {
  const tensor::Factors truth = Steering(layout);
  std::vector<Matrix> by_source(layout.directions.size(), Matrix(layout.sensors.size(), truth.size()));
  for (Index k = 0; k < std::ssize(truth); ++k) {
    const std::vector<int> match = tensor::MatchColumns(truth[k], estimate[k]);
    for (std::size_t r = 0; r < match.size(); ++r) by_source[r].col(k) = estimate[k].col(match[r]);
  }
  std::vector<double> errors;
  for (std::size_t r = 0; r < by_source.size(); ++r) {
    errors.push_back(
        AngleDeg(BestPlaneWave(layout, tensor::UnitColumns(by_source[r])), layout.directions[r]));
  }
  return errors;
}

}  // namespace pelorus::experiments
