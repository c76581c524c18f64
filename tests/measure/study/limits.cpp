#include "tests/measure/study/limits.h"

#include <algorithm>
#include <cstdio>

#include "core/doa/plan.h"
#include "tests/scenes/listening/listening.h"

namespace pelorus::test {
namespace {

constexpr int kDraws = 5;
constexpr int kLeastSuccesses = 4;
constexpr double kDurationS = 3;
constexpr double kElevationDeg = 15;
constexpr double kNoiseDb = -46;  // 20 dB below a source.

SceneConfig Draw(const char* array, int draw) {
  return {.sensors = Sensors(array), .noise_db = kNoiseDb, .seed = static_cast<std::uint64_t>(draw) + 1};
}
double FirstAzimuthDeg(int draw) { return 17 + 67.0 * draw; }

// Whether, with no count given, the last record usually has exactly the sources of an even fan.
bool Resolves(const char* array, Signal signal, int count, double step_deg) {
  int failures = 0;
  for (int draw = 0; draw < kDraws && kDraws - failures >= kLeastSuccesses; ++draw) {
    SceneConfig scene = Draw(array, draw);
    std::vector<double> azimuths_deg;
    for (int i = 0; i < count; ++i) {
      azimuths_deg.push_back(FirstAzimuthDeg(draw) + i * step_deg);
      scene.sources.push_back({azimuths_deg.back(), kElevationDeg, signal});
    }
    const double error_deg = WorstAzimuthErrorDeg(Listen(scene, kDurationS).records.back(), azimuths_deg);
    failures += error_deg < std::min(5.0, step_deg / 3) ? 0 : 1;
  }
  return kDraws - failures >= kLeastSuccesses;
}

int ClosestPairDeg(const char* array, Signal signal) {
  int closest = 180;
  for (const int step_deg : {90, 60, 45, 30, 25, 20, 15, 12, 10, 8, 6, 4, 3, 2}) {
    if (!Resolves(array, signal, 2, step_deg)) break;
    closest = step_deg;
  }
  return closest;
}

int MostSources(const char* array, Signal signal) {
  int count = 1;
  while (count < kMaxSources && Resolves(array, signal, count + 1, 360.0 / (count + 1))) ++count;
  return count;
}

// From a second talker's start to the end of the first record that has both.
double LongestDelayS(const char* array) {
  double longest_s = 0;
  for (int draw = 0; draw < kDraws; ++draw) {
    SceneConfig scene = Draw(array, draw);
    const std::vector<double> azimuths_deg = {FirstAzimuthDeg(draw), FirstAzimuthDeg(draw) + 100};
    scene.sources = {{azimuths_deg[0], kElevationDeg},
                     {.azimuth_deg = azimuths_deg[1], .elevation_deg = kElevationDeg, .start_s = kDurationS}};
    const Heard heard = Listen(scene, kDurationS + 2);
    const auto both = std::find_if(heard.records.begin(), heard.records.end() - 1, [&](const Record& record) {
      return WorstAzimuthErrorDeg(record, azimuths_deg) < 5;
    });
    longest_s = std::max(longest_s, both->t_end_s - kDurationS);
  }
  return longest_s;
}

// One talker and a copy of it, 3 dB down and 3 ms late, from `apart_deg` away.
void PrintEchoRow(double apart_deg) {
  constexpr std::size_t kLateFloats = std::size_t{48} * 4;
  double error_deg = 0;
  int reported = 0;
  for (int draw = 0; draw < kDraws; ++draw) {
    SceneConfig scene = Draw("ring:4:0.032", draw);
    scene.sources = {{FirstAzimuthDeg(draw), kElevationDeg}};
    std::vector<float> samples = Scene(scene).Render(kDurationS);
    scene.sources[0].azimuth_deg += apart_deg;
    scene.noise_db = -120;
    const std::vector<float> echo = Scene(scene).Render(kDurationS);
    for (std::size_t i = kLateFloats; i < samples.size(); ++i) samples[i] += 0.707F * echo[i - kLateFloats];
    Record record = Listen(Scene(scene).Stream(), samples).records.back();
    reported += record.sources.size() > 1 ? 1 : 0;
    record.sources.resize(std::min<std::size_t>(1, record.sources.size()));
    error_deg += WorstAzimuthErrorDeg(record, {FirstAzimuthDeg(draw)}) / kDraws;
  }
  std::printf("| %.0f° | %.1f° | %d of %d |\n", apart_deg, error_deg, reported, kDraws);
}

}  // namespace

void PrintLimits() {
  std::puts(
      "| Array | Closest talkers | Closest steady noises | Most talkers | Most steady noises | Delay "
      "|\n|---|---|---|---|---|---|");
  for (const char* array : {"ring:3:0.046", "ring:4:0.046", "ring:6:0.046", "ring:8:0.1"}) {
    std::printf("| `%s` | %d° | %d° | %d | %d | %.1f s |\n", array, ClosestPairDeg(array, Signal::kSpeech),
                ClosestPairDeg(array, Signal::kNoise), MostSources(array, Signal::kSpeech),
                MostSources(array, Signal::kNoise), LongestDelayS(array));
  }
  std::puts("\n| Echo from | Error of the first source | Draws with a second source |\n|---|---|---|");
  for (const double apart_deg : {10, 20, 45, 120}) PrintEchoRow(apart_deg);
}

}  // namespace pelorus::test
