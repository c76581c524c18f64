// The settings in force for a stream: the user's, with every gap filled.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/doa/array/response.h"
#include "core/doa/record.h"
#include "core/doa/stream_config.h"

namespace pelorus {

inline constexpr int kMaxSources = 16;
inline constexpr int kMaxRank = 8;
inline constexpr int kMaxUnreducedSensors = 64;  // For whatever needs the covariances of them all.

struct Plan {
  StreamConfig config;
  std::vector<int> channels;  // The stream channel of each sensor.
  std::vector<Vec3> sensors;  // In the mounted frame.
  double speed_mps = 0;
  std::shared_ptr<const ArrayResponse> response;
  Ambiguity ambiguity = Ambiguity::kNone;
  Band band;
  // A wide band of sound on several sensors has evidence to spare, and so can do with fewer frames.
  bool ample = false;
  int fft_size = 0;
  int hop = 0;
  int frame_snapshots = 0;
  // Of the vectors that are decomposed: the sensors, or of a large array each band's signal subspace.
  int dimensions = 0;
  int rank = 0;
  double window_s = 0;
  double interval_s = 0;
  double hold_s = 0;
  Engine engine = Engine::kTuned;
  std::size_t memory_bytes = 0;   // An upper estimate of what a pipeline with this plan allocates.
  std::vector<Warning> warnings;  // What is suspect in the settings themselves. Every record repeats them.

  // Band b holds the bins first_bin + 3 b, + 1 and + 2. For I/Q samples bins are signed.
  int first_bin = 0;
  int num_bands = 0;
  std::int64_t interval_samples = 0;
  int max_slices = 0;             // In one interval, which may also complete none. A slice is half a frame.
  int first_slice_snapshots = 0;  // At the stream's start, where slices may be shorter than later.
  int window_frames = 0;          // The third dimension of the tensors.
  int queue_intervals = 0;        // Between ingest and the solver.
  // Between entries of the tracker's history: a whole number of intervals, and at least one slice.
  double step_s = 0;
  int memory_intervals = 0;   // Past steps whose components still count as evidence.
  int lag_block_samples = 0;  // Correlated at once to find channels that are out of step; a power of two.
  // A stream that ends with fewer samples gives this plan too few frames; see MakeShortPlan.
  std::int64_t opening_samples = 0;

  [[nodiscard]] int num_sensors() const { return static_cast<int>(sensors.size()); }
  [[nodiscard]] bool reduced() const { return dimensions < num_sensors(); }
  // Whether the stream's own first seconds are still being taken for its background.
  [[nodiscard]] bool IsLearningAt(double time_s) const {
    const std::optional<BackgroundSource>& background = config.tuning.background;
    return background && !background->recording && time_s < background->learn_s + interval_s / 2;
  }
  [[nodiscard]] bool narrowband() const { return band.high_hz - band.low_hz < 0.1 * band.low_hz; }
  // First-order Ambisonics is too blunt to tell a source from its echoes, unless by their coming later.
  [[nodiscard]] bool leans_on_onsets() const { return config.array.ambisonics && num_sensors() == 4; }
  [[nodiscard]] int num_batches() const;
  [[nodiscard]] int LanesIn(int batch) const;  // Its bands: the last batch may be short.
  [[nodiscard]] double bin_width_hz() const { return config.sample_rate_hz / fft_size; }
  [[nodiscard]] double FrequencyHz(int band_index, int set) const;  // Absolute.
  [[nodiscard]] double Wavenumber(double frequency_hz) const;       // See ArrayResponse.
};

// Quick, and allocates nothing large, so that limits can be checked on the result before a pipeline is
// built. Throws InputError (bad_setting, bad_array or bad_calibration).
Plan MakePlan(const StreamConfig& config);

// A plan with one interval and one window for a whole input of so many samples, or none if they are too few
// for any. It keeps the user's fft_size, hop and frame_snapshots if they fit, and otherwise warns.
std::optional<Plan> MakeShortPlan(const Plan& plan, std::int64_t samples);

// Throws InputError (bad_calibration) unless the calibration is usable on this stream.
void CheckCalibration(const Calibration& calibration, const StreamConfig& config);

}  // namespace pelorus
