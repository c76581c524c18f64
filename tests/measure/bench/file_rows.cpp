// The rows that need no service. They are in CPU time.
#include <algorithm>
#include <array>
#include <functional>
#include <limits>
#include <stdexcept>

#include "proto/arrays/array_json.h"
#include "server/pipeline/pipeline.h"
#include "tests/measure/bench/odas.h"
#include "tests/measure/bench/process.h"
#include "tests/measure/bench/table.h"
#include "tests/measure/bench/targets.h"
#include "tests/support/paths.h"
#include "tests/support/scratch.h"

namespace pelorus::bench {
namespace {

constexpr int kRuns = 3;
constexpr double kLeadInS = 2;
constexpr double kTimedS = 30;

// Runs on a file, and returns its CPU seconds.
using Program = std::function<double(const std::string& input_path)>;

// The per cent of one core that each program needs in real time: the cost of a file less that of its first
// seconds, which removes start-up. The programs take turns, and each one's least cost counts: other work on
// the machine only ever adds to it.
std::vector<double> CorePercents(const Clip& clip, const std::vector<Program>& programs) {
  const test::Scratch scratch;
  const std::array paths = {scratch.Write("lead-in.raw", clip.Bytes(0, kLeadInS)),
                            scratch.Write("whole.raw", clip.Bytes(0, clip.duration_s()))};
  constexpr double kNever = std::numeric_limits<double>::infinity();
  std::vector least_s(programs.size(), std::array{kNever, kNever});
  for (int run = 0; run < kRuns; ++run) {
    for (std::size_t i = 0; i < programs.size(); ++i) {
      for (const int file : {0, 1}) least_s[i][file] = std::min(least_s[i][file], programs[i](paths[file]));
    }
  }
  std::vector<double> percents;
  for (const auto& [lead_in_s, whole_s] : least_s) {
    percents.push_back(100 * (whole_s - lead_in_s) / (clip.duration_s() - kLeadInS));
  }
  return percents;
}

Program Analyze(const Clip& clip, const std::vector<std::string>& flags = {}) {
  return [&clip, flags](const std::string& input_path) {
    const test::Scratch scratch;
    std::vector<std::string> command = {
        test::ProgramPath(),
        "analyze",
        input_path,
        "--format=" + ToString(clip.format()),
        Format("--sample-rate=%.0f", clip.stream().sample_rate_hz),
        Format("--channels=%d", clip.stream().channels),
        "--array=" + scratch.Write("array.json", ArrayToJson(clip.stream().array))};
    command.insert(command.end(), flags.begin(), flags.end());
    const double cpu_s = Process(command, scratch.Path("records")).Wait();
    clip.CheckRecords(ReadLines(scratch.Path("records")));
    return cpu_s;
  };
}

Program Odas(const Options& options, const Clip& clip, OdasStages stages) {
  return [&options, &clip, stages](const std::string& input_path) {
    const OdasCost cost = RunOdas(options.odaslive, clip, input_path, stages);
    if (!cost.tracked) throw std::runtime_error("ODAS tracked no source");
    return cost.cpu_s;
  };
}

// CPU seconds of the solver's side of a pipeline, once its window is full.
double SolverSeconds(const Clip& clip, Engine engine) {
  StreamConfig stream = clip.stream();
  stream.tuning.engine = engine;
  Pipeline pipeline(MakePlan(stream), Pace::kExact);
  double cpu_s = 0;
  for (std::span<const float> samples = clip.Samples(0, clip.duration_s());
       !samples.empty() || pipeline.HasWork();) {
    samples = samples.subspan(pipeline.Push(samples));
    const double start_s = ClockSeconds(CLOCK_THREAD_CPUTIME_ID);
    if (pipeline.Solve()->t_end_s > kLeadInS) cpu_s += ClockSeconds(CLOCK_THREAD_CPUTIME_ID) - start_s;
  }
  return cpu_s;
}

}  // namespace

void MeasureCpu(const Options& options) {
  for (const int microphones : {4, 8, 16}) {
    const Clip clip = Talkers(microphones, kLeadInS + kTimedS);
    const std::string measure = Format("CPU, %d microphones", microphones);
    const std::string reach = "At most ODAS's; aim for half";
    if (options.odaslive.empty()) {
      PrintRow(measure, Format("%.2f%% of a core; ODAS not run", CorePercents(clip, {Analyze(clip)})[0]),
               reach);
      continue;
    }
    const std::vector<double> percents =
        CorePercents(clip, {Analyze(clip), Odas(options, clip, OdasStages::kDirections),
                            Odas(options, clip, OdasStages::kSeparation)});
    const double ratio = percents[0] / percents[1];
    PrintRow(measure,
             Format("%.2f%% of a core: %.2f of ODAS's %.2f%% (with separation, %.2f of %.2f%%)", percents[0],
                    ratio, percents[1], percents[0] / percents[2], percents[2]),
             reach, ratio <= 1);
  }
}

void MeasureSolver(const Options& /*options*/) {
  constexpr double kSolvedS = 2;
  const Clip clip = Talkers(8, kLeadInS + kSolvedS);
  // The engines share kernels for all but the decomposition, and the reference gets the best of them.
  const double reference_s = SolverSeconds(clip, Engine::kReference);
  for (const std::int64_t target : Targets()) {
    hwy::SetSupportedTargetsForTest(target);
    const double tuned_s = SolverSeconds(clip, Engine::kTuned);
    const double ratio = reference_s / tuned_s;
    PrintRow("Tuned solver against the reference, 8 microphones, " + TargetName(target),
             Format("%.1f times faster: %.2f%% of a core against %.0f%%", ratio, 100 * tuned_s / kSolvedS,
                    100 * reference_s / kSolvedS),
             "At least 8 times", ratio >= 8);
  }
  hwy::SetSupportedTargetsForTest(0);
}

void MeasureBins(const Options& /*options*/) {
  const Clip clip = Talkers(4, kLeadInS + kTimedS);
  // Bins of 15.625 Hz, from the 20th. Both counts fill their SIMD batches.
  const auto with_bins = [&](int count) {
    return Analyze(clip, {"--fft-size=1024", Format("--band=%f:%f", 19.5 * 15.625, (19.5 + count) * 15.625)});
  };
  const std::vector<double> percents = CorePercents(clip, {with_bins(48), with_bins(480)});
  PrintGrowth("Ten times the bins, 48 to 480", percents[1] / percents[0]);
}

}  // namespace pelorus::bench
