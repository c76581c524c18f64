#include "tests/scenes/listening/listening.h"

#include <algorithm>

#include "proto/arrays/presets.h"
#include "server/pipeline/pipeline.h"

namespace pelorus::test {

std::vector<Vec3> Sensors(std::string_view array_name) { return NamedArray(array_name).sensors; }

std::vector<Vec3> Tetrahedron() {
  return {{0.03, 0.03, 0.03}, {0.03, -0.03, -0.03}, {-0.03, 0.03, -0.03}, {-0.03, -0.03, 0.03}};
}

SceneConfig RadioScene(std::string_view array_name) {
  return {
      .sensors = Sensors(array_name), .sample_rate_hz = 2.4e6, .iq = true, .center_frequency_hz = 433.92e6};
}

const Record& Heard::At(double time_s) const {
  const auto found = std::find_if(records.begin(), records.end(),
                                  [&](const Record& record) { return record.t_end_s > time_s - 1e-9; });
  return records.at(found - records.begin());
}

Heard Listen(const StreamConfig& stream, std::span<const float> samples, std::size_t piece_frames) {
  Pipeline pipeline(MakePlan(stream), Pace::kExact, Keep::kSummary);
  Heard heard;
  const auto solve = [&] {
    while (const Record* record = pipeline.Solve()) heard.records.push_back(*record);
  };
  const std::size_t piece =
      piece_frames > 0 ? piece_frames * stream.channels * (stream.iq ? 2 : 1) : samples.size();
  while (!samples.empty()) {
    samples = samples.subspan(pipeline.Push(samples.first(std::min(piece, samples.size()))));
    solve();
  }
  pipeline.Finish();
  solve();
  heard.summary = pipeline.Summary();
  return heard;
}

Heard Listen(const SceneConfig& scene, double duration_s, const Tuning& tuning) {
  Scene simulation(scene);
  StreamConfig stream = simulation.Stream();
  stream.tuning = tuning;
  return Listen(stream, simulation.Render(duration_s));
}

const Source* Nearest(const Record& record, const Vec3& direction) {
  const auto nearest =
      std::max_element(record.sources.begin(), record.sources.end(), [&](const Source& a, const Source& b) {
        return Dot(a.direction, direction) < Dot(b.direction, direction);
      });
  return nearest == record.sources.end() ? nullptr : &*nearest;
}

double WorstAzimuthErrorDeg(const Record& record, const std::vector<double>& truth_deg) {
  if (record.sources.size() != truth_deg.size()) return 180;
  double worst = 0;
  for (const double azimuth_deg : truth_deg) {
    double least = 180;
    for (const Source& source : record.sources) {
      least = std::min(least, std::abs(std::remainder(source.azimuth_deg - azimuth_deg, 360)));
    }
    worst = std::max(worst, least);
  }
  return worst;
}

std::vector<std::string> WarningCodes(const Record& record) {
  std::vector<std::string> codes;
  for (const Warning& warning : record.warnings) codes.push_back(warning.code);
  return codes;
}

}  // namespace pelorus::test
