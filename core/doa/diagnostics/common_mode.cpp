#include "core/doa/diagnostics/common_mode.h"

#include <algorithm>

#include "core/doa/tracking/source_test.h"

namespace pelorus {
namespace {

constexpr double kKept = 0.85;  // Of the sums, from one ballot to the next.
constexpr double kLeastToleranceDeg = 1;
constexpr double kRefitToleranceDeg = 3;
constexpr double kMostToleranceDeg = 15;
constexpr double kToleranceGap = 0.004;  // Of 1 - g; see MatchLikelihood.
constexpr float kLeastSteadiness = 0.88F;
constexpr double kLeastSteadyShare = 0.4;

}  // namespace

CommonMode::CommonMode(const MatchLikelihood& field)
    : field_(field), beam_(static_cast<std::size_t>(field.sensors()) * field.sensors()) {}

void CommonMode::Clear() {
  weight_ = steady_weight_ = 0;
  present_ = false;
}

// How far from broadside the wave can lie before its phases differ noticeably.
double CommonMode::ToleranceDeg(const Wave& wave) const {
  const double angle_rad =
      std::sqrt(kToleranceGap / (wave.steepness + 1e-300)) / field_.geometry().spread_m();
  return std::clamp(Degrees(angle_rad), kLeastToleranceDeg, kMostToleranceDeg);
}

// The beam w = M 1 passes what is in phase and shuts out the other sources. Over the frames, the squared
// mean of its amplitude over its mean power is 1 for a tone, 0.95 for steady noise, and low for speech.
Lane CommonMode::Steadiness(const WindowView& window, const Weighting& weighting) {
  const int sensors = field_.sensors();
  for (int lane = 0; lane < kLanes; ++lane) {
    std::complex<float> w[kMaxSensors];
    for (int i = 0; i < sensors * sensors; ++i) {
      if (field_.usable()[i % sensors]) w[i / sensors] += GetComplex(weighting.metric.data(), i, lane);
    }
    for (int i = 0; i < sensors; ++i) {
      for (int j = i; j < sensors; ++j) {
        const std::complex<float> product = (i == j ? 1.0F : 2.0F) * w[i] * std::conj(w[j]);
        beam_[j * sensors + i].band[lane] = product.imag();
        beam_[i * sensors + j].band[lane] = product.real();
      }
    }
  }
  Lane amplitude = {};
  Lane power = {};
  float frames = 0;
  for (int t = 0; t < window.frames; ++t) {
    if (window.taper[t] == 0) continue;
    Lane output = {};
    for (int set = 0; set < kSets; ++set) {
      const Lane* frame = window.pairs[set] + static_cast<std::ptrdiff_t>(t) * window.FrameStride(set);
      for (int i = 0; i < sensors * sensors; ++i) {
        for (int lane = 0; lane < kLanes; ++lane)
          output.band[lane] += beam_[i].band[lane] * frame[i].band[lane];
      }
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      const float heard = std::max(0.0F, output.band[lane]) *
                          (window.level[t].band[lane] / (weighting.mean_level.band[lane] + 1e-35F));
      amplitude.band[lane] += std::sqrt(heard);
      power.band[lane] += heard;
    }
    ++frames;
  }
  for (int lane = 0; lane < kLanes; ++lane)
    amplitude.band[lane] *= amplitude.band[lane] / (frames * power.band[lane] + 1e-20F);
  return amplitude;
}

void CommonMode::Update(const FrameWindow& window, const BandSolver& solver, Mixture& mixture,
                        std::span<const Vec3> refitted) {
  const std::vector<Wave>& waves = mixture.waves();
  const std::optional<Vec3> broadside = field_.geometry().Broadside();
  const auto in_phase = std::find_if(waves.begin(), waves.end(), [&](const Wave& wave) {
    return broadside ? AngleBetweenDeg(wave.direction, *broadside) < ToleranceDeg(wave)
                     : IsNowhere(wave.direction);
  });
  const bool voted = in_phase != waves.end();
  const auto is_broadside = [&](const Vec3& direction) {
    return broadside && AngleBetweenDeg(direction, *broadside) < kRefitToleranceDeg;
  };
  if (!voted && std::none_of(refitted.begin(), refitted.end(), is_broadside)) return Clear();
  if (!broadside) {
    present_ = in_phase->gain > SourceThreshold(mixture, 1) * (present_ ? 1 : 2);
    return;
  }
  tolerance_deg_ = voted ? ToleranceDeg(*in_phase) : kRefitToleranceDeg;
  const Observations& ballot = mixture.ballot(0);
  if (ballot.total_weight == 0) return;
  const Lane* claims = voted ? mixture.Claims(static_cast<int>(in_phase - waves.begin()), 0) : nullptr;
  weight_ *= kKept;
  steady_weight_ *= kKept;
  for (int batch = 0; batch < field_.batches(); ++batch) {
    if (ballot.cast[batch] == 0) continue;
    const Lane steadiness = Steadiness(window.View(batch), solver.weighting(batch));
    for (int r = 0; r < field_.rank(); ++r) {
      for (int lane = 0; lane < kLanes; ++lane) {
        const float weight =
            ballot.weights[batch][r].band[lane] * (voted ? claims[batch * field_.rank() + r].band[lane] : 1);
        weight_ += weight;
        steady_weight_ += steadiness.band[lane] > kLeastSteadiness ? weight : 0;
      }
    }
  }
  present_ = steady_weight_ > kLeastSteadyShare * weight_;
}

bool CommonMode::Explains(const Vec3& direction) const {
  const std::optional<Vec3> broadside = field_.geometry().Broadside();
  return broadside ? present_ && AngleBetweenDeg(direction, *broadside) < tolerance_deg_
                   : IsNowhere(direction);
}

Warning CommonMode::Describe() const {
  std::string message =
      "A signal has the same phase on every channel, as electrical interference does, and is not counted as "
      "a source. Check the grounding and the power supply.";
  if (field_.geometry().Broadside())
    message +=
        " If it is a steady source exactly broadside to the array, set \"sources\" to have it reported.";
  return {"common_mode", message, {}};
}

}  // namespace pelorus
