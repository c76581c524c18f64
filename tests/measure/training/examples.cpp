// Draws scenes, and writes every candidate that the estimator puts to the source test, with the truth about
// it.
#include <algorithm>
#include <atomic>
#include <cstdio>
#include <fstream>
#include <map>
#include <thread>

#include "core/doa/tracking/source_test.h"
#include "dsp/scene/random.h"
#include "server/pipeline/exact_pace.h"
#include "tests/measure/accuracy/drawn/scoring.h"

namespace pelorus::test {
namespace {

constexpr double kRememberedWindows = 3.5;  // A source stays one for so long after its last sound.
constexpr double kFarthestDeg = 45;         // On the sphere, where only the azimuth is scored.
constexpr double kShortTransformShare = 0.4;
constexpr int kLiveStride = 2;  // Neighbouring records say much the same.

// Unless others are named, these take turns.
const std::vector<std::string> kKinds = {"talk",   "mixed", "harsh", "crowd",  "open",  "moving",
                                         "faulty", "radio", "talk",  "mixed",  "harsh", "faulty",
                                         "empty",  "radio", "waves", "mixed",  "open",  "background",
                                         "moving", "waves", "talk",  "faulty", "waves", "empty"};

// As fit.py reads it: all floats.
struct Example {
  float seed = 0;
  float time_s = 0;
  float real = 0;
  float sounding = 0;
  float log_error = 0;  // Over the candidate's model_std_deg.
  Evidence evidence;
};

// Each source goes to the strongest candidate near it. The others near it are its twins and echoes.
void Label(const DrawnScene& scene, const Plan& plan, const Record& record, std::span<Example> examples) {
  const std::vector<Candidate>& candidates = *record.candidates;
  const Geometry geometry(plan.sensors, std::nullopt);
  const double now_s = record.t_end_s;
  const auto sounded = [&](int source, double windows) {
    const double span_s = record.summary ? now_s : std::max(windows * plan.window_s, plan.interval_s);
    return scene.SoundedFor(source, std::max(0.0, now_s - span_s), now_s) > 0;
  };
  for (int source = 0; source < scene.num_sources(); ++source) {
    if (!sounded(source, kRememberedWindows)) continue;
    const Vec3 truth = geometry.Fold(scene.Direction(source, now_s));
    int best = -1;
    double best_merit = -1e9;
    for (int i = 0; i < std::ssize(candidates); ++i) {
      const Candidate& candidate = candidates[i];
      if (examples[i].real != 0 || IsNowhere(candidate.direction)) continue;
      const double error = ErrorDeg(scene, truth, candidate.direction) / scene.tolerance_deg;
      const double merit =
          LogAbove(candidate.strength, 0.01) - 2 * error + (candidate.refit_wave >= 0 ? 2 : 0);
      if (error > 1 || AngleBetweenDeg(truth, candidate.direction) > kFarthestDeg || merit < best_merit)
        continue;
      best = i;
      best_merit = merit;
    }
    if (best < 0) continue;
    examples[best].real = 1;
    examples[best].sounding = sounded(source, kSoundingWindows) ? 1 : 0;
    examples[best].log_error =
        LogAbove(AngleBetweenDeg(truth, candidates[best].direction) / candidates[best].model_std_deg, 0.01);
  }
}

// Most users set nothing. A short transform is drawn more often than it is set, since it shows the trails and
// echoes that pass for sources, which the usual one shows too seldom to learn from.
void DrawSettings(DrawnScene& scene, std::uint64_t seed) {
  SceneRandom random(seed, 1000);
  Tuning& tuning = scene.stream.tuning;
  const double draw = random.Uniform(0, 1);
  const Plan usual = MakePlan(scene.stream);
  if (usual.ample && random.Uniform(0, 1) < kShortTransformShare) tuning.fft_size = usual.fft_size / 2;
  if (draw < 0.1 && scene.num_sources() > 0) {
    tuning.sources = scene.num_sources();
  } else if (draw > 0.92 && !scene.stream.iq && usual.window_s < scene.duration_s / 4) {
    tuning.window_s = usual.window_s * std::exp2(random.Uniform(-1.5, 1.5));
    if (draw > 0.98) tuning.interval_s = *tuning.window_s * random.Uniform(0.3, 1);
  }
}

std::vector<Example> ExamplesOf(const std::vector<std::string>& kinds, std::uint64_t seed,
                                const Voices& voices) {
  const std::string& kind = kinds[seed % kinds.size()];
  DrawnScene scene = Draw(kind, seed, voices);
  DrawSettings(scene, seed);
  Pipeline pipeline(MakePlan(scene.stream), Pace::kExact, Keep::kSummary);
  std::vector<Example> examples;
  const auto add = [&](const Record& record) {
    if (record.candidates == nullptr) return;
    for (const Candidate& candidate : *record.candidates) {
      examples.push_back({.seed = static_cast<float>(seed),
                          .time_s = static_cast<float>(record.t_end_s),
                          .evidence = candidate.evidence});
    }
    Label(scene, pipeline.plan(), record, std::span(examples).last(record.candidates->size()));
  };
  const bool brief = scene.duration_s < 20 * pipeline.plan().interval_s;
  const OnRecord add_some = [&](const Record& record) {
    if (brief || (record.seq + seed) % kLiveStride == 0) add(record);
  };
  PushAndSolve(pipeline, scene.samples, add_some);
  FinishAndSolve(pipeline, add_some);
  if (kind != "moving") add(pipeline.Summary());
  return examples;
}

void WriteExamples(const std::vector<std::string>& kinds, int first_seed, int count, const Voices& voices,
                   const std::string& path) {
  std::vector<std::vector<Example>> examples(count);
  std::atomic<int> next = 0;
  {
    std::vector<std::jthread> threads;
    for (unsigned i = 0; i < std::max(1U, std::thread::hardware_concurrency()); ++i) {
      threads.emplace_back([&] {
        for (int index = next++; index < count; index = next++) {
          examples[index] = ExamplesOf(kinds, first_seed + index, voices);
          if (index % 100 == 0) std::fprintf(stderr, "%d of %d scenes\n", index, count);
        }
      });
    }
  }
  std::ofstream file(path, std::ios::binary);
  file.exceptions(std::ios::failbit | std::ios::badbit);
  const float columns = float{sizeof(Example)} / sizeof(float);
  file.write(reinterpret_cast<const char*>(&columns), sizeof columns);
  for (const std::vector<Example>& rows : examples)
    file.write(reinterpret_cast<const char*>(rows.data()), std::ssize(std::as_bytes(std::span(rows))));
}

}  // namespace
}  // namespace pelorus::test

int main(int argc, char** argv) {
  if (argc < 5) {
    std::fputs("Usage: pelorus_examples FIRST_SEED SCENES VOICES_FOLDER OUT [KIND...]\n", stderr);
    return 2;
  }
  try {
    pelorus::test::WriteExamples(
        argc > 5 ? std::vector<std::string>(argv + 5, argv + argc) : pelorus::test::kKinds,
        std::stoi(argv[1]), std::stoi(argv[2]), pelorus::test::LoadVoices(argv[3]), argv[4]);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pelorus_examples: %s\n", error.what());
    return 1;
  }
}
