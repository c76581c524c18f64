// One iteration is one record interval. `core` is the CPU time for a second of signal, so 10ms is 1% of a
// core.
#include "tests/measure/bench/stages.h"

#include <benchmark/benchmark.h>

#include <functional>
#include <map>

#include "core/doa/bands/band_solver.h"
#include "core/doa/estimator.h"
#include "dsp/band_covariance.h"
#include "dsp/level_meter.h"
#include "proto/service/record_json.h"
#include "server/pipeline/pipeline.h"
#include "tests/measure/bench/clip.h"
#include "tests/measure/bench/targets.h"

namespace pelorus::bench {
namespace {

using benchmark::State;

// A clip, and the Intervals that ingest makes of it. Both repeat without end.
class Workload {
 public:
  explicit Workload(Clip rendered) : clip(std::move(rendered)), plan(MakePlan(clip.stream())) {
    const int count = static_cast<int>(std::lround(clip.duration_s() / plan.interval_s));
    for (int i = 0; i <= count; ++i) intervals_.emplace_back(plan);
    LevelMeter meter(plan);
    Stft stft = NewStft();
    BandCovariance covariance(plan);
    for (int i = 0; i < count; ++i) {
      Meter(meter, i, intervals_[i]);
      Transform(stft, i, [&] { covariance.Add(stft, intervals_[i]); });
      covariance.Close(intervals_[i], intervals_[i + 1]);
    }
    intervals_.pop_back();
  }

  [[nodiscard]] Stft NewStft() const {
    return Stft({plan.config.channels, plan.channels, plan.config.iq, plan.fft_size, plan.hop});
  }
  [[nodiscard]] double StartS(int index) const { return index * plan.interval_s; }
  [[nodiscard]] std::span<const float> Samples(int index) const {
    return clip.Samples(StartS(index), plan.interval_s);
  }

  void Meter(LevelMeter& meter, int index, Interval& interval) const {
    for (auto samples = Samples(index); !samples.empty();)
      samples = samples.subspan(meter.Push(samples).size());
    meter.Close(interval);
  }

  void Transform(Stft& stft, int index, const std::function<void()>& on_snapshot) const {
    for (auto samples = Samples(index); !samples.empty();) {
      samples = samples.subspan(stft.Push(samples));
      if (stft.ready()) on_snapshot();
    }
  }

  const Interval& Ingested(int index) {
    Interval& interval = intervals_[index % intervals_.size()];
    interval.seq = index + 1;
    interval.end_s = StartS(index + 1);
    return interval;
  }

  const Clip clip;
  const Plan plan;

 private:
  std::vector<Interval> intervals_;
};

// Times `step` on successive intervals, after enough of them to fill the window.
void Time(State& state, const Workload& work, const std::function<void(int index)>& step) {
  int index = 0;
  while (work.StartS(index) < 2 * work.plan.window_s) step(index++);
  while (state.KeepRunning()) step(index++);
  using benchmark::Counter;
  state.counters["core"] =
      Counter(work.plan.interval_s, Counter::kIsIterationInvariantRate | Counter::kInvert);
}

void Decode(State& state, Workload& work) {
  constexpr std::size_t kReadBytes = 1 << 16;
  SampleDecoder decoder(work.clip.format(), work.plan.config.channels);
  Time(state, work, [&](int index) {
    const std::string_view bytes = work.clip.Bytes(work.StartS(index), work.plan.interval_s);
    for (std::size_t at = 0; at < bytes.size(); at += kReadBytes) {
      benchmark::DoNotOptimize(decoder.Decode(bytes.substr(at, kReadBytes)));
    }
  });
}

void Levels(State& state, Workload& work) {
  LevelMeter meter(work.plan);
  Interval interval(work.plan);
  Time(state, work, [&](int index) { work.Meter(meter, index, interval); });
}

void Transform(State& state, Workload& work) {
  Stft stft = work.NewStft();
  Time(state, work, [&](int index) { work.Transform(stft, index, [] {}); });
}

void Covariance(State& state, Workload& work) {
  Stft stft = work.NewStft();
  work.Transform(stft, 0, [] {});
  BandCovariance covariance(work.plan);
  Interval intervals[] = {Interval(work.plan), Interval(work.plan)};
  std::int64_t samples = 0;
  Time(state, work, [&](int index) {
    for (samples += work.plan.interval_samples; samples >= work.plan.hop; samples -= work.plan.hop) {
      covariance.Add(stft, intervals[index % 2]);
    }
    covariance.Close(intervals[index % 2], intervals[1 - index % 2]);
  });
}

void Frames(State& state, Workload& work) {
  FrameWindow window(work.plan);
  Time(state, work, [&](int index) { window.Absorb(work.Ingested(index)); });
}

// Frames, and the DC-CPD of every band.
void Decomposition(State& state, Workload& work) {
  FrameWindow window(work.plan);
  BandSolver solver(work.plan);
  SolverReport report;
  Time(state, work, [&](int index) {
    window.Absorb(work.Ingested(index));
    if (window.Advance() > 0)
      solver.Solve(
          window, [] { return false; }, report);
    window.Settle();
  });
}

// Decomposition, and then votes, tracks and the refit.
void Directions(State& state, Workload& work) {
  Estimator estimator(work.plan, false, [] { return false; });
  Time(state, work, [&](int index) {
    estimator.Absorb(work.Ingested(index));
    benchmark::DoNotOptimize(estimator.Solve().seq);
  });
}

const Record* Advance(Pipeline& pipeline, std::span<const float> samples) {
  benchmark::DoNotOptimize(pipeline.Push(samples));
  return pipeline.Solve();
}

void Json(State& state, Workload& work) {
  Pipeline pipeline(work.plan, Pace::kLive);
  Record record;
  for (int index = 0; work.StartS(index) < 1; ++index) record = *Advance(pipeline, work.Samples(index));
  std::string line;
  Time(state, work, [&](int) {
    line.clear();
    AppendRecordLine(record, {"bench"}, line);
  });
}

void WholePipeline(State& state, Workload& work) {
  Pipeline pipeline(work.plan, Pace::kLive);
  Time(state, work, [&](int index) { Advance(pipeline, work.Samples(index)); });
}

// Here an iteration is a whole first second, with the allocation and the algebraic start.
void FirstSecond(State& state, Workload& work) {
  while (state.KeepRunning()) {
    Pipeline pipeline(work.plan, Pace::kLive);
    for (int index = 0; work.StartS(index) < 1; ++index) Advance(pipeline, work.Samples(index));
  }
}

void SilentPipeline(State& state, Workload& work) {
  SceneConfig noise = work.clip.scene();
  noise.sources.clear();
  Workload silence({noise, work.clip.duration_s()});
  WholePipeline(state, silence);
}

}  // namespace

int RunStages(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  const std::pair<std::string, std::function<Clip()>> scenes[] = {{"mics4", [] { return Talkers(4, 10); }},
                                                                  {"mics8", [] { return Talkers(8, 10); }},
                                                                  {"mics16", [] { return Talkers(16, 10); }},
                                                                  {"sdr", [] { return Radio(1); }}};
  const std::pair<std::string, void (*)(State&, Workload&)> stages[] = {
      {"Decode", Decode},          {"Levels", Levels},
      {"Transform", Transform},    {"Covariance", Covariance},
      {"Frames", Frames},          {"Decomposition", Decomposition},
      {"Directions", Directions},  {"Json", Json},
      {"Pipeline", WholePipeline}, {"SilentPipeline", SilentPipeline},
      {"FirstSecond", FirstSecond}};
  std::map<std::string, Workload> workloads;  // Rendered on first use.
  for (const auto& scene : scenes) {
    const auto add = [&](const std::string& name, void (*stage)(State&, Workload&), std::int64_t target) {
      benchmark::RegisterBenchmark(name.c_str(), [&workloads, &scene, stage, target](State& state) {
        if (!workloads.contains(scene.first)) workloads.emplace(scene.first, scene.second());
        hwy::SetSupportedTargetsForTest(target);
        stage(state, workloads.at(scene.first));
      })->Unit(benchmark::kMicrosecond);
    };
    const std::vector<std::int64_t> targets = Targets();
    for (const auto& [name, stage] : stages) add(name + "/" + scene.first, stage, targets.front());
    for (const std::int64_t target : std::span(targets).subspan(1)) {
      add("Pipeline/" + scene.first + "/" + TargetName(target), WholePipeline, target);
    }
  }
  return benchmark::RunSpecifiedBenchmarks() > 0 ? 0 : 2;
}

}  // namespace pelorus::bench
