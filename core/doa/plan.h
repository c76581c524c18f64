// The settings in force for a stream: the user's, with every gap filled.
#pragma once

#include <cstddef>
#include <vector>

#include "core/doa/record.h"
#include "core/doa/stream_config.h"

namespace pelorus {

inline constexpr int kMaxSensors = 64;
inline constexpr int kMaxSources = 16;
inline constexpr int kMaxRank = 8;

struct Plan {
  StreamConfig config;
  std::vector<int> channels;  // The stream channel of each sensor.
  std::vector<Vec3> sensors;  // In the mounted frame.
  double speed_mps = 0;
  Ambiguity ambiguity = Ambiguity::kNone;
  Band band;
  int fft_size = 0;
  int hop = 0;
  int frame_snapshots = 0;
  int rank = 0;
  double window_s = 0;
  double interval_s = 0;
  double hold_s = 0;
  Engine engine = Engine::kTuned;
  std::size_t memory_bytes = 0;  // An upper estimate of what a pipeline with this plan allocates.
};

// Quick, and allocates nothing large, so that limits can be checked on the result before a pipeline is
// built. Throws InputError (bad_setting, bad_array or bad_calibration).
Plan MakePlan(const StreamConfig& config);

}  // namespace pelorus
