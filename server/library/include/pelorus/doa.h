// Directions of arrival in your own program: samples in, records out. See docs/embedding.md.
//
// It opens no socket, starts no thread and prints nothing. All work is done within the calls.
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace pelorus::doa {

// A wrong array, setting or block of samples. what() names the field, the value and the remedy.
class Error : public std::invalid_argument {
 public:
  Error(std::string code, const std::string& message)
      : std::invalid_argument(message), code_(std::move(code)) {}

  // Stable: bad_array, bad_setting, bad_samples, ...
  [[nodiscard]] const std::string& code() const { return code_; }

 private:
  std::string code_;
};

using Vector = std::array<double, 3>;

// Later releases may add members to the end of each of these structs.
struct Options {
  int channels = 0;  // In the samples. 0: those of the array, or of a preset's board.
  bool iq = false;   // The samples are complex.
  // A JSON object with the keys of a settings file, as in {"band": [300, 3000], "center_frequency": 433e6}.
  std::string settings = {};
  bool steering = false;  // Fill in Source::steering.
  bool map = false;       // Add the evidence over all directions to Record::json.
  bool summary = false;   // Keep what Estimator::Summary needs.
  bool sound = false;     // Separate each source's sound, for Estimator::TakeSound.
  // Sample frames of what is not to be reported, such as a fan: the setting `background`, from memory.
  std::vector<float> background = {};
};

// The measured vectors: each bin's has unit norm, and phase zero at the first sensor.
struct Steering {
  std::vector<double> frequencies_hz;
  std::vector<std::complex<float>> vectors;  // [bin * sensors + sensor]
};

struct Source {
  std::uint64_t id = 0;                 // From 1; never reused.
  double azimuth_deg = 0;               // Counter-clockwise from +x, in [0, 360).
  std::optional<double> elevation_deg;  // Up from the xy plane. Unset for a line, or an unknown speed.
  Vector direction = {};                // The unit vector towards the source.
  double std_deg = 0;
  double confidence = 0;  // The probability that it is real.
  double power_db = 0;    // At one sensor; 0 dB is a mean square of 1.
  std::array<double, 2> band_hz = {};
  bool active = true;             // False while a source that has paused is held.
  std::optional<double> range_m;  // From the sensors' centroid, where the wavefront's curve tells it.
  std::optional<double> range_std_m;
  std::optional<double> slowness_s_per_km;  // If the array's speed is "auto".
  Steering steering;
};

// Something that looks wrong with the rig, such as a dead channel.
struct Warning {
  std::string code;
  std::string message;
  std::vector<int> channels;
};

struct Record {
  std::uint64_t seq = 0;  // From 1.
  double t_start_s = 0;   // The window, in samples over the rate.
  double t_end_s = 0;
  std::vector<Source> sources;  // Strongest evidence first.
  std::vector<Warning> warnings;
  std::string json;  // The line that `pelorus analyze` prints, which has a few more fields.
};

// A stretch of one source's sound, without a gap.
struct Sound {
  std::uint64_t source = 0;      // Source::id
  std::int64_t first_frame = 0;  // Lines up with the sample frames pushed, counted from 0.
  std::vector<float> samples;    // Mono, or I/Q pairs.
};

// One stream. Use it from one thread at a time; separate estimators may run at once. A call that throws Error
// has changed nothing.
class Estimator {
 public:
  // `array` is a preset's name, the path of an array file, or an array as JSON.
  Estimator(const std::string& array, double sample_rate_hz, const Options& options = {});
  // Omnidirectional sensors in open air, in metres.
  Estimator(const std::vector<Vector>& sensors, double sample_rate_hz, const Options& options = {});
  Estimator(Estimator&& other) noexcept;
  Estimator& operator=(Estimator&& other) noexcept;
  ~Estimator();

  [[nodiscard]] int channels() const;
  // The settings in force, those derived included, as a JSON object.
  [[nodiscard]] std::string SettingsJson() const;
  // What the reader of an array file assumed, for the user to check.
  [[nodiscard]] const std::vector<std::string>& notes() const;

  // Each takes any number of whole, interleaved sample frames, and returns the records that they complete.
  // Floats have full scale at 1. With Options::iq, floats and integers come in pairs: I, then Q.
  std::vector<Record> Push(std::span<const float> samples);
  std::vector<Record> Push(std::span<const std::int16_t> samples);
  std::vector<Record> Push(std::span<const std::complex<float>> samples);

  // Ends the stream, and returns the records that are left. Push may not follow.
  std::vector<Record> Finish();

  // One record for all the samples so far. Needs Options::summary.
  [[nodiscard]] Record Summary();

  // The sound that has been separated since the last call, which is kept until then. Needs Options::sound.
  [[nodiscard]] std::vector<Sound> TakeSound();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace pelorus::doa
