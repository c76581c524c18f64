#include <algorithm>

#include "tests/core/doa/planted.h"
#include "tests/support/simd_targets.h"

namespace pelorus::test {
namespace {

using WindowKernels = SimdTest;
PELORUS_ON_EVERY_TARGET(WindowKernels);

Complex FrameEntry(const WindowView& view, int pair, int frame, int i, int j, int lane) {
  return EntryOf(view.pairs[pair] + frame * view.FrameStride(pair), view.shape.sensors, pair, i, j, lane);
}

TEST_P(WindowKernels, AFrameIsTwoSlicesAtUnitTrace) {
  constexpr int kSize = 3;
  constexpr FrameShape kShape{kSize};
  const Plan plan = PlanFor(kSize, 2);
  Interval interval(plan);
  interval.seq = 1;
  interval.num_slices = 2;
  interval.slice_snapshots = 5;
  Random random;
  for (int i = 0; i < 2 * plan.num_batches() * kShape.Size(); ++i) {
    for (float& value : interval.Slice(0, 0)[i].band) value = static_cast<float>(random.Uniform(0, 1e-6));
  }
  FrameWindow window(plan);
  window.Absorb(interval);
  ASSERT_EQ(window.Advance(), 1);
  const WindowView view = window.View(1);
  const int frame = window.Slot(0);

  for (int lane = 0; lane < kLanes; ++lane) {
    const auto sum = [&](int pair, int i, int j) {
      return EntryOf(interval.Slice(0, 1) + kShape.PairOffset(pair), kSize, pair, i, j, lane) +
             EntryOf(interval.Slice(1, 1) + kShape.PairOffset(pair), kSize, pair, i, j, lane);
    };
    double trace = 0;
    for (int i = 0; i < kSets * kSize; ++i) trace += sum(i / kSize, i % kSize, i % kSize).real();
    double square_norm = 0;
    for (int pair = 0; pair < kPairs; ++pair) {
      for (int i = 0; i < kSize * kSize; ++i) {
        const Complex expected = sum(pair, i / kSize, i % kSize) / trace;
        EXPECT_LT(std::abs(FrameEntry(view, pair, frame, i / kSize, i % kSize, lane) - expected), 1e-6);
        square_norm += (pair < kSets ? 1 : 2) * std::norm(expected);
      }
    }
    EXPECT_NEAR(view.level[frame].band[lane] / (trace / 10), 1, 1e-5);
    EXPECT_NEAR(view.square_norm[frame].band[lane] / square_norm, 1, 1e-5);
  }
}

TEST_P(WindowKernels, WhitenedTracesAreThoseOfTheMetric) {
  constexpr int kSize = 5;
  const PlantedWindow planted({.sensors = kSize, .noise = 0.05});
  for (int lane = 0; lane < kLanes; ++lane) {
    for (int t = 0; t < planted.view.frames; ++t) {
      Complex trace = 0;
      for (int i = 0; i < kSize * kSize; ++i) {
        const Complex metric = GetComplex(planted.weighting.metric.data(), i, lane);
        for (int set = 0; set < kSets; ++set)
          trace += metric * FrameEntry(planted.view, set, t, i % kSize, i / kSize, lane);
      }
      EXPECT_LT(std::abs(double{planted.weighting.whitened_trace[t].band[lane]} / trace - 1.0), 1e-4);
      EXPECT_GT(planted.weighting.weight[t].band[lane], 0);
    }
  }
}

// With one frame in the window no weighting of frames can matter, and the mean is that frame.
TEST_P(WindowKernels, TheMetricInvertsTheMeanCovariancePlusASmallRidge) {
  constexpr int kSize = 6;
  PlantedWindow planted({.sensors = kSize, .noise = 0.05});
  constexpr int kFrame = 7;
  std::vector<float> taper(planted.view.frames);
  taper[kFrame] = 1;
  planted.view.taper = taper.data();
  Weigh(planted.view, planted.weighting, planted.workspace.data());
  for (int lane = 0; lane < kLanes; ++lane) {
    const auto mean = [&](int i, int j) {
      Complex sum = 0;
      for (int set = 0; set < kSets; ++set) sum += FrameEntry(planted.view, set, kFrame, i, j, lane);
      return sum;
    };
    const auto metric = [&](int i, int j) {
      return Complex(GetComplex(planted.weighting.metric.data(), i * kSize + j, lane));
    };
    const auto product = [&](int i, int j) {
      Complex sum = 0;
      for (int k = 0; k < kSize; ++k) sum += metric(i, k) * mean(k, j);
      return sum;
    };
    const double ridge = ((1.0 - product(0, 0)) / metric(0, 0)).real();
    EXPECT_GT(ridge, 0);
    EXPECT_LT(ridge, 0.1);
    for (int i = 0; i < kSize; ++i) {
      for (int j = 0; j < kSize; ++j) {
        EXPECT_LT(std::abs(product(i, j) + ridge * metric(i, j) - (i == j ? 1.0 : 0.0)), 1e-4);
      }
    }
  }
}

TEST_P(WindowKernels, ReseedGivesAnIdleComponentToANewSource) {
  constexpr int kSize = 6;
  PlantedWindow planted({.sensors = kSize, .noise = 0.001, .late_source = true});
  BandFit fit = planted.Start(0);
  Random random;
  for (int lane = 0; lane < kLanes; ++lane) {
    for (int set = 0; set < kSets; ++set)
      SetVector(fit.factors.data(), (set * fit.rank + 2) * kSize, lane, random.Gaussian(kSize));
  }
  Describe(planted.view, planted.weighting, fit, planted.workspace.data());
  const BandFit before = fit;
  Reseed(planted.view, planted.weighting, fit, planted.workspace.data());
  int found = 0;
  for (int lane = 0; lane < kLanes; ++lane) {
    for (const int busy : {0, 1})
      EXPECT_LT(SineSquared(FactorOf(fit, 1, busy, lane), FactorOf(before, 1, busy, lane)), 1e-10);
    found += SineSquared(FactorOf(fit, 1, 2, lane), planted.Truth(1, 2, lane)) < 0.1 ? 1 : 0;
  }
  EXPECT_GE(found, kLanes / 2);  // In some lanes the newcomer is too quiet. Chance gives 1 in 100,000.
}

}  // namespace
}  // namespace pelorus::test
