#include <gmock/gmock.h>

#include "tests/core/doa/planted_waves.h"

namespace pelorus::test {
namespace {

using testing::SizeIs;

Vec3 At(double azimuth_deg) { return DirectionFromAngles(azimuth_deg, 15); }

// The waves that are well worth their place.
std::vector<Wave> Strong(PlantedWaves& planted) {
  std::vector<Wave> waves = planted.waves();
  std::erase_if(waves,
                [&](const Wave& wave) { return wave.gain < 3 * planted.tracker.mixture().WorthwhileGain(); });
  return waves;
}

TEST(Tracker, AWaveIsBornForEachSourceAndDiesAfterIt) {
  PlantedWaves planted;
  planted.Track({}, 10);
  EXPECT_THAT(Strong(planted), SizeIs(0));
  planted.Track({At(40), At(130), At(250)}, 4);
  EXPECT_THAT(Strong(planted), SizeIs(3));
  planted.Track({At(130)}, planted.plan.memory_intervals + 3);
  ASSERT_THAT(Strong(planted), SizeIs(1));
  EXPECT_LT(AngleBetweenDeg(Strong(planted)[0].direction, At(130)), 1);
}

TEST(Tracker, OneWaveFollowsASourceThatSpeedsUpAndSlowsDown) {
  PlantedWaves planted;
  for (int step = -40; step <= 40; ++step) {
    const Vec3 truth = At(90 + Degrees(std::atan(0.12 * step)));  // 69 degrees a second at the fastest.
    planted.Track({truth}, 1);
    if (step < -35) continue;
    ASSERT_EQ(Strong(planted).at(0).serial, 1U) << step;
    EXPECT_LT(AngleBetweenDeg(Strong(planted)[0].direction, truth), 8) << step;
  }
}

TEST(Tracker, AWaveLeapsWithASteadySound) {
  PlantedWaves planted;
  planted.Track({At(40)}, 15);
  planted.Track({At(150)}, 3);
  ASSERT_THAT(Strong(planted), SizeIs(1));
  EXPECT_EQ(Strong(planted)[0].serial, 1U);
  EXPECT_LT(AngleBetweenDeg(Strong(planted)[0].direction, At(150)), 2);
}

TEST(Tracker, ALouderSoundFromElsewhereIsAnotherWave) {
  PlantedWaves planted;
  planted.Track({At(40)}, 15);
  planted.power = 10;
  planted.Track({At(150)}, 3);
  ASSERT_THAT(Strong(planted), SizeIs(2));
  EXPECT_LT(AngleBetweenDeg(Strong(planted)[0].direction, At(40)), 2);
}

TEST(Tracker, NoWaveLeapsWhileAnotherStaysWhereItWas) {
  PlantedWaves planted;
  planted.Track({At(40), At(260)}, 15);
  planted.Track({At(150), At(260)}, 3);
  EXPECT_THAT(Strong(planted), SizeIs(3));
}

}  // namespace
}  // namespace pelorus::test
