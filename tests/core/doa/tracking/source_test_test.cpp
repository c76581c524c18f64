#include "core/doa/tracking/source_test.h"

#include <gtest/gtest.h>

#include <limits>

#include "tests/core/doa/planted_waves.h"

namespace pelorus::test {
namespace {

std::vector<Candidate> Tested(const Mixture& mixture) {
  std::vector<Candidate> candidates;
  EvidenceCollector().Collect(mixture, candidates);
  TestSources(candidates);
  return candidates;
}

TEST(SourceTest, PassesASourceAndFailsAWaveThatFitsChance) {
  PlantedWaves planted;
  planted.Track({DirectionFromAngles(40, 15)}, 15);
  planted.tracker.mixture().Add(DirectionFromAngles(200, 0), 5);
  const std::vector<Candidate> candidates = Tested(planted.tracker.mixture());
  EXPECT_GT(candidates.front().confidence, 0.9);
  EXPECT_TRUE(candidates.front().sounding);
  EXPECT_LT(candidates.back().confidence, 0.1);
}

TEST(SourceTest, TheEvidenceDoesNotDependOnTheLevel) {
  PlantedWaves loud;
  PlantedWaves faint;
  faint.power = 1e-12;
  for (PlantedWaves* planted : {&loud, &faint})
    planted->Track({DirectionFromAngles(40, 15), DirectionFromAngles(160, 0)}, 10);
  const auto expected = AsNumbers(Tested(loud.tracker.mixture()).at(1).evidence);
  const auto found = AsNumbers(Tested(faint.tracker.mixture()).at(1).evidence);
  for (int i = 0; i < kEvidenceSize; ++i) EXPECT_NEAR(found[i], expected[i], 1e-3) << i;
}

TEST(SourceTest, AnyEvidenceGivesAProbability) {
  for (const float wild : {0.0F, 1e30F, -std::numeric_limits<float>::infinity(), std::nanf("")}) {
    std::array<float, kEvidenceSize> numbers;
    numbers.fill(wild);
    Candidate candidate;
    candidate.model_std_deg = 1;
    candidate.evidence = std::bit_cast<Evidence>(numbers);
    TestSources({&candidate, 1});
    EXPECT_TRUE(candidate.confidence >= 0 && candidate.confidence <= 1) << wild;
    EXPECT_TRUE(candidate.std_deg > 0 && candidate.std_deg <= kMaxStdDeg) << wild;
  }
}

}  // namespace
}  // namespace pelorus::test
