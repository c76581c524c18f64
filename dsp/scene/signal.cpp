#include "dsp/scene/signal.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace pelorus {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kFadeSamples = 64;

// Two poles, with a gain near 1 at the centre.
class Resonator {
 public:
  Resonator(double centre_cycles, double width_cycles)
      : radius_(std::exp(-kPi * width_cycles)),
        cosine_(std::cos(2 * kPi * centre_cycles)),
        gain_(2 * (1 - radius_) * std::sin(2 * kPi * centre_cycles)) {}

  double Filter(double input) {
    const double output = gain_ * input + radius_ * (2 * cosine_ * last_ - radius_ * before_last_);
    before_last_ = last_;
    return last_ = output;
  }

 private:
  double radius_, cosine_, gain_;
  double last_ = 0, before_last_ = 0;
};

}  // namespace

SceneSignal::SceneSignal(const SceneSource& source, const SceneConfig& scene, SceneRandom random)
    : source_(source),
      rate_hz_(scene.sample_rate_hz),
      iq_(scene.iq),
      random_(random),
      phasor_(std::polar(1.0, random_.Uniform(0, 2 * kPi))),
      phasor_step_(
          std::polar(1.0, 2 * kPi * (source.tone_hz - (iq_ ? scene.center_frequency_hz : 0)) / rate_hz_)),
      pitch_hz_(random_.Uniform(100, 220)),
      waveform_(MakeWaveform(source, scene, random_)) {
  if (source.colour) colour_.emplace(*source.colour, rate_hz_);
}

void SceneSignal::Fill(std::span<std::complex<float>> samples) {
  const double start = source_.start_s * rate_hz_, stop = source_.stop_s * rate_hz_;
  for (std::complex<float>& value : samples) {
    const auto now = static_cast<double>(sample_++);
    double inside = std::min({now - start, stop - now, kFadeSamples});
    for (const Pause& pause : source_.pauses) {
      inside = std::min(inside, std::max(pause.start_s * rate_hz_ - now, now - pause.stop_s * rate_hz_));
    }
    value = 0;
    if (inside <= 0) continue;
    value = static_cast<float>(inside / kFadeSamples) * (colour_ ? colour_->Filter(Next()) : Next());
  }
}

std::complex<float> SceneSignal::Next() {
  if (waveform_) return waveform_->Next();
  if (source_.signal == Signal::kNoise) return White();
  if (source_.signal == Signal::kTone) {
    phasor_ *= phasor_step_;
    return std::complex<float>(iq_ ? phasor_ : std::numbers::sqrt2 * phasor_.real());
  }
  const bool speech = source_.signal == Signal::kSpeech;
  if (piece_read_ == piece_.size()) {
    speech ? MakeSyllable() : MakeBurst();
    piece_read_ = 0;
  }
  const float value = piece_[piece_read_++];
  return speech ? value : value * White();
}

std::complex<float> SceneSignal::White() {
  const float real = random_.Gaussian();
  return iq_ ? std::complex(real, random_.Gaussian()) / std::numbers::sqrt2_v<float> : real;
}

// Glottal pulses and breath through three formants, or hiss through one, under an arch.
void SceneSignal::MakeSyllable() {
  const double rate_hz = rate_hz_ >= 8000 && rate_hz_ <= 192000 ? rate_hz_ : 16000;
  const auto length = static_cast<std::size_t>(random_.Uniform(0.10, 0.26) * rate_hz);
  const auto gap = static_cast<std::size_t>(random_.Uniform(0.02, 0.10) * rate_hz);
  const bool voiced = random_.Uniform(0, 1) < 0.8;
  const auto formant = [&](double low_hz, double high_hz, double width_hz) {
    return Resonator(std::min(random_.Uniform(low_hz, high_hz) / rate_hz, 0.45), width_hz / rate_hz);
  };
  std::array formants = {voiced ? formant(350, 850, 200) : formant(3500, 6000, 2000),
                         formant(1000, 2300, 300), formant(2400, 3600, 400)};
  const double pitch_cycles = pitch_hz_ * random_.Uniform(0.85, 1.2) / rate_hz;
  const double glide = random_.Uniform(-0.15, 0.15);

  piece_.assign(length + gap, 0);
  double phase = 0, carried = 0, energy = 0;
  for (std::size_t i = 0; i < length; ++i) {
    const double progress = static_cast<double>(i) / static_cast<double>(length);
    const double step = pitch_cycles * (1 + glide * progress);
    double drive = carried + 0.25 * std::sqrt(step) * random_.Gaussian();
    carried = 0;
    if (voiced && (phase += step) >= 1) {
      phase -= 1;
      drive += phase / step;  // A pulse that falls between two samples is shared by them.
      carried = 1 - phase / step;
    }
    const double sound = formants[0].Filter(drive) - 0.6 * formants[1].Filter(drive) +
                         0.35 * formants[2].Filter(drive) + 0.1 * drive;
    piece_[i] = static_cast<float>(sound * 4 * progress * (1 - progress));
    energy += piece_[i] * piece_[i];
  }
  const double power = random_.Uniform(0.4, 1.6) * static_cast<double>(piece_.size());
  for (float& value : piece_) value *= static_cast<float>(std::sqrt(power / energy));
}

// Glides to a new level, whose power is exponentially distributed, and holds it.
void SceneSignal::MakeBurst() {
  const double from = piece_.empty() ? 0 : piece_.back();
  const double to = std::sqrt(-std::log(1 - random_.Uniform(0, 1)));
  piece_.resize(static_cast<std::size_t>(random_.Uniform(512, 1536)));
  for (std::size_t i = 0; i < piece_.size(); ++i) {
    piece_[i] = static_cast<float>(from + (to - from) * std::min(1.0, static_cast<double>(i) / kFadeSamples));
  }
}

}  // namespace pelorus
