// What separation costs, in CPU time. It runs in this process, so that the instruction set can be chosen.
#include <algorithm>
#include <map>
#include <stdexcept>

#include "dsp/separation/file_separator.h"
#include "dsp/separation/live_separator.h"
#include "proto/arrays/presets.h"
#include "server/pipeline/exact_pace.h"
#include "tests/measure/bench/clip.h"
#include "tests/measure/bench/process.h"
#include "tests/measure/bench/table.h"
#include "tests/measure/bench/targets.h"

namespace pelorus::bench {
namespace {

constexpr double kDurationS = 36;
constexpr int kTalkers = 3;
constexpr int kRuns = 2;

// The energy of each source's sound.
using Energies = std::map<std::uint64_t, double>;

void Add(std::span<const float> samples, double& energy) {
  for (const float sample : samples) energy += sample * sample;
}

class Everyone final : public Audience {
 public:
  void Hear(LiveSeparator& separator) override {
    for (const std::uint64_t id : separator.sources())
      Add(separator.Render({Focus::Kind::kSource, id}, overlaps_[id]), energies[id]);
  }

  Energies energies;

 private:
  std::map<std::uint64_t, Overlap> overlaps_;
};

void Follow(const Clip& clip, Pipeline& pipeline, CastFinder& finder) {
  PushAndSolve(pipeline, clip.Samples(0, kDurationS), [&](const Record& record) { finder.Add(record); });
}

Energies Live(const Clip& clip, const Plan& plan) {
  Pipeline pipeline(plan, Pace::kExact);
  CastFinder finder(plan);
  const auto audience = std::make_shared<Everyone>();
  pipeline.SetAudience(audience);
  Follow(clip, pipeline, finder);
  return audience->energies;
}

Energies FromFile(const Clip& clip, const Plan& plan) {
  Pipeline pipeline(plan, Pace::kExact, Keep::kSummary);
  CastFinder finder(plan);
  Follow(clip, pipeline, finder);
  const std::vector<CastMember> cast = finder.WithHindsight(pipeline.Summary());
  Energies energies;
  FileSeparator separator(
      plan, cast, {},
      [&](std::uint64_t id, std::int64_t, std::span<const float> samples) { Add(samples, energies[id]); });
  separator.Push(clip.Samples(0, kDurationS));
  separator.Finish();
  return energies;
}

// CPU seconds for a second of samples: the least of some runs.
double Load(const Clip& clip, Energies (*separate)(const Clip&, const Plan&)) {
  const Plan plan = MakePlan(clip.stream());
  double least_s = std::numeric_limits<double>::infinity();
  for (int run = 0; run < kRuns; ++run) {
    const double start_s = ClockSeconds(CLOCK_THREAD_CPUTIME_ID);
    const Energies energies = separate(clip, plan);
    least_s = std::min(least_s, ClockSeconds(CLOCK_THREAD_CPUTIME_ID) - start_s);
    const double least_energy = 1e-4 * kDurationS * plan.config.sample_rate_hz;  // 14 dB under a talker's.
    if (std::ranges::count_if(energies, [&](const auto& entry) { return entry.second > least_energy; }) <
        kTalkers)
      throw std::runtime_error("a talker was not heard");
  }
  return least_s / kDurationS;
}

}  // namespace

void MeasureSound(const Options& /*options*/) {
  const Clip clip({.sensors = NamedArray("matrix-voice").sensors,
                   .sources = {{40, 15}, {160, 10}, {270, 25}},
                   .room = Room{.t60_s = 0.3}},
                  kDurationS);
  PrintHeadings({"Instructions", "Live, % of a core", "From a file, times faster than real time"});
  for (const std::int64_t target : Targets()) {
    hwy::SetSupportedTargetsForTest(target);
    PrintRow({TargetName(target), Format("%.1f", 100 * Load(clip, Live)),
              Format("%.1f", 1 / Load(clip, FromFile))});
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace pelorus::bench
