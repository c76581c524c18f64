#include <algorithm>
#include <cmath>
#include <tuple>

#include "core/doa/bands/reference_solver.h"
#include "tests/core/doa/planted.h"
#include "tests/support/simd_targets.h"

namespace pelorus::test {
namespace {

using AlsKernels = SimdTest;
PELORUS_ON_EVERY_TARGET(AlsKernels);

void Sweeps(PlantedWindow& planted, BandFit& fit, int count) {
  for (int i = 0; i < count; ++i) Sweep(planted.view, planted.weighting, fit, planted.workspace.data());
}

// The largest sin^2 between the columns of two fits in one lane. NaN wins.
double Distance(const BandFit& a, const BandFit& b, int lane) {
  double worst = 0;
  for (int column = 0; column < kSets * a.rank; ++column) {
    const int set = column / a.rank;
    const double gap =
        SineSquared(FactorOf(a, set, column % a.rank, lane), FactorOf(b, set, column % a.rank, lane));
    if (std::isnan(gap)) return gap;
    worst = std::max(worst, gap);
  }
  return worst;
}

// The shapes reach every block size of the matrix product, and more components than sensors.
TEST_P(AlsKernels, SweepsFollowTheReference) {
  for (const auto& [sensors, rank, step] : {std::tuple{2, 2, 1},
                                            {3, 3, 1},
                                            {4, 4, 1},
                                            {4, 4, 2},
                                            {4, 6, 1},
                                            {5, 1, 1},
                                            {7, 5, 1},
                                            {7, 5, 2},
                                            {8, 4, 1},
                                            {9, 8, 1}}) {
    SCOPED_TRACE(testing::Message() << sensors << " sensors, rank " << rank << ", step " << step);
    PlantedWindow planted({.sensors = sensors, .rank = rank, .noise = 0.05, .ample = step == 2});
    ASSERT_EQ(planted.view.fitted_step, step);
    const BandFit start = planted.Start(0.3);
    BandFit tuned = start;
    Sweeps(planted, tuned, 2);
    // The tuned residual is that of the factors which a sweep starts from.
    BandFit onward = tuned;
    Sweeps(planted, onward, 1);
    BandFit reference = start;
    for (int lane = 0; lane < kLanes; ++lane) {
      RefineBand(planted.view, planted.weighting, lane, Refiner::kAls, 2, reference);
      const double moved = Distance(start, reference, lane);
      EXPECT_LT(Distance(tuned, reference, lane), 1e-4 * moved) << "lane " << lane;
      const double residual = reference.residual.band[lane];
      EXPECT_NEAR(onward.residual.band[lane], residual, 0.01 * residual + 1e-5) << "lane " << lane;
    }
  }
}

TEST_P(AlsKernels, ConvergeOnExactFactorsAtAnyLevel) {
  for (const double level : {1e-20, 1.0, 1e20}) {
    SCOPED_TRACE(level);
    PlantedWindow planted({.level = level});
    const BandFit truth = planted.Start(0);
    BandFit fit = planted.Start(0.1);
    Sweeps(planted, fit, 1);
    const Lane first_movement = fit.movement;
    Sweeps(planted, fit, 40);
    for (int lane = 0; lane < kLanes; ++lane) {
      EXPECT_LT(Distance(fit, truth, lane), 1e-4) << "lane " << lane;
      EXPECT_LT(fit.residual.band[lane], 1e-4);
      EXPECT_GT(first_movement.band[lane], 1e-3);
      EXPECT_LT(fit.movement.band[lane], 1e-5);
    }
  }
}

TEST_P(AlsKernels, DescribeGivesEachComponentsPower) {
  PlantedWindow planted({.sensors = 5, .level = 3e-4});
  BandFit fit = planted.Start(0);
  Describe(planted.view, planted.weighting, fit, planted.workspace.data());
  for (int lane = 0; lane < kLanes; ++lane) {
    double shares = 0;
    for (int r = 0; r < fit.rank; ++r) {
      shares += fit.figures[r].share.band[lane];
      for (int set = 0; set < kSets; ++set) {
        EXPECT_NEAR(fit.figures[r].set_power[set].band[lane] / planted.Power(set, r, lane), 1, 2e-3);
      }
    }
    EXPECT_NEAR(shares, 1, 2e-3);
  }
}

TEST_P(AlsKernels, ASilentBandStaysFiniteAndLeavesTheOthersAlone) {
  constexpr int kSilent = 5;
  PlantedWindow full({.noise = 0.05});
  PlantedWindow holed({.noise = 0.05, .silent_lane = kSilent});
  BandFit full_fit = full.Start(0.3);
  BandFit holed_fit = full_fit;
  Sweeps(full, full_fit, 3);
  Sweeps(holed, holed_fit, 3);
  Describe(holed.view, holed.weighting, holed_fit, holed.workspace.data());
  for (int lane = 0; lane < kLanes; ++lane) {
    if (lane == kSilent) continue;
    EXPECT_LT(Distance(full_fit, holed_fit, lane), 1e-12);
  }
  for (const Lane& element : holed_fit.factors) EXPECT_TRUE(std::isfinite(element.band[kSilent]));
  EXPECT_EQ(holed_fit.residual.band[kSilent], 0);
  for (const ComponentFigures& figures : holed_fit.figures) EXPECT_EQ(figures.energy.band[kSilent], 0);
}

TEST_P(AlsKernels, EqualColumnsStayFinite) {
  PlantedWindow planted({.noise = 0.05});
  BandFit fit = planted.Start(0);
  for (Lane& element : fit.factors) std::ranges::fill(element.band, 1);
  Sweeps(planted, fit, 3);
  for (const Lane& element : fit.factors) {
    for (const float value : element.band) ASSERT_TRUE(std::isfinite(value));
  }
}

}  // namespace
}  // namespace pelorus::test
