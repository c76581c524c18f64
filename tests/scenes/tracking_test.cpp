// Sources that come, go and move.
#include <gmock/gmock.h>

#include <limits>
#include <set>

#include "tests/scenes/listening/listening.h"

namespace pelorus::test {
namespace {

using testing::IsEmpty;
using testing::SizeIs;

// The ids under which a source was reported from `from_s` on. Each record must have it.
std::set<std::uint64_t> IdsOf(const Heard& heard, const SceneSource& source, double from_s,
                              double tolerance_deg) {
  std::set<std::uint64_t> ids;
  for (const Record& record : heard.records) {
    if (record.t_end_s < from_s) continue;
    const Vec3 truth = source.DirectionAt(record.t_end_s);
    const Source* nearest = Nearest(record, truth);
    EXPECT_LT(nearest ? AngleBetweenDeg(nearest->direction, truth) : 180, tolerance_deg) << record.t_end_s;
    if (nearest) ids.insert(nearest->id);
  }
  return ids;
}

TEST(Tracking, SilenceHasNoSources) {
  for (const double noise_db : {-40.0, -std::numeric_limits<double>::infinity()}) {
    const Heard heard = Listen({.sensors = Sensors("ring:4:0.032"), .noise_db = noise_db}, 5);
    ASSERT_EQ(heard.records.size(), 50U);
    for (const Record& record : heard.records) {
      EXPECT_THAT(record.sources, IsEmpty());
      EXPECT_TRUE(std::isinf(noise_db) || record.warnings.empty());
    }
    EXPECT_THAT(heard.summary.sources, IsEmpty());
  }
}

TEST(Tracking, ADiffuseFieldHasNoSources) {
  constexpr int kWaves = 150;
  SceneConfig scene{.sensors = Sensors("ring:4:0.032"), .sample_rate_hz = 8000};
  for (int i = 0; i < kWaves; ++i) {
    scene.sources.push_back({137.508 * i, Degrees(std::asin((i + 0.5) / kWaves)), Signal::kNoise, -48});
  }
  for (const Record& record : Listen(scene, 2).records)
    EXPECT_THAT(record.sources, IsEmpty()) << record.t_end_s;
}

TEST(Tracking, ASourceThatStartsInMidStreamIsFoundWithinHalfASecond) {
  const SceneConfig scene{.sensors = Sensors("ring:4:0.032"),
                          .sources = {{40, 20}, {.azimuth_deg = 200, .elevation_deg = 20, .start_s = 3}}};
  const Heard heard = Listen(scene, 4);
  EXPECT_LT(WorstAzimuthErrorDeg(heard.At(3), {40}), 2);
  EXPECT_LT(WorstAzimuthErrorDeg(heard.At(3.5), {40, 200}), 3);
}

TEST(Tracking, AClapIsReportedAtOnceAndThenLetGo) {
  const SceneConfig scene{
      .sensors = Sensors("ring:4:0.032"),
      .sources = {{.azimuth_deg = 300, .signal = Signal::kNoise, .start_s = 3.02, .stop_s = 3.04}}};
  const Heard heard = Listen(scene, 6);
  EXPECT_THAT(heard.At(3).sources, IsEmpty());
  ASSERT_LT(WorstAzimuthErrorDeg(heard.At(3.1), {300}), 3);
  EXPECT_TRUE(heard.At(3.1).sources[0].active);
  ASSERT_THAT(heard.At(4).sources, SizeIs(1));
  EXPECT_FALSE(heard.At(4).sources[0].active);
  EXPECT_THAT(heard.At(5.5).sources, IsEmpty());
}

TEST(Tracking, AnIdSurvivesAPauseAndIsNotGivenToAnother) {
  const SceneConfig scene{.sensors = Sensors("ring:4:0.032"),
                          .sources = {{.azimuth_deg = 40, .stop_s = 1.5},
                                      {.azimuth_deg = 250, .start_s = 5},
                                      {.azimuth_deg = 40, .start_s = 7}}};
  const Heard heard = Listen(scene, 8.5);
  ASSERT_THAT(heard.At(1.5).sources, SizeIs(1));
  EXPECT_THAT(heard.At(4.9).sources, IsEmpty());
  const Record& last = heard.records.back();
  ASSERT_THAT(last.sources, SizeIs(2));
  EXPECT_EQ(Nearest(last, DirectionFromAngles(40, 0))->id, heard.At(1.5).sources[0].id);
  EXPECT_NE(last.sources[0].id, last.sources[1].id);
}

TEST(Tracking, AMovingSourceCrossesZeroWithoutLagOrJump) {
  const SceneSource walker{.azimuth_deg = 270, .elevation_deg = 30, .azimuth_deg_per_s = 30};
  const Heard heard = Listen({.sensors = Sensors("ring:6:0.046"), .sources = {walker}}, 5);
  EXPECT_THAT(IdsOf(heard, walker, 1.5, 3), SizeIs(1));
  for (const Record& record : heard.records) {
    EXPECT_TRUE(record.t_end_s < 1.5 || record.sources.size() == 1) << "a wake at " << record.t_end_s;
    for (const Source& source : record.sources)
      EXPECT_TRUE(source.azimuth_deg >= 0 && source.azimuth_deg < 360);
  }
}

TEST(Tracking, ADroneThatPassesCloseByIsOneTrack) {
  const Vec3 start{-60, 10, 10};
  const SceneSource drone{.azimuth_deg = AzimuthDeg(start),
                          .elevation_deg = ElevationDeg(start),
                          .signal = Signal::kDrone,
                          .level_db = -36,
                          .distance_m = Norm(start),
                          .velocity_mps = {15, 0, 0}};
  const Heard heard = Listen({.sensors = Sensors("ring:8:0.1"), .sources = {drone}}, 8);
  EXPECT_THAT(IdsOf(heard, drone, 1, 10), SizeIs(1));
  for (const Record& record : heard.records) EXPECT_LE(record.sources.size(), 1U) << record.t_end_s;
}

TEST(Tracking, AnIdSurvivesASuddenTurnOfTheArray) {
  for (const Signal signal : {Signal::kNoise, Signal::kSpeech}) {
    const SceneSource source{
        .azimuth_deg = 50, .elevation_deg = 15, .signal = signal, .swings = {{2.5, 2.9, 90}}};
    const Heard heard = Listen({.sensors = Sensors("ring:6:0.046"), .sources = {source}}, 5);
    ASSERT_LT(WorstAzimuthErrorDeg(heard.At(2.5), {50}), 2);
    ASSERT_LT(WorstAzimuthErrorDeg(heard.At(3.3), {140}), 3);
    EXPECT_THAT(IdsOf(heard, source, 3.3, 5), testing::ElementsAre(heard.At(2.5).sources[0].id));
  }
}

TEST(Tracking, IdsSurviveACrossing) {
  for (const std::uint64_t seed : {1, 2, 3, 4}) {
    const SceneConfig scene{.sensors = Sensors("ring:6:0.046"),
                            .sources = {{.azimuth_deg = 20, .elevation_deg = 25, .azimuth_deg_per_s = 20},
                                        {.azimuth_deg = 180, .elevation_deg = 25, .azimuth_deg_per_s = -20}},
                            .seed = seed};
    const Heard heard = Listen(scene, 7);
    ASSERT_THAT(heard.At(2).sources, SizeIs(2)) << seed;
    ASSERT_THAT(heard.At(7).sources, SizeIs(2)) << seed;
    for (const SceneSource& source : scene.sources) {
      EXPECT_EQ(Nearest(heard.At(2), source.DirectionAt(2))->id,
                Nearest(heard.At(7), source.DirectionAt(7))->id)
          << seed;
    }
  }
}

TEST(Tracking, AQuietRoomIsSeldomSolvedAndANewSourceIsNoLater) {
  SceneConfig scene{.sensors = Sensors("ring:8:0.1"), .diffuse = DiffuseNoise{.level_db = -46}};
  const auto delay_s = [&](double start_s, double level_db) {
    scene.sources = {
        {.azimuth_deg = 100, .signal = Signal::kNoise, .level_db = level_db, .start_s = start_s}};
    const Heard heard = Listen(scene, start_s + 3);
    const auto first =
        std::ranges::find_if(heard.records, [](const Record& record) { return !record.sources.empty(); });
    EXPECT_LT(WorstAzimuthErrorDeg(heard.records.back(), {100}), 3);
    return first == heard.records.end() ? HUGE_VAL : first->t_end_s - start_s;
  };
  for (const double start_s : {5.0, 5.2, 5.4}) EXPECT_NEAR(delay_s(start_s, -36), delay_s(1.5, -36), 0.11);
  // Too faint to raise the level by much.
  EXPECT_NEAR(delay_s(5, -54), delay_s(1.5, -54), 0.7);

  // Sensors whose noise is shared keep the solver busy, and are no source to a solid array.
  scene = {.sensors = Tetrahedron(), .shared = {{.level_db = -46}}};
  const Heard heard = Listen(scene, 8);
  const auto solved = [&](int first, int count) {
    return std::ranges::count_if(std::span(heard.records).subspan(first, count),
                                 [](const Record& record) { return record.solver.start != Start::kIdle; });
  };
  EXPECT_EQ(solved(2, 20), 20);
  EXPECT_NEAR(solved(50, 30), 6, 3);
}

}  // namespace
}  // namespace pelorus::test
