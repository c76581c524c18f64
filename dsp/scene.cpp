// Each source is cut into Hann-windowed frames that overlap by half. A frame is padded to twice its length,
// delayed to every sensor as a phase ramp, and added back. The delays are exact for a still source, and
// cross-fade from frame to frame for a moving one.
#include "dsp/scene.h"

#include <fftw3.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <string>

#include "core/doa/input_error.h"
#include "dsp/fftw_planner.h"
#include "dsp/scene_signal.h"

namespace pelorus {
namespace {

using Complex = std::complex<float>;
constexpr double kPi = std::numbers::pi;
constexpr double kEdgeBins = 8;  // A band's edges slope this gently, so that its ringing fits in the padding.
constexpr double kLongestHop = 1 << 16;

void Require(bool holds, const std::string& message) {
  if (!holds) throw InputError("bad_setting", message);
}

// What the samples can hold, in absolute hertz.
Band Coverage(const SceneConfig& scene) {
  const double half_hz = scene.sample_rate_hz / 2;
  return scene.iq ? Band{scene.center_frequency_hz - half_hz, scene.center_frequency_hz + half_hz}
                  : Band{0, half_hz};
}

double Speed(const SceneConfig& scene) {
  return scene.speed_mps.value_or(scene.iq ? kSpeedOfLightMps : kSpeedOfSoundMps);
}

// Checks the scene, and returns a hop long enough for its delays and its narrowest band.
std::size_t ChooseHop(const SceneConfig& scene) {
  Require(!scene.sensors.empty(), "A scene needs at least one sensor.");
  Require(scene.sample_rate_hz > 0 && Speed(scene) > 0, "A scene's sample rate and speed must be above 0.");
  Require(scene.gains.empty() || scene.gains.size() == scene.sensors.size(),
          "The scene has " + std::to_string(scene.sensors.size()) + " sensors but " +
              std::to_string(scene.gains.size()) + " gains. Give one for each sensor.");
  double hop = 512;
  for (const Vec3& sensor : scene.sensors) {
    hop = std::max(hop, 2 * Norm(sensor - scene.sensors[0]) / Speed(scene) * scene.sample_rate_hz);
  }
  Require(hop <= kLongestHop,
          "A wave takes over 32768 samples to cross the array. Check that it is in metres.");
  const Band all = Coverage(scene);
  for (const SceneSource& source : scene.sources) {
    const bool tone = source.signal == Signal::kTone;
    const Band band = tone ? Band{source.tone_hz, source.tone_hz} : source.band.value_or(all);
    Require(band.low_hz >= all.low_hz && band.high_hz <= all.high_hz && (tone || band.low_hz < band.high_hz),
            "A source's tone or band lies outside the samples' range of " +
                std::to_string(std::llround(all.low_hz)) + " to " +
                std::to_string(std::llround(all.high_hz)) + " Hz. Frequencies are absolute.");
    if (!tone) hop = std::max(hop, kEdgeBins * scene.sample_rate_hz / (band.high_hz - band.low_hz));
  }
  Require(hop <= kLongestHop, "A source's band is under 1/8192 of the sample rate. Widen it, or use a tone.");
  return std::bit_ceil(static_cast<std::size_t>(hop));
}

// In place, unscaled.
class Transform {
 public:
  Transform(std::vector<Complex>& data, int sign) {
    auto* values = reinterpret_cast<fftwf_complex*>(data.data());
    const std::lock_guard lock(PlannerMutex());
    plan_ = fftwf_plan_dft_1d(static_cast<int>(data.size()), values, values, sign, FFTW_ESTIMATE);
  }
  Transform(const Transform&) = delete;
  Transform& operator=(const Transform&) = delete;
  ~Transform() {
    const std::lock_guard lock(PlannerMutex());
    fftwf_destroy_plan(plan_);
  }
  void Run() { fftwf_execute(plan_); }

 private:
  fftwf_plan plan_;
};

}  // namespace

class Scene::Impl {
 public:
  explicit Impl(SceneConfig scene)
      : config(std::move(scene)),
        hop_(ChooseHop(config)),
        size_(4 * hop_),
        bins_(config.iq ? size_ : size_ / 2),
        width_(config.sensors.size() * (config.iq ? 2 : 1)),
        work_(size_),
        forward_(work_, FFTW_FORWARD),
        inverse_(work_, FFTW_BACKWARD),
        sum_(size_ * width_),
        noise_(config.seed, 0),
        noise_rms_(static_cast<float>(std::sqrt(std::pow(10, config.noise_db / 10) / (config.iq ? 2 : 1)))) {
    for (std::size_t i = 0; i < 2 * hop_; ++i) {
      window_.push_back(static_cast<float>(0.5 - 0.5 * std::cos(kPi * static_cast<double>(i) / hop_)));
    }
    for (const SceneSource& source : config.sources) {
      waves_.push_back({.source = source,
                        .signal = SceneSignal(source, config, SceneRandom(config.seed, waves_.size() + 1)),
                        .frame = std::vector<Complex>(2 * hop_),
                        .weights = Weights(source),
                        .spectrum = std::vector<Complex>(bins_),
                        .responses = {}});
    }
    // The first two hops of the sum lie before time zero.
    for (int i = 0; i < 3; ++i) AddFrame();
  }

  void Fill(std::span<float> interleaved) {
    for (float& value : interleaved) {
      if (read_ == hop_ * width_) AddFrame();
      value = sum_[read_++] + noise_rms_ * noise_.Gaussian();
    }
  }

  const SceneConfig config;

 private:
  struct Wave {
    SceneSource source;
    SceneSignal signal;
    std::vector<Complex> frame;
    std::vector<float> weights;  // [bin]: the band and the level.
    std::vector<Complex> spectrum;
    std::vector<Complex> responses;  // [sensor * bins + bin]
    bool silent = true;
  };

  // Bins ascend in frequency. Real scenes keep the positive half only, and take the real part at the end.
  [[nodiscard]] double BinWidthHz() const { return config.sample_rate_hz / static_cast<double>(size_); }
  [[nodiscard]] std::size_t Slot(std::size_t bin) const { return config.iq ? bin ^ size_ / 2 : bin; }

  [[nodiscard]] std::vector<float> Weights(const SceneSource& source) const {
    const Band band = source.band.value_or(Coverage(config));
    std::vector<float> weights(bins_, 1);
    double passed = 0;
    for (std::size_t bin = 0; bin < bins_; ++bin) {
      const double hz = Coverage(config).low_hz + static_cast<double>(bin) * BinWidthHz();
      const double inside = std::min(hz - band.low_hz, band.high_hz - hz) / BinWidthHz() / kEdgeBins;
      if (source.signal != Signal::kTone) {
        weights[bin] = static_cast<float>(0.5 - 0.5 * std::cos(kPi * std::clamp(inside, 0.0, 1.0)));
      }
      passed += weights[bin] * weights[bin] / static_cast<double>(bins_);
    }
    if (source.signal == Signal::kSpeech) passed = 1;  // It is not white: a band takes away what it takes.
    const double scale = std::pow(10, source.level_db / 20) / std::sqrt(passed) / static_cast<double>(bins_);
    for (float& weight : weights) weight *= static_cast<float>(scale);
    return weights;
  }

  // exp(+j 2 pi f k.u / c), with positions k taken from the first sensor.
  void Steer(Wave& wave, double time_s) const {
    const Vec3 direction = wave.source.DirectionAt(time_s);
    wave.responses.resize(config.sensors.size() * bins_);
    for (std::size_t sensor = 0; sensor < config.sensors.size(); ++sensor) {
      const double lead_s = Dot(config.sensors[sensor] - config.sensors[0], direction) / Speed(config);
      const std::complex<double> step = std::polar(1.0, 2 * kPi * BinWidthHz() * lead_s);
      std::complex<double> response = std::polar(1.0, 2 * kPi * Coverage(config).low_hz * lead_s);
      if (!config.gains.empty()) response *= config.gains[sensor];
      for (std::size_t bin = 0; bin < bins_; ++bin, response *= step) {
        wave.responses[sensor * bins_ + bin] = Complex(response);
      }
    }
  }

  void Advance(Wave& wave, double centre_s) {
    std::copy(wave.frame.begin() + hop_, wave.frame.end(), wave.frame.begin());
    wave.signal.Fill(std::span(wave.frame).last(hop_));
    wave.silent =
        std::all_of(wave.frame.begin(), wave.frame.end(), [](Complex value) { return value == 0.f; });
    if (wave.silent) return;
    std::fill(work_.begin(), work_.end(), 0);
    for (std::size_t i = 0; i < 2 * hop_; ++i) work_[hop_ + i] = window_[i] * wave.frame[i];
    forward_.Run();
    for (std::size_t bin = 0; bin < bins_; ++bin) wave.spectrum[bin] = wave.weights[bin] * work_[Slot(bin)];
    const bool moving = wave.source.azimuth_deg_per_s != 0 || wave.source.elevation_deg_per_s != 0;
    if (moving || wave.responses.empty()) Steer(wave, centre_s);
  }

  void AddSensor(std::size_t sensor) {
    std::fill(work_.begin(), work_.end(), 0);
    for (const Wave& wave : waves_) {
      if (wave.silent) continue;
      for (std::size_t bin = 0; bin < bins_; ++bin) {
        const Complex a = wave.spectrum[bin], b = wave.responses[sensor * bins_ + bin];
        work_[Slot(bin)] +=
            Complex(a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real());
      }
    }
    inverse_.Run();
    float* out = sum_.data() + sensor * (config.iq ? 2 : 1);
    for (std::size_t i = 0; i < size_; ++i, out += width_) {
      out[0] += work_[i].real();
      if (config.iq) out[1] += work_[i].imag();
    }
  }

  // Drops the hop that has been read, and completes the next.
  void AddFrame() {
    std::fill(std::copy(sum_.begin() + hop_ * width_, sum_.end(), sum_.begin()), sum_.end(), 0);
    read_ = 0;
    const double centre_s = static_cast<double>(frames_++ * hop_) / config.sample_rate_hz;
    for (Wave& wave : waves_) Advance(wave, centre_s);
    if (std::all_of(waves_.begin(), waves_.end(), [](const Wave& wave) { return wave.silent; })) return;
    for (std::size_t sensor = 0; sensor < config.sensors.size(); ++sensor) AddSensor(sensor);
  }

  std::size_t hop_, size_, bins_;
  std::size_t width_;  // Floats in a sample frame.
  std::vector<Complex> work_;
  Transform forward_, inverse_;
  std::vector<float> window_;
  std::vector<Wave> waves_;
  std::vector<float> sum_;  // Interleaved; its first hop is complete.
  std::size_t read_ = 0;
  std::uint64_t frames_ = 0;
  SceneRandom noise_;
  float noise_rms_;
};

Scene::Scene(SceneConfig config) : impl_(std::make_unique<Impl>(std::move(config))) {}
Scene::Scene(Scene&&) noexcept = default;
Scene& Scene::operator=(Scene&&) noexcept = default;
Scene::~Scene() = default;

void Scene::Fill(std::span<float> interleaved) { impl_->Fill(interleaved); }

std::vector<float> Scene::Render(double duration_s) {
  const auto frames = static_cast<std::size_t>(std::llround(duration_s * config().sample_rate_hz));
  std::vector<float> samples(frames * config().sensors.size() * (config().iq ? 2 : 1));
  Fill(samples);
  return samples;
}

const SceneConfig& Scene::config() const { return impl_->config; }

StreamConfig Scene::Stream() const {
  StreamConfig stream;
  stream.sample_rate_hz = config().sample_rate_hz;
  stream.channels = static_cast<int>(config().sensors.size());
  stream.iq = config().iq;
  stream.center_frequency_hz = config().center_frequency_hz;
  stream.array.sensors = config().sensors;
  stream.array.speed_mps = config().speed_mps;
  return stream;
}

std::vector<Vec3> Scene::TruthAt(double time_s) const {
  std::vector<Vec3> directions;
  for (const SceneSource& source : config().sources) {
    if (source.IsOn(time_s)) directions.push_back(source.DirectionAt(time_s));
  }
  return directions;
}

}  // namespace pelorus
