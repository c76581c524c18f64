// Simulates what an array receives from plane waves.
//
//   Scene scene({.sensors = sensors, .sources = {{.azimuth_deg = 40}, {.azimuth_deg = 200, .start_s = 2}}});
//   const std::vector<float> samples = scene.Render(5.0);
#pragma once

#include <complex>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/doa/stream_config.h"

namespace pelorus {

enum class Signal {
  kSpeech,  // Syllables of gliding harmonics and hiss, with short gaps. Its pitch scales with other media.
  kNoise,   // Steady and Gaussian.
  kBursts,  // Gaussian, with a level that changes every 1024 samples or so.
  kTone,
};

struct SceneSource {
  double azimuth_deg = 0;  // At time zero.
  double elevation_deg = 0;
  Signal signal = Signal::kSpeech;
  double level_db = -26;  // Mean square at a sensor while it is on; for speech and bursts, on average.
  std::optional<Band> band = {};  // Absolute hertz. Unset: nearly all that the rate allows.
  double tone_hz = 1000;          // Absolute; for kTone.
  double start_s = 0;
  double stop_s = std::numeric_limits<double>::infinity();
  double azimuth_deg_per_s = 0;
  double elevation_deg_per_s = 0;

  [[nodiscard]] bool IsOn(double time_s) const { return time_s >= start_s && time_s < stop_s; }
  [[nodiscard]] Vec3 DirectionAt(double time_s) const {
    return DirectionFromAngles(azimuth_deg + azimuth_deg_per_s * time_s,
                               elevation_deg + elevation_deg_per_s * time_s);
  }
};

struct SceneConfig {
  std::vector<Vec3> sensors = {};  // One channel each, in order.
  std::vector<SceneSource> sources = {};
  double sample_rate_hz = 16000;
  bool iq = false;
  double center_frequency_hz = 0;
  std::optional<double> speed_mps = {};          // Unset: sound for real samples, light for I/Q.
  std::vector<std::complex<double>> gains = {};  // Each sensor's response at positive frequencies. Empty: 1.
  double noise_db = -56;                         // Each sensor's own white noise; -infinity for none.
  std::uint64_t seed = 1;
};

// The samples depend on the configuration alone, not on how they are asked for. Memory is constant.
class Scene {
 public:
  explicit Scene(SceneConfig config);  // Throws InputError (bad_setting).
  Scene(Scene&&) noexcept;
  Scene& operator=(Scene&&) noexcept;
  ~Scene();

  // The next samples, interleaved: one float a sensor, or two for I/Q.
  void Fill(std::span<float> interleaved);
  [[nodiscard]] std::vector<float> Render(double duration_s);

  [[nodiscard]] const SceneConfig& config() const;
  // Describes these samples to MakePlan.
  [[nodiscard]] StreamConfig Stream() const;
  // The directions of the sources that are on.
  [[nodiscard]] std::vector<Vec3> TruthAt(double time_s) const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace pelorus
