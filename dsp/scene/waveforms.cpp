#include "dsp/scene/waveforms.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "dsp/scene/colour_filter.h"
#include "dsp/scene/sinc.h"

namespace pelorus {
namespace {

using Complex = std::complex<float>;
constexpr double kPi = std::numbers::pi;

class Phasor {
 public:
  Phasor(double cycles, SceneRandom& random)
      : value_(std::polar(1.0, random.Uniform(0, 2 * kPi))), step_(std::polar(1.0, 2 * kPi * cycles)) {}
  std::complex<double> Next() { return value_ *= step_; }

 private:
  std::complex<double> value_, step_;
};

// One period of up to `count` harmonics that fall as 1/k, with a mean square of 1.
class Harmonics {
 public:
  // Leaves out those that would alias at a pitch of `highest_cycles` a sample.
  Harmonics(int count, double highest_cycles, SceneRandom& random) : period_(kSize + 1) {
    double power = 0;
    for (int k = 1; k == 1 || (k <= count && k * highest_cycles < 0.47); ++k) {
      const double amplitude = random.Uniform(0.2, 1) / k;
      Phasor phasor(static_cast<double>(k) / kSize, random);
      for (float& value : period_) value += static_cast<float>(amplitude * phasor.Next().real());
      power += amplitude * amplitude / 2;
    }
    for (float& value : period_) value /= static_cast<float>(std::sqrt(power));
  }

  float Next(double cycles) {
    phase_ += cycles * kSize;
    while (phase_ >= kSize) phase_ -= kSize;
    const auto at = static_cast<int>(phase_);
    return period_[at] + static_cast<float>(phase_ - at) * (period_[at + 1] - period_[at]);
  }

 private:
  static constexpr int kSize = 2048;
  std::vector<float> period_;
  double phase_ = 0;
};

class Music : public Waveform {
 public:
  Music(double rate_hz, SceneRandom random)
      : random_(random),
        lowest_cycles_(random_.LogUniform(110, 260) / rate_hz),
        beat_(static_cast<int>(random_.Uniform(0.18, 0.6) * rate_hz)),
        fall_(random_.Uniform(0.5, 3)),
        decay_(std::exp(-fall_ / beat_)),
        attack_(0.005 * rate_hz) {
    for (int note = 0; note < 3; ++note) timbres_.emplace_back(14, 4 * lowest_cycles_, random_);
  }

  Complex Next() override {
    if (age_ == 0) {
      for (double& pitch : pitches_)
        pitch = lowest_cycles_ * std::exp2(std::floor(random_.Uniform(0, 25)) / 12);
      level_ = std::sqrt(2 * fall_ / -std::expm1(-2 * fall_) / 3);
    }
    double sum = 0;
    for (int note = 0; note < 3; ++note) sum += timbres_[note].Next(pitches_[note]);
    const double edge = std::min(1.0, std::min(age_, beat_ - age_) / attack_);
    if (++age_ == beat_) age_ = 0;
    return static_cast<float>(sum * edge * (level_ *= decay_));
  }

 private:
  SceneRandom random_;
  double lowest_cycles_;
  int beat_;     // Samples.
  double fall_;  // Nepers in a beat.
  double decay_, attack_;
  std::vector<Harmonics> timbres_;
  std::array<double, 3> pitches_ = {};
  int age_ = 0;
  double level_ = 0;
};

// Harmonics of a pitch that may swing, over coloured noise: a fan, a siren, a drone or hum.
class Machine : public Waveform {
 public:
  struct Make {
    double pitch_hz;
    int harmonics;
    double swing = 0;  // A fraction of the pitch.
    double swing_hz = 0;
    double noise_share = 0;  // Of the power.
    Colour colour = {};
  };

  Machine(const Make& make, double rate_hz, SceneRandom random)
      : random_(random),
        cycles_(make.pitch_hz / rate_hz),
        swing_(make.swing),
        tonal_(static_cast<float>(std::sqrt(1 - make.noise_share))),
        noisy_(static_cast<float>(std::sqrt(make.noise_share))),
        harmonics_(make.harmonics, cycles_ * (1 + swing_), random_),
        swinger_(make.swing_hz / rate_hz, random_),
        colour_(make.colour, rate_hz) {}

  Complex Next() override {
    return tonal_ * harmonics_.Next(cycles_ * (1 + swing_ * swinger_.Next().real())) +
           noisy_ * colour_.Filter(random_.Gaussian());
  }

 private:
  SceneRandom random_;
  double cycles_, swing_;
  float tonal_, noisy_;
  Harmonics harmonics_;
  Phasor swinger_;
  ColourFilter colour_;
};

class Knocks : public Waveform {
 public:
  Knocks(double rate_hz, SceneRandom random)
      : random_(random),
        gap_(rate_hz / random_.LogUniform(3, 12)),
        decay_(std::exp(-1 / (random_.LogUniform(0.004, 0.03) * rate_hz))),
        colour_({.low_hz = random_.LogUniform(60, 600), .high_hz = random_.LogUniform(800, 6000)}, rate_hz) {}

  Complex Next() override {
    if (--wait_ <= 0) {
      wait_ = gap_ * random_.Uniform(0.2, 1.8);
      level_ = std::sqrt(random_.Uniform(0.3, 1.7) * gap_ * (1 - decay_ * decay_));
    }
    level_ = level_ > 1e-9 ? level_ * decay_ : 0;  // Denormal numbers are slow.
    return static_cast<float>(level_) * colour_.Filter(random_.Gaussian());
  }

 private:
  SceneRandom random_;
  double gap_;  // Samples between knocks, on average.
  double decay_;
  ColourFilter colour_;
  double wait_ = 0, level_ = 0;
};

// A carrier under FM or QPSK. Frequencies are in cycles a sample.
class Transmitter : public Waveform {
 public:
  Transmitter(Signal signal, double carrier, double width, bool iq, SceneRandom random)
      : signal_(signal), width_(width), iq_(iq), random_(random), carrier_(carrier, random_) {
    for (int tone = 0; tone < 3; ++tone)
      programme_.emplace_back(width * random_.LogUniform(0.02, 0.2), random_);
    for (int tap = 0; tap < kSincTaps; ++tap) AddSymbol();
    burst_period_ = random_.LogUniform(1e4, 1e5);
    burst_length_ = burst_period_ * random_.Uniform(0.15, 0.35);
    burst_age_ = random_.Uniform(0, burst_period_);
  }

  Complex Next() override {
    const Complex value = Complex(carrier_.Next()) * (signal_ == Signal::kFm ? Swung() : Keyed());
    return iq_ ? value : std::numbers::sqrt2_v<float> * value.real();
  }

 private:
  Complex Swung() {
    for (Phasor& tone : programme_) phase_rad_ += kPi * width_ / 3 * tone.Next().real();
    return std::polar(1.0f, static_cast<float>(phase_rad_));
  }

  Complex Keyed() {
    double gate = 1;
    if (signal_ == Signal::kKeyedBursts) {
      if (++burst_age_ >= burst_period_) burst_age_ = 0;
      gate = std::min(1.0, std::min(burst_age_, burst_length_ - burst_age_) * width_ / 2);
      if (gate <= 0) return 0;
    }
    for (fraction_ += width_; fraction_ >= 1; fraction_ -= 1) AddSymbol();
    return static_cast<float>(gate) *
           Complex(Interpolate(symbols_[0].data(), fraction_), Interpolate(symbols_[1].data(), fraction_));
  }

  void AddSymbol() {
    for (std::array<float, kSincTaps>& part : symbols_) {
      std::shift_left(part.begin(), part.end(), 1);
      part.back() = std::copysign(std::numbers::sqrt2_v<float> / 2, random_.Gaussian());
    }
  }

  Signal signal_;
  double width_;
  bool iq_;
  SceneRandom random_;
  Phasor carrier_;
  std::vector<Phasor> programme_;
  double phase_rad_ = 0;
  std::array<std::array<float, kSincTaps>, 2> symbols_ = {};  // I and Q.
  double fraction_ = 0;
  double burst_period_, burst_length_, burst_age_;  // Samples.
};

class Playback : public Waveform {
 public:
  Playback(std::shared_ptr<const Clip> recording, double rate_hz)
      : recording_(std::move(recording)),
        samples_(recording_->samples),
        step_(recording_->sample_rate_hz / rate_hz) {
    double energy = 0;
    for (const double value : samples_) energy += value * value;
    scale_ = energy > 0 ? static_cast<float>(std::sqrt(static_cast<double>(samples_.size()) / energy)) : 0;
  }

  Complex Next() override {
    const float value = step_ == 1  ? At(static_cast<std::ptrdiff_t>(position_))
                        : step_ < 1 ? Between()
                                    : Smoothed();
    const auto length = static_cast<double>(samples_.size());
    if ((position_ += step_) >= length) position_ = std::fmod(position_, length);
    return scale_ * value;
  }

 private:
  [[nodiscard]] float At(std::ptrdiff_t index) const {
    const std::ptrdiff_t size = std::ssize(samples_);
    return samples_[index >= 0 && index < size ? index : (index % size + size) % size];
  }

  [[nodiscard]] float Between() const {
    const auto whole = static_cast<std::ptrdiff_t>(position_), first = whole - kSincCentre;
    const double fraction = position_ - static_cast<double>(whole);
    if (first >= 0 && first + kSincTaps <= std::ssize(samples_))
      return Interpolate(&samples_[first], fraction);
    std::array<float, kSincTaps> looped;
    for (int tap = 0; tap < kSincTaps; ++tap) looped[tap] = At(first + tap);
    return Interpolate(looped.data(), fraction);
  }

  // The sinc is stretched to the lower rate, so that nothing aliases.
  [[nodiscard]] float Smoothed() const {
    const double reach = kSincCentre * step_;
    double sum = 0;
    for (auto i = static_cast<std::ptrdiff_t>(std::ceil(position_ - reach));
         static_cast<double>(i) < position_ + reach; ++i) {
      const double away = std::abs(static_cast<double>(i) - position_) / step_;
      const auto whole = static_cast<int>(away);
      sum += At(i) * SincTaps(away - whole)[kSincCentre - whole];
    }
    return static_cast<float>(sum / step_);
  }

  std::shared_ptr<const Clip> recording_;
  std::span<const float> samples_;
  double step_;
  double position_ = 0;
  float scale_;
};

}  // namespace

std::unique_ptr<Waveform> MakeWaveform(const SceneSource& source, const SceneConfig& scene,
                                       SceneRandom random) {
  const double rate_hz = scene.sample_rate_hz, audio_hz = AudioRateHz(rate_hz);
  const double offset_hz = source.tone_hz - (scene.iq ? scene.center_frequency_hz : 0);
  const auto machine = [&](const Machine::Make& make, double hz) {
    return std::make_unique<Machine>(make, hz, random);
  };
  switch (source.signal) {
    case Signal::kMusic:
      return std::make_unique<Music>(audio_hz, random);
    case Signal::kFan:
      return machine({.pitch_hz = random.LogUniform(60, 320),
                      .harmonics = 12,
                      .noise_share = random.Uniform(0.5, 1),
                      .colour = {.low_hz = 50, .high_hz = random.LogUniform(300, 4000)}},
                     audio_hz);
    case Signal::kSiren:
    case Signal::kDrone: {
      const bool siren = source.signal == Signal::kSiren;
      return machine({.pitch_hz = siren ? random.Uniform(400, 1000) : random.LogUniform(120, 800),
                      .harmonics = 30,
                      .swing = siren ? random.Uniform(0.15, 0.35) : random.Uniform(0.005, 0.03),
                      .swing_hz = random.LogUniform(0.25, 3),
                      .noise_share = random.LogUniform(3e-4, siren ? 0.01 : 0.1)},
                     audio_hz);
    }
    case Signal::kKnocks:
      return std::make_unique<Knocks>(audio_hz, random);
    case Signal::kHum:
      return machine({.pitch_hz = std::abs(offset_hz), .harmonics = 40}, rate_hz);
    case Signal::kFm:
    case Signal::kKeyed:
    case Signal::kKeyedBursts:
      return std::make_unique<Transmitter>(source.signal, offset_hz / rate_hz,
                                           WidthHz(source, scene) / rate_hz, scene.iq, random);
    case Signal::kRecording:
      return std::make_unique<Playback>(source.recording, rate_hz);
    default:
      return nullptr;
  }
}

}  // namespace pelorus
