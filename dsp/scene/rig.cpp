#include "dsp/scene/rig.h"

#include <algorithm>
#include <cmath>

#include "dsp/scene/random.h"

namespace pelorus {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kNepersPerDb = std::numbers::ln10 / 20;

// The logarithm of the ripple is a few cosines over frequency. It grows from nothing at 0 Hz, because a case
// does nothing to waves that are much longer than it is.
std::vector<std::complex<float>> DrawRipple(const RigErrors& errors, const Band& all, SceneRandom& random) {
  constexpr int kTerms = 4;
  const double span_hz = all.high_hz - all.low_hz;
  const auto steps = static_cast<std::size_t>(std::clamp(32 * span_hz / errors.ripple_hz, 32.0, 4096.0));
  const auto hz = [&](std::size_t knot) {
    return all.low_hz + span_hz * static_cast<double>(knot) / static_cast<double>(steps);
  };
  std::vector<std::complex<double>> logarithm(steps + 1);
  for (const std::complex<double> size :
       {std::complex(errors.ripple_db * kNepersPerDb, 0.0), std::complex(0.0, Radians(errors.ripple_deg))}) {
    for (int term = 0; term < kTerms; ++term) {
      const double lag_s = random.Uniform(0.1, 1) / errors.ripple_hz, phase = random.Uniform(0, 2 * kPi);
      for (std::size_t knot = 0; knot <= steps; ++knot) {
        logarithm[knot] += size * std::sqrt(2.0 / kTerms) * std::cos(2 * kPi * hz(knot) * lag_s + phase);
      }
    }
  }
  std::vector<std::complex<float>> ripple;
  for (std::size_t knot = 0; knot <= steps; ++knot) {
    ripple.emplace_back(std::exp(std::tanh(2 * hz(knot) / errors.ripple_hz) * logarithm[knot]));
  }
  return ripple;
}

}  // namespace

Rig::Rig(const SceneConfig& scene)
    : sensors_(scene.sensors),
      speed_mps_(scene.speed_mps.value_or(scene.iq ? kSpeedOfLightMps : kSpeedOfSoundMps) *
                 (1 + scene.errors.speed)),
      gains_(scene.gains) {
  const RigErrors& errors = scene.errors;
  SceneRandom random(scene.seed, kRigStream);
  gains_.resize(sensors_.size(), 1);
  for (std::size_t i = 0; i < sensors_.size(); ++i) {
    sensors_[i] =
        sensors_[i] + errors.position_m * Vec3{random.Gaussian(), random.Gaussian(), random.Gaussian()};
    gains_[i] *= std::exp(std::complex{errors.gain_db * kNepersPerDb * random.Gaussian(),
                                       Radians(errors.phase_deg) * random.Gaussian()});
    delays_s_.push_back(errors.delay_s * random.Gaussian());
  }
  if (errors.ripple_db == 0 && errors.ripple_deg == 0) return;
  while (ripples_.size() < sensors_.size()) ripples_.push_back(DrawRipple(errors, Coverage(scene), random));
}

double Rig::CrossingS() const {
  double longest_s = 0;
  for (std::size_t i = 0; i < sensors_.size(); ++i) {
    longest_s = std::max(longest_s, Norm(sensors_[i] - sensors_[0]) / speed_mps_ + std::abs(delays_s_[i]));
  }
  return longest_s;
}

std::vector<std::complex<float>> Rig::Ripple(std::size_t sensor, const BinGrid& grid) const {
  if (ripples_.empty()) return {};
  const std::vector<std::complex<float>>& knots = ripples_[sensor];
  const double step = static_cast<double>(knots.size() - 1) / static_cast<double>(grid.count);
  std::vector<std::complex<float>> ripple(grid.count);
  for (std::size_t bin = 0; bin < grid.count; ++bin) {
    const double place = static_cast<double>(bin) * step;
    const auto knot = static_cast<int>(place);
    ripple[bin] = knots[knot] + static_cast<float>(place - knot) * (knots[knot + 1] - knots[knot]);
  }
  return ripple;
}

std::vector<std::complex<float>> Rig::Response(std::size_t sensor, const BinGrid& grid) const {
  std::vector<std::complex<float>> response = Ripple(sensor, grid);
  response.resize(grid.count, 1);
  const std::complex<double> step = std::polar(1.0, -2 * kPi * grid.width_hz * DelayS(sensor));
  std::complex<double> value = Gain(sensor) * std::polar(1.0, -2 * kPi * grid.low_hz * DelayS(sensor));
  for (std::size_t bin = 0; bin < grid.count; ++bin, value *= step)
    response[bin] *= std::complex<float>(value);
  return response;
}

}  // namespace pelorus
