#include "dsp/band_watch.h"

#include <algorithm>
#include <cmath>

#include "core/doa/bands/frames.h"

namespace pelorus {
namespace {

constexpr double kStrongRatio = 100;  // Of power.
constexpr int kLastingLooks = 5;      // Half a second of audio, which no vowel lasts.
constexpr double kLooksPerWindow = 8;
constexpr float kSmoothing = 0.3F;
// The spectrum of a room's rumble, and of a sensor's drift, rises towards zero. A signal has a peak of its
// own.
constexpr double kRumbleHz = 70;
constexpr double kLeastAudioRateHz = 4000;
constexpr float kPeakOverRumble = 3;

}  // namespace

BandWatch::BandWatch(const Plan& plan)
    : plan_(plan),
      lowest_bin_(plan.config.iq ? -plan.fft_size / 2 : 0),
      snapshots_per_look_(static_cast<int>(
          std::clamp(plan.window_s / kLooksPerWindow * plan.config.sample_rate_hz / plan.hop, 1.0, 1e9))),
      power_(plan.config.iq ? plan.fft_size : plan.fft_size / 2),
      mean_power_(plan.fft_size / 2 - lowest_bin_) {}

std::optional<double> BandWatch::Look(const Stft& stft) {
  std::fill(power_.begin(), power_.end(), 0.0F);
  for (int sensor = 0; sensor < plan_.num_sensors(); ++sensor) {
    const std::complex<float>* spectrum = stft.Spectrum(sensor).data();
    for (std::size_t i = 0; i < power_.size(); ++i) power_[i] += std::norm(spectrum[i]);
  }
  const int band_bins = kSets * plan_.num_bands;
  const double rumble_hz = plan_.config.sample_rate_hz >= kLeastAudioRateHz ? kRumbleHz : 0;
  const double top_rumble_bin = std::max(2.0, rumble_hz / plan_.bin_width_hz());
  double inside = 0;
  double outside = 0;
  float rumble = 0;
  float peak = 0;
  int peak_bin = 0;
  for (int bin = lowest_bin_; bin < plan_.fft_size / 2; ++bin) {
    if (std::abs(bin) < 2) continue;  // An offset.
    const float power = power_[bin < 0 ? bin + plan_.fft_size : bin];
    float& mean = mean_power_[bin - lowest_bin_];
    mean += kSmoothing * (power - mean);
    if (bin >= plan_.first_bin && bin < plan_.first_bin + band_bins) {
      inside += power;
      continue;
    }
    outside += power;
    if (!plan_.config.iq && bin <= top_rumble_bin) rumble = std::max(rumble, mean);
    if (mean > peak) {
      peak = mean;
      peak_bin = bin;
    }
  }
  const double flat_ratio = std::max(1.0, static_cast<double>(mean_power_.size()) / band_bins - 1);
  if (!(outside > kStrongRatio * flat_ratio * inside && peak > kPeakOverRumble * rumble)) return std::nullopt;
  return (plan_.config.iq ? plan_.config.center_frequency_hz : 0) + peak_bin * plan_.bin_width_hz();
}

void BandWatch::Add(const Stft& stft) {
  if (wait_-- > 0) return;
  wait_ = snapshots_per_look_ - 1;
  const std::optional<double> seen_hz = Look(stft);
  dissent_ = seen_hz.has_value() == outside_hz_.has_value() ? 0 : dissent_ + 1;
  if (dissent_ < kLastingLooks) return;
  outside_hz_ = seen_hz;
  dissent_ = 0;
}

}  // namespace pelorus
