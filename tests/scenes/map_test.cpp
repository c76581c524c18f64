// The map of the evidence over all directions.
#include <gtest/gtest.h>

#include <algorithm>

#include "core/doa/sound_map.h"
#include "core/positions/pose.h"
#include "proto/arrays/presets.h"
#include "proto/service/record_json.h"
#include "server/pipeline/pipeline.h"
#include "tests/scenes/listening/listening.h"

namespace pelorus::test {
namespace {

// Maps are wanted from `from_s` on.
Heard Map(const SceneConfig& config, double duration_s, const Tuning& tuning = {}, double from_s = 0) {
  Scene scene(config);
  StreamConfig stream = scene.Stream();
  stream.tuning = tuning;
  Pipeline pipeline(MakePlan(stream), Pace::kExact, Keep::kSummary);
  Heard heard;
  const auto solve = [&] {
    while (const Record* record = pipeline.Solve()) heard.records.push_back(*record);
  };
  const double piece_s = std::min(duration_s, pipeline.plan().interval_s);
  for (int piece = 0; piece < std::lround(duration_s / piece_s); ++piece) {
    pipeline.SetMapWanted(piece * piece_s >= from_s);
    const std::vector<float> samples = scene.Render(piece_s);
    EXPECT_EQ(pipeline.Push(samples), samples.size());
    solve();
  }
  pipeline.Finish();
  solve();
  heard.summary = pipeline.Summary();
  return heard;
}

// The direction of the greatest value on the published grid, of those that `counts`.
template <typename Function>
Vec3 Peak(const SoundMap& map, const Function& counts) {
  const MapGrid grid(map);
  Vec3 peak;
  double most = -1;
  for (int i = 0; i < grid.rows * grid.columns; ++i) {
    const Vec3 u =
        DirectionFromAngles(grid.AzimuthDeg(i % grid.columns), grid.ElevationDeg(i / grid.columns));
    if (!counts(u) || map.At(u) <= most) continue;
    most = map.At(u);
    peak = u;
  }
  return peak;
}

// Each has a peak, and nothing further than `lobe_deg` from them all stands above chance.
void ExpectPeaks(const Record& record, const std::vector<Vec3>& truths, double tolerance_deg,
                 double lobe_deg) {
  ASSERT_NE(record.map, nullptr);
  for (const Vec3& truth : truths) {
    const Vec3 peak = Peak(*record.map, [&](const Vec3& u) { return AngleBetweenDeg(u, truth) < lobe_deg; });
    EXPECT_LT(AngleBetweenDeg(peak, truth), tolerance_deg);
    EXPECT_GT(record.map->At(peak), 2);
  }
  const auto is_far = [&](const Vec3& u) {
    return std::ranges::all_of(truths,
                               [&](const Vec3& truth) { return AngleBetweenDeg(u, truth) > lobe_deg; });
  };
  EXPECT_LT(record.map->At(Peak(*record.map, is_far)), 1);
}

// In the plane x = 0, half a metre across.
std::vector<Vec3> UprightSpiral(int count) {
  std::vector<Vec3> sensors;
  for (int i = 0; i < count; ++i)
    sensors.push_back(0.25 * std::sqrt((i + 0.5) / count) * Vec3{0, std::cos(2.4 * i), std::sin(2.4 * i)});
  return sensors;
}

const SceneConfig kTwoTalkers = {.sensors = Sensors("ring:4:0.032"), .sources = {{40, 45}, {200, 30}}};

TEST(Map, ShowsTheSourcesOfEveryKindOfArray) {
  struct Case {
    const char* name;
    SceneConfig scene;
    int rows;
    double tolerance_deg, lobe_deg;
  };
  const Array ambix = NamedArray("ambix:1"), sphere = NamedArray("zylia-zm-1");
  const std::vector<SceneSource> all_round = {{40, 20}, {200, -30}};
  SceneConfig radio = RadioScene("ring:5:0.25");
  radio.sources = {{.azimuth_deg = 70, .elevation_deg = 40, .signal = Signal::kNoise}};
  const Case cases[] = {
      {"flat", kTwoTalkers, 19, 6, 50},
      {"line", {.sensors = Sensors("line:6:0.04"), .sources = {{60}, {120}}}, 1, 3, 25},
      {"solid", {.sensors = Tetrahedron(), .sources = all_round}, 37, 6, 50},
      {"ambix", {.sensors = ambix.sensors, .sources = all_round, .ambisonics = ambix.ambisonics}, 37, 8, 65},
      {"sphere",
       {.sensors = sphere.sensors, .sources = all_round, .sphere_radius_m = sphere.sphere_radius_m},
       37,
       4,
       40},
      {"radio", radio, 19, 6, 50},
      {"large, upright and near",
       {.sensors = UprightSpiral(72),
        .sources = {{20, 10}, {.azimuth_deg = 330, .elevation_deg = -16, .distance_m = 0.5}}},
       91,
       2,
       20}};
  for (const Case& each : cases) {
    SCOPED_TRACE(each.name);
    const Heard heard = Map(each.scene, each.scene.iq ? 0.5 : 1.5);
    std::vector<Vec3> truths;
    for (const SceneSource& source : each.scene.sources) truths.push_back(source.DirectionAt(0));
    for (const Record* record : {&heard.records.back(), &heard.summary})
      ExpectPeaks(*record, truths, each.tolerance_deg, each.lobe_deg);
    EXPECT_EQ(MapGrid(*heard.summary.map).rows, each.rows);
  }
}

TEST(Map, ShowsWhatIsMaskedOrTooDoubtfulToReport) {
  Tuning masked;
  masked.masks = {{180, 220}};
  const Record record = Map(kTwoTalkers, 2, masked).records.back();
  EXPECT_LT(WorstAzimuthErrorDeg(record, {40}), 3);
  ExpectPeaks(record, {DirectionFromAngles(40, 45), DirectionFromAngles(200, 30)}, 6, 50);

  const SceneConfig faint = {.sensors = kTwoTalkers.sensors,
                             .sources = {{.azimuth_deg = 40, .elevation_deg = 20, .level_db = -32}},
                             .diffuse = DiffuseNoise{.level_db = -20}};
  Tuning strict;
  strict.min_confidence = 0.99;
  const Record summary = Map(faint, 3, strict).summary;
  EXPECT_TRUE(summary.sources.empty());
  const Vec3 peak = Peak(*summary.map, [](const Vec3&) { return true; });
  EXPECT_NEAR(AzimuthDeg(peak), 40, 10);
  EXPECT_NEAR(summary.map->At(peak), 1, 0.8);
}

TEST(Map, TurnsWithTheArray) {
  const Mounting mounting = {.yaw_deg = 30, .pitch_deg = 70};
  const std::vector<Vec3> truths = {Mounted(mounting, DirectionFromAngles(40, 45)),
                                    Mounted(mounting, DirectionFromAngles(200, 30))};
  Record record = Map(kTwoTalkers, 1.5).records.back();
  Placement placement(MakePlan(Scene(kTwoTalkers).Stream()));
  placement.Move(std::nullopt, mounting);
  placement.FromPlanFrame(record);
  ExpectPeaks(record, truths, 6, 50);
  Tuning tuning;
  tuning.mounting = mounting;
  ExpectPeaks(Map(kTwoTalkers, 1.5, tuning).records.back(), truths, 6, 50);
}

TEST(Map, ChangesNothingElseAndMayBeAskedForLate) {
  SceneConfig scene = kTwoTalkers;
  scene.room = Room{.t60_s = 0.3};
  const Heard never = Map(scene, 4, {}, HUGE_VAL), late = Map(scene, 4, {}, 1.45), always = Map(scene, 4);
  const auto line = [](Record record) {
    record.solver.solve_ms = 0;
    return RecordLine(record, {.stream = "a", .steering = true});
  };
  for (std::size_t i = 0; i < never.records.size(); ++i) {
    EXPECT_EQ(never.records[i].map, nullptr);
    EXPECT_EQ(late.records[i].map != nullptr, i >= 15);
    EXPECT_EQ(line(never.records[i]), line(always.records[i]));
  }
  EXPECT_EQ(line(never.summary), line(always.summary));
  for (const Source& source : late.records[15].sources)
    EXPECT_GT(late.records[15].map->At(source.direction), 0.3);
  EXPECT_EQ(late.records.back().map->values, always.records.back().map->values);
}

TEST(Map, EmptiesInSilenceAndCoversAShortInput) {
  SceneConfig scene = {.sensors = kTwoTalkers.sensors,
                       .sources = {{.azimuth_deg = 40, .elevation_deg = 45, .signal = Signal::kNoise}}};
  const Heard brief = Map(scene, 0.05);
  for (const Record* record : {&brief.records.back(), &brief.summary})
    ExpectPeaks(*record, {DirectionFromAngles(40, 45)}, 6, 50);
  scene.sources[0].stop_s = 1;
  EXPECT_LT(std::ranges::max(Map(scene, 5).records.back().map->values), 0.1);
  scene.sources.clear();
  EXPECT_LT(std::ranges::max(Map(scene, 1).summary.map->values), 0.1);
}

}  // namespace
}  // namespace pelorus::test
