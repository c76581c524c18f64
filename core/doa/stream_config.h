// What a user says about a stream. `MakePlan` (plan.h) checks it and derives the rest.
#pragma once

#include <complex>
#include <optional>
#include <string>
#include <vector>

#include "core/doa/array/vec3.h"

namespace pelorus {

inline constexpr double kSpeedOfSoundMps = 343;
inline constexpr double kSpeedOfLightMps = 299792458;

struct Array {
  std::vector<Vec3> sensors;        // Metres.
  std::optional<double> speed_mps;  // Unset: sound for real samples, light for I/Q.
  std::vector<int> channels;        // The stream channel of each sensor, from 0. Empty: all, in order.
  std::string name;                 // A preset's name, or empty.
};

// Absolute hertz: for I/Q samples the centre frequency is included.
struct Band {
  double low_hz = 0;
  double high_hz = 0;
};

// Directions to leave out of the records, in the reported (mounted) frame. Azimuth runs counter-clockwise
// from `from` to `to`, so 350 to 10 spans 20 degrees.
struct Sector {
  double azimuth_from_deg = 0;
  double azimuth_to_deg = 360;
  double elevation_from_deg = -90;
  double elevation_to_deg = 90;
};

// Turns the array's frame into the reported one: roll about +x, then pitch about +y, then yaw about +z,
// each right-handed and about the fixed axes. A board that hangs upside down has a roll of 180.
struct Mounting {
  double yaw_deg = 0;
  double pitch_deg = 0;
  double roll_deg = 0;
};

// Each sensor's complex response relative to an ideal one; spectra are divided by it. Between the listed
// frequencies magnitude and phase are interpolated, and beyond them the nearest entry holds.
struct Calibration {
  std::vector<double> frequencies_hz;                    // Absolute, ascending; at least one.
  std::vector<std::vector<std::complex<double>>> gains;  // [frequency][sensor]
};

enum class Refiner { kAls, kNls, kQuasiNewton };

enum class Engine {
  kTuned,      // Single precision, one band a SIMD lane. ALS only.
  kReference,  // The double-precision library in core/tensor.
};

// Everything optional. What is unset is derived from the rate, the aperture and the speed.
struct Tuning {
  std::optional<Band> band;
  std::optional<int> sources;          // Fixes the count.
  std::optional<int> fft_size;         // Samples in one transform.
  std::optional<int> hop;              // Samples between transforms.
  std::optional<int> frame_snapshots;  // Transforms averaged into one covariance frame.
  std::optional<int> rank;             // Components fitted in each band.
  std::optional<double> window_s;      // The span that one decomposition sees.
  std::optional<double> interval_s;    // Stream time between records.
  std::optional<double> hold_s;        // How long a source that has fallen silent is still reported.
  Refiner refiner = Refiner::kAls;     // Any other refiner implies the reference engine.
  Engine engine = Engine::kTuned;
  std::vector<Sector> masks;
  Mounting mounting;
  // For flat and line arrays: a vector, in the reported frame, towards the side on which sources lie.
  std::optional<Vec3> side;
  std::optional<Calibration> calibration;
};

struct StreamConfig {
  double sample_rate_hz = 0;
  int channels = 0;  // In the stream; the array may use fewer.
  bool iq = false;   // Each sample is a pair, I then Q.
  double center_frequency_hz = 0;
  Array array;
  Tuning tuning;
};

}  // namespace pelorus
