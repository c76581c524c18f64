#include "tests/measure/experiments/lib/baselines.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/tensor/linalg.h"
#include "pelorus/analysis.h"
#include "tests/core/tensor/synthetic/synthetic.h"
#include "tests/measure/experiments/lib/wideband.h"

namespace pelorus::experiments {
namespace {

using tensor::FactorError;
using tensor::Random;
namespace synthetic = tensor::synthetic;

constexpr int kFrame = 16;

// Three sets of three sources whose sample statistics are exact: in each frame, different sources lie in
// orthogonal subspaces. Each source is `shared(r)` times a part common to the sets plus a part of its own.
synthetic::Mixtures ExactMixtures(const std::function<double(int)>& shared, bool steady, Random& random) {
  constexpr int kSets = 3, kRank = 3, kFrames = 12;
  synthetic::Mixtures mixtures{synthetic::RandomFactors({3, 4, 5}, kRank, random),
                               {},
                               Signals(kSets, Matrix(kRank, kFrames * kFrame))};
  for (int frame = 0; frame < kFrames; ++frame) {
    const Matrix waves = tensor::Orthonormalized(random.Normal(kFrame, kRank * (kSets + 1))).transpose();
    for (int r = 0; r < kRank; ++r) {
      const double level = steady ? 1 : random.Uniform();
      for (int m = 0; m < kSets; ++m) {
        mixtures.sources[m].row(r).segment(frame * kFrame, kFrame) =
            level * (shared(r) * waves.row(r) + waves.row(kRank * (m + 1) + r));
      }
    }
  }
  for (int m = 0; m < kSets; ++m)
    mixtures.signals.push_back(tensor::Times(mixtures.truth[m], mixtures.sources[m]));
  return mixtures;
}

TEST(Baselines, SobiumAndCpdCSolveExactUnderdeterminedProblemsFromTheirOwnTensors) {
  Random random(1);
  const synthetic::Problem problem = synthetic::RandomProblem({{4, 4, 4}, 9, 12}, random);
  tensor::CoupledTensors autos({4, 4, 4}), crosses({4, 4, 4});
  for (const tensor::Pair& pair : problem.tensors.pairs())
    (pair.m == pair.n ? autos : crosses).Set(pair.m, pair.n, pair.slices);
  EXPECT_LT(FactorError(problem.truth, Sobium(autos, 9, 50)), 1e-18);
  EXPECT_LT(FactorError(problem.truth, CpdC(crosses, 9, 50)), 1e-18);
}

TEST(Baselines, MccaSeparatesSteadySourcesByTheirCorrelationBetweenSets) {
  Random random(2);
  const synthetic::Mixtures mixtures = ExactMixtures([](int r) { return 0.5 + r; }, true, random);
  EXPECT_LT(FactorError(mixtures.truth, Mcca(mixtures.signals, 3)), 1e-20);
}

TEST(Baselines, GojdSeparatesVaryingSourcesThatMccaCannot) {
  Random random(3);
  const synthetic::Mixtures mixtures = ExactMixtures([](int) { return 1.0; }, false, random);
  EXPECT_GT(FactorError(mixtures.truth, Mcca(mixtures.signals, 3)), 1e-3);
  EXPECT_LT(FactorError(mixtures.truth, Gojd(mixtures.signals, 3, {kFrame, kFrame}, 2000)), 1e-10);
}

TEST(Wideband, ALoneSourceHasTheStatedSteeringVectors) {
  Random random(4);
  Layout layout = ThreeSourcesOnAnL();
  layout.directions = {layout.directions[1]};
  Factors principal;
  for (const Matrix& bin : WidebandScene(layout, random).At(60))
    principal.push_back(tensor::DominantSubspace(bin, 1));
  // Not exact: on the slopes of the spectrum, a bin's energy lies off its centre.
  EXPECT_LT(FactorError(Steering(layout), principal), 5e-3);
  EXPECT_LT(AngleErrorsDeg(layout, principal)[0], 1);
}

TEST(Wideband, AngleErrorsAreThoseOfThePlaneWaves) {
  const Layout layout = FiveSourcesOnARing();
  EXPECT_THAT(AngleErrorsDeg(layout, Steering(layout)), testing::Each(testing::Lt(0.01)));
  Layout moved = layout;
  moved.directions[0] = {0, 0};  // From 9 degrees off the z axis on to it.
  EXPECT_NEAR(AngleErrorsDeg(layout, Steering(moved))[0], 9, 0.01);
}

}  // namespace
}  // namespace pelorus::experiments
