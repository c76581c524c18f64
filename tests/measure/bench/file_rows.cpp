// The rows that need no service. They are in CPU time.
#include <algorithm>
#include <array>
#include <functional>
#include <limits>
#include <stdexcept>

#include "proto/arrays/array_json.h"
#include "proto/arrays/presets.h"
#include "server/pipeline/pipeline.h"
#include "tests/measure/bench/odas.h"
#include "tests/measure/bench/process.h"
#include "tests/measure/bench/table.h"
#include "tests/measure/bench/targets.h"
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

Program Analyze(const Clip& clip, std::int64_t target = UsualTarget(), bool map = false) {
  return [&clip, target, map](const std::string& input_path) {
    const test::Scratch scratch;
    std::vector<std::string> command = ProgramOn(target);
    command.insert(command.end(),
                   {"analyze", input_path, "--format=" + ToString(clip.format()),
                    Format("--sample-rate=%.0f", clip.stream().sample_rate_hz),
                    Format("--channels=%d", clip.stream().channels),
                    "--array=" + scratch.Write("array.json", ArrayToJson(clip.stream().array))});
    if (map) command.emplace_back("--map");
    // Its note on the band would land in the table.
    command.insert(command.begin(), {"/bin/sh", "-c", R"(exec "$@" 2>/dev/null)", "sh"});
    const double cpu_s = Process(command, scratch.Path("records")).Wait();
    clip.CheckRecords(ReadLines(scratch.Path("records")));
    return cpu_s;
  };
}

Program Odas(const Options& options, const Clip& clip) {
  return [&options, &clip](const std::string& input_path) {
    const OdasCost cost = RunOdas(options.odaslive, clip, input_path);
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
  const bool compared = !options.odaslive.empty();
  std::vector<std::string> headings = {"Microphones", "Instructions", "Pelorus, % of a core"};
  if (compared) headings.insert(headings.end(), {"ODAS, % of a core", "Pelorus over ODAS"});
  PrintHeadings(headings);
  for (const int microphones : {4, 8, 16}) {
    const Clip clip = Talkers(microphones, kLeadInS + kTimedS);
    const std::vector<std::int64_t> targets = Targets();
    std::vector<Program> programs;
    for (const std::int64_t target : targets) programs.push_back(Analyze(clip, target));
    if (compared) programs.push_back(Odas(options, clip));
    const std::vector<double> percents = CorePercents(clip, programs);
    for (std::size_t i = 0; i < targets.size(); ++i) {
      std::vector<std::string> cells = {std::to_string(microphones), TargetName(targets[i]),
                                        Format("%.2f", percents[i])};
      if (compared)
        cells.insert(cells.end(),
                     {Format("%.2f", percents.back()), Format("%.2f", percents[i] / percents.back())});
      PrintRow(cells);
    }
  }
}

void MeasureScenes(const Options& /*options*/) {
  PrintHeadings({"Microphones", "Two talkers, % of a core", "A quiet room, % of a core", "Quiet over busy"});
  const auto measure = [](const std::string& name, SceneConfig scene) {
    const Clip busy(scene, kLeadInS + kTimedS);
    scene.sources.clear();
    const Clip quiet(scene, kLeadInS + kTimedS);
    const double busy_percent = CorePercents(busy, {Analyze(busy)})[0];
    const double quiet_percent = CorePercents(quiet, {Analyze(quiet)})[0];
    PrintRow({name, Format("%.2f", busy_percent), Format("%.2f", quiet_percent),
              Format("%.2f", quiet_percent / busy_percent)});
  };
  for (const int microphones : {4, 8, 16}) measure(std::to_string(microphones), TalkersScene(microphones));
  SceneConfig wide = TalkersScene(16);
  wide.sensors = NamedArray("ring:16:0.25").sensors;
  wide.diffuse = DiffuseNoise{.level_db = -36};
  measure("16 over 0.5 m, in white noise 10 dB down", wide);
}

void MeasureMaps(const Options& /*options*/) {
  PrintHeadings({"Microphones", "With maps, % of a core", "With maps over without"});
  for (const int microphones : {4, 8, 16}) {
    const Clip clip = Talkers(microphones, kLeadInS + kTimedS);
    const std::vector<double> percents =
        CorePercents(clip, {Analyze(clip), Analyze(clip, UsualTarget(), true)});
    PrintRow({std::to_string(microphones), Format("%.1f", percents[1]),
              Format("%.1f", percents[1] / percents[0])});
  }
}

void MeasureSolver(const Options& /*options*/) {
  constexpr double kSolvedS = 2;
  const Clip clip = Talkers(8, kLeadInS + kSolvedS);
  // The engines share kernels for all but the decomposition, and the reference gets the best of them.
  const double reference_s = SolverSeconds(clip, Engine::kReference);
  PrintHeadings(
      {"Instructions", "Tuned engine, % of a core", "Reference engine, % of a core", "Times as fast"});
  for (const std::int64_t target : Targets()) {
    hwy::SetSupportedTargetsForTest(target);
    const double tuned_s = SolverSeconds(clip, Engine::kTuned);
    PrintRow({TargetName(target), Format("%.2f", 100 * tuned_s / kSolvedS),
              Format("%.0f", 100 * reference_s / kSolvedS), Format("%.0f", reference_s / tuned_s)});
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace pelorus::bench
