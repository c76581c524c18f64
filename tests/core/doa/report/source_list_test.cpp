#include "core/doa/report/source_list.h"

#include <gmock/gmock.h>

#include "tests/core/doa/planted_waves.h"

namespace pelorus::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

Candidate Tested(std::uint64_t serial, double azimuth_deg, double confidence, bool sounding = true) {
  Candidate candidate;
  candidate.direction = DirectionFromAngles(azimuth_deg, 0);
  candidate.serial = serial;
  candidate.confidence = confidence;
  candidate.sounding = sounding;
  return candidate;
}

class Lister {
 public:
  explicit Lister(const Tuning& tuning = {}) : planted_(tuning), list_(planted_.matcher) {}

  // The ids that are listed once the candidates have been the same for so long.
  std::vector<std::uint64_t> After(double seconds, const std::vector<Candidate>& candidates) {
    for (int step = 0; step < std::lround(10 * seconds); ++step) list_.Update(candidates, 0.1 * ++steps_);
    list_.CopyTo(sources);
    std::vector<std::uint64_t> ids(sources.size());
    std::ranges::transform(sources, ids.begin(), &Source::id);
    return ids;
  }

  std::vector<Source> sources;

 private:
  PlantedWaves planted_;
  SourceList list_;
  int steps_ = 0;
};

TEST(SourceList, TheUserSetsTheBar) {
  const std::vector<Candidate> candidates = {Tested(1, 0, 0.3), Tested(2, 90, 0.9), Tested(3, 180, 0.7)};
  Tuning tuning;
  EXPECT_EQ(Lister(tuning).After(1, candidates).size(), 2U);
  tuning.min_confidence = 0.8;
  EXPECT_EQ(Lister(tuning).After(1, candidates).size(), 1U);
  tuning.min_confidence = 0.2;
  EXPECT_EQ(Lister(tuning).After(1, candidates).size(), 3U);
}

TEST(SourceList, ACountTakesTheLikeliest) {
  Tuning tuning;
  tuning.sources = 2;
  Lister lister(tuning);
  ASSERT_THAT(lister.After(1, {Tested(1, 0, 0.1), Tested(2, 90, 0.9), Tested(3, 180, 0.3)}),
              ElementsAre(1, 2));
  EXPECT_NEAR(lister.sources[0].azimuth_deg, 90, 1e-6);
  EXPECT_NEAR(lister.sources[1].azimuth_deg, 180, 1e-6);
}

TEST(SourceList, APausedSourceIsHeldAsItWasLastHeard) {
  Tuning tuning;
  tuning.hold_s = 5;
  Lister lister(tuning);
  lister.After(1, {Tested(1, 40, 0.9)});
  lister.After(2, {Tested(1, 47, 0.9, false)});
  ASSERT_THAT(lister.After(2.5, {}), ElementsAre(1));
  EXPECT_FALSE(lister.sources[0].active);
  EXPECT_NEAR(lister.sources[0].azimuth_deg, 40, 1e-6);
  EXPECT_THAT(lister.After(0.6, {}), IsEmpty());
}

TEST(SourceList, WhatTurnsOutToBeNoSourceIsNotHeld) {
  Lister lister;
  EXPECT_THAT(lister.After(0.2, {Tested(1, 40, 0.7)}), ElementsAre(1));
  EXPECT_THAT(lister.After(0.1, {Tested(1, 40, 0.1)}), IsEmpty());
}

TEST(SourceList, AnIdReturnsWithItsSourceForAMinute) {
  Lister lister;
  lister.After(1, {Tested(1, 40, 0.9)});
  EXPECT_THAT(lister.After(30, {Tested(2, 200, 0.9)}), ElementsAre(2));
  EXPECT_THAT(lister.After(3, {Tested(3, 45, 0.9)}), ElementsAre(1));
  lister.After(90, {});
  EXPECT_THAT(lister.After(1, {Tested(4, 45, 0.9)}), ElementsAre(3));
}

}  // namespace
}  // namespace pelorus::test
