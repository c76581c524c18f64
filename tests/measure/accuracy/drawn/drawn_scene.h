// Scenes in which everything is drawn at random: the array, its errors, the place, the noise and the sources.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/doa/stream_config.h"
#include "dsp/scene.h"
#include "tests/measure/accuracy/drawn/voices.h"

namespace pelorus::test {

inline constexpr std::uint64_t kFirstTestSeed = 1000000;  // The seeds below it are for training.

// Lines (and pairs) run from the first sensor to the last. Lines and flat arrays lie in the plane z = 0.
enum class Shape { kLine, kFlat, kSolid };

struct DrawnScene {
  std::string kind;
  StreamConfig stream;  // What a user would say: the array as drawn, the nominal speed, perhaps a band.
  std::vector<float> samples;  // Interleaved.
  double duration_s = 0;
  double tolerance_deg = 10;  // 10 for sound, 5 for radio and waves.
  Shape shape = Shape::kFlat;
  bool live = true;    // False for radio and waves, which are judged by their summary.
  SceneConfig config;  // What was rendered. The true sources come first, and any room tone after them.
  double step_s = 0.1;
  std::vector<std::vector<bool>> sounding;  // [true source][step]

  [[nodiscard]] int num_sources() const { return static_cast<int>(sounding.size()); }
  [[nodiscard]] Vec3 Direction(int source, double time_s) const;
  // Seconds of the span in which the source's dry signal was within 15 dB of its loud moments.
  [[nodiscard]] double SoundedFor(int source, double from_s, double to_s) const;
};

std::vector<std::string> DrawnKinds();

// The same arguments give the same scene, on any thread. Throws std::invalid_argument for an unknown kind.
DrawnScene Draw(const std::string& kind, std::uint64_t seed, const Voices& voices);

}  // namespace pelorus::test
