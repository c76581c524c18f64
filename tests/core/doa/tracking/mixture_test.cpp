#include <gtest/gtest.h>

#include <algorithm>

#include "tests/core/doa/planted_waves.h"

namespace pelorus::test {
namespace {

class StillMixture : public testing::Test {
 protected:
  void Observe(const std::vector<Vec3>& sources) {
    for (int entry = 0; entry < 8; ++entry) planted.Observe(sources, mixture);
  }

  PlantedWaves planted;
  Mixture mixture{planted.matcher, 8, 0};
  const Vec3 first = DirectionFromAngles(70, 20);
  const Vec3 second = DirectionFromAngles(200, -10);
};

TEST_F(StillMixture, WavesClimbToTheirSourcesAndClaimTheirComponents) {
  Observe({first, second});
  mixture.Add(DirectionFromAngles(76, 15), 5);
  mixture.Add(DirectionFromAngles(194, -5), 5);
  mixture.RefineAll(10);
  EXPECT_LT(AngleBetweenDeg(mixture.waves()[0].direction, first), 0.5);
  EXPECT_LT(AngleBetweenDeg(mixture.waves()[1].direction, second), 0.5);
  for (const Wave& wave : mixture.waves()) {
    // Its own quarter, and some of the strays that happen to be near.
    EXPECT_GT(wave.claim / mixture.total_weight(), 0.25);
    EXPECT_LT(wave.claim / mixture.total_weight(), 0.5);
    EXPECT_GT(wave.gain, 10 * mixture.WorthwhileGain());
    EXPECT_EQ(Norm(wave.velocity), 0);
  }
}

TEST_F(StillMixture, AComponentCountsOnce) {
  Observe({first});
  mixture.Add(first, 5);
  const double alone = mixture.waves()[0].gain;
  mixture.Add(first, 1);
  EXPECT_TRUE(mixture.HasTwin(mixture.waves()[1]));
  EXPECT_LT(mixture.waves()[1].gain, 0.02 * alone);
}

TEST_F(StillMixture, NoOtherDirectionIsWorthAWaveOnceTheSourceHasOne) {
  Observe({first});
  const std::vector<Place> grid = mixture.ProposalGrid();
  const auto best_gain = [&] {
    std::vector<float> gains(grid.size());
    for (int back = 0; back < mixture.size(); ++back) mixture.ScanEntry(back, grid, 1, gains);
    return std::ranges::max(gains);
  };
  EXPECT_GT(best_gain(), 10 * mixture.WorthwhileGain());
  mixture.Add(first, 10);
  EXPECT_LT(best_gain(), mixture.WorthwhileGain());
}

TEST_F(StillMixture, ScansOfSamplesAverageToTheScanOfAll) {
  Observe({first, second});
  mixture.Add(first, 10);
  const std::vector<Place> grid = {second, first, DirectionFromAngles(300, 50)};
  ComponentSample sample(planted.matcher);
  ASSERT_GT(planted.matcher.plan().num_bands * planted.matcher.rank(), 3 * 2 * kLanes);
  std::vector<float> whole(grid.size()), mean(grid.size());
  mixture.ScanEntry(0, grid, 1, whole);
  for (int draw = 0; draw < 200; ++draw) {
    std::vector<float> one(grid.size());
    mixture.ScanNewest(sample, grid, 1, one);
    EXPECT_NEAR(one[0] / whole[0], 1, 0.5);
    for (std::size_t i = 0; i < grid.size(); ++i) mean[i] += one[i] / 200;
  }
  for (std::size_t i = 0; i < grid.size(); ++i) EXPECT_NEAR(mean[i], whole[i], 0.02 * whole[0]) << i;
}

TEST_F(StillMixture, KeptTalliesLeadToTheSamePlace) {
  Observe({first});
  mixture.Add(DirectionFromAngles(73, 17), 1);
  planted.Observe({first}, mixture);
  planted.Observe({first}, mixture);
  for (int round = 0; round < 30; ++round) mixture.Refine(0, 4);
  const Wave followed = mixture.waves()[0];
  mixture.RefineAll(30);
  EXPECT_LT(AngleBetweenDeg(followed.direction, mixture.waves()[0].direction), 0.3);
  EXPECT_NEAR(followed.gain / mixture.waves()[0].gain, 1, 0.05);
}

}  // namespace
}  // namespace pelorus::test
