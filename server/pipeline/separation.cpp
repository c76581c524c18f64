#include "server/pipeline/separation.h"

#include <algorithm>
#include <map>

#include "dsp/level_meter.h"
#include "dsp/separation/live_separator.h"
#include "server/pipeline/exact_pace.h"

namespace pelorus {
namespace {

class EverySource final : public Audience {
 public:
  explicit EverySource(WriteSound write) : write_(std::move(write)) {}

  void Hear(LiveSeparator& separator) override {
    for (const std::uint64_t id : separator.sources()) overlaps_.try_emplace(id);
    for (auto& [id, overlap] : overlaps_)
      write_(id, separator.position(), separator.Render({Focus::Kind::kSource, id}, overlap));
    std::erase_if(overlaps_, [&](const auto& entry) {
      return std::ranges::count(separator.sources(), entry.first) == 0 &&
             std::ranges::all_of(entry.second, [](float sample) { return sample == 0; });
    });
  }

 private:
  WriteSound write_;
  std::map<std::uint64_t, Overlap> overlaps_;
};

Cast FindCast(const Plan& plan, const ReadSamples& read, const std::shared_ptr<Audience>& live_audience) {
  Pipeline pipeline(plan, Pace::kExact, Keep::kSummary);
  pipeline.SetAudience(live_audience);
  CastFinder finder(plan);
  const OnRecord add = std::bind_front(&CastFinder::Add, &finder);
  std::size_t frames = 0;
  read([&](std::span<const float> samples) {
    frames += samples.size() / plan.config.floats_per_frame();
    PushAndSolve(pipeline, samples, add);
    return true;
  });
  FinishAndSolve(pipeline, add);
  const Record& summary = pipeline.Summary();
  return {live_audience ? finder.AsReported() : finder.WithHindsight(summary), summary.sensor_signs,
          summary.warnings, static_cast<std::int64_t>(frames)};
}

}  // namespace

std::shared_ptr<Audience> HearEverySource(WriteSound write) {
  return std::make_shared<EverySource>(std::move(write));
}

void ExtractCast(const Plan& plan, const Cast& cast, const ReadSamples& read, const WriteSound& write) {
  if (cast.members.empty()) return;
  FileSeparator separator(plan, cast.members, cast.sensor_signs, write);
  LevelMeter meter(plan);  // It clears invalid samples.
  std::size_t floats_left = cast.length * plan.config.floats_per_frame();
  read([&](std::span<const float> samples) {
    // A file that is still being recorded has grown since.
    samples = samples.first(std::min(samples.size(), floats_left));
    floats_left -= samples.size();
    while (!samples.empty()) {
      const std::span<const float> valid = meter.Push(samples);
      separator.Push(valid);
      samples = samples.subspan(valid.size());
    }
    return floats_left > 0;
  });
  separator.Finish();
}

Cast SeparateInput(const Plan& plan, bool live, const ReadSamples& read, const WriteSound& write) {
  Cast cast = FindCast(plan, read, live ? HearEverySource(write) : nullptr);
  if (!live) ExtractCast(plan, cast, read, write);
  return cast;
}

}  // namespace pelorus
