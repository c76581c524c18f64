#pragma once

#include <cstdint>
#include <vector>

#include "core/doa/plan.h"

namespace pelorus {

// How a stream is cut up for separation, which wants longer transforms than directions do, and every bin.
// Frame n ends with sample (n + 1) hop, so the first frames reach back into silence. Each bin is a lane.
struct Framing {
  static constexpr int kHops = 4;       // In a frame.
  static constexpr int kEchoDelay = 2;  // In frames. What comes later than this is echo.

  explicit Framing(const Plan& stream_plan);

  [[nodiscard]] int size() const { return kHops * hop; }
  [[nodiscard]] int num_bins() const { return plan.config.iq ? size() : size() / 2 + 1; }
  [[nodiscard]] int num_batches() const { return (num_bins() + kLanes - 1) / kLanes; }
  [[nodiscard]] int num_sensors() const { return static_cast<int>(sensors.size()); }
  [[nodiscard]] int parts() const { return plan.config.iq ? 2 : 1; }           // Floats in a sample.
  [[nodiscard]] int stride() const { return plan.config.channels * parts(); }  // Floats in a sample frame.
  [[nodiscard]] int past_frames() const { return echo_taps > 0 ? kEchoDelay + echo_taps - 1 : 0; }
  [[nodiscard]] double FrequencyHz(int bin) const;  // Absolute.
  // Also the first of the hop of output that the frame completes.
  [[nodiscard]] std::int64_t FirstSample(std::int64_t frame) const { return (frame + 1 - kHops) * hop; }
  [[nodiscard]] double MiddleS(std::int64_t frame) const;

  const Plan& plan;
  // Sound, as opposed to radio or the ground's motion. It has echoes, and mostly one source at each point.
  bool audible = false;
  int hop = 0;
  float moment_frames = 0;   // The scale on which sources come, go and move.
  std::vector<int> sensors;  // Those of the plan that are used: all, or a well-spread few.
  int echo_taps = 0;         // Past frames from which the echo is predicted.
};

}  // namespace pelorus
