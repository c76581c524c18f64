#include <gtest/gtest.h>

#include <algorithm>

#include "tests/measure/accuracy/drawn/scoring.h"

namespace pelorus::test {
namespace {

TEST(Drawn, EveryKindGivesWholeScenesThatDependOnTheSeedAlone) {
  const Voices voices = LoadVoices("");
  for (const std::string& kind : DrawnKinds()) {
    SCOPED_TRACE(kind);
    const DrawnScene scene = Draw(kind, 7, voices);
    const double frames = std::round(scene.duration_s * scene.stream.sample_rate_hz);
    EXPECT_EQ(scene.samples.size(), frames * scene.stream.channels * (scene.stream.iq ? 2 : 1));
    EXPECT_TRUE(
        std::all_of(scene.samples.begin(), scene.samples.end(), [](float x) { return std::abs(x) < 2; }));
    for (int source = 0; source < scene.num_sources(); ++source)
      EXPECT_GT(scene.SoundedFor(source, 0, scene.duration_s), 0);
    EXPECT_TRUE(scene.samples == Draw(kind, 7, voices).samples);
    EXPECT_FALSE(scene.samples == Draw(kind, 8, voices).samples);
  }
  EXPECT_THROW(Draw("opera", 1, voices), std::invalid_argument);
}

// Of 6 s, with each source sounding from 1 to 3 s.
DrawnScene Truth(Shape shape, const std::vector<SceneSource>& sources) {
  DrawnScene scene;
  scene.duration_s = 6;
  scene.shape = shape;
  scene.stream.array.sensors = {{0, 0, 0}, {0.1, 0, 0}};
  scene.config.sources = sources;
  std::vector<bool> steps(60);
  std::fill(steps.begin() + 10, steps.begin() + 30, true);
  scene.sounding.assign(sources.size(), steps);
  return scene;
}

Record Report(double time_s, const std::vector<double>& azimuths_deg) {
  Record record;
  record.t_end_s = time_s;
  for (const double azimuth_deg : azimuths_deg)
    record.sources.emplace_back().direction = DirectionFromAngles(azimuth_deg, 0);
  return record;
}

TEST(Scoring, AnErrorIsWhatTheArrayCanSee) {
  const auto error_deg = [](Shape shape, double azimuth_deg, double elevation_deg, const Vec3& estimate) {
    return ErrorDeg(Truth(shape, {}), DirectionFromAngles(azimuth_deg, elevation_deg), estimate);
  };
  EXPECT_NEAR(error_deg(Shape::kLine, 60, 0, DirectionFromAngles(-63, 0)), 3, 1e-9);
  EXPECT_NEAR(error_deg(Shape::kFlat, 358, 10, DirectionFromAngles(2, 40)), 4, 1e-9);
  EXPECT_NEAR(error_deg(Shape::kFlat, 0, 88, DirectionFromAngles(180, 87)), 5, 1e-9);
  EXPECT_NEAR(error_deg(Shape::kSolid, 20, 10, DirectionFromAngles(20, -10)), 20, 1e-9);
}

TEST(Scoring, ASourceIsDueSoonAfterItStartsAndMayBeHeld) {
  const DrawnScene scene = Truth(Shape::kFlat, {{}});
  const std::pair<double, Duty> duties[] = {{1.0, Duty::kMustNot}, {1.4, Duty::kMay}, {1.5, Duty::kMust},
                                            {3.7, Duty::kMust},    {3.8, Duty::kMay}, {5.4, Duty::kMay},
                                            {5.5, Duty::kMustNot}};
  for (const auto& [time_s, duty] : duties) EXPECT_EQ(DutyAt(scene, 0, time_s), duty) << time_s;
}

TEST(Scoring, MatchesOneToOneAndAsManyAsCanBe) {
  const DrawnScene scene = Truth(Shape::kFlat, {{.azimuth_deg = 0}, {.azimuth_deg = 12}});
  const Verdict both = Judge(scene, Report(2, {4, -8}));  // Nearest first would leave the second source out.
  EXPECT_EQ(both.missed, 0);
  EXPECT_EQ(both.matches[0].value().source, 1);
  const Verdict twice = Judge(scene, Report(2, {-3, -1}));
  EXPECT_EQ(twice.missed, 1);
  EXPECT_FALSE(twice.matches[0]);
  EXPECT_NEAR(twice.matches[1].value().error_deg, 1, 1e-9);
  EXPECT_EQ(Judge(scene, Report(5, {})).missed, 0);
  EXPECT_FALSE(Judge(scene, Report(6, {0})).matches[0]);
}

TEST(Scoring, AMovingSourceMayLagOrBeHeldWhereItWasLastHeard) {
  const DrawnScene scene = Truth(Shape::kFlat, {{.azimuth_deg_per_s = 60}});
  EXPECT_TRUE(Judge(scene, Report(2, {90})).matches[0]);
  EXPECT_FALSE(Judge(scene, Report(2, {75})).matches[0]);
  EXPECT_TRUE(Judge(scene, Report(5, {180})).matches[0]);
  EXPECT_FALSE(Judge(scene, Report(5, {130})).matches[0]);
}

}  // namespace
}  // namespace pelorus::test
