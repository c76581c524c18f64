#include "pelorus/separation.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/tensor/linalg.h"
#include "pelorus/analysis.h"
#include "tests/core/tensor/synthetic/synthetic.h"

namespace pelorus::tensor {
namespace {

using synthetic::Mixtures;
using synthetic::RandomMixtures;

TEST(CovarianceTensors, AreTheMeansOverOverlappingFrames) {
  Random random(1);
  const Signals signals{random.Normal(2, 23), random.Normal(3, 23), random.Normal(1, 23)};
  const CoupledTensors tensors = CovarianceTensors(signals, {.frame_samples = 8, .reach = 1});
  EXPECT_EQ(tensors.pairs().size(), 5);
  EXPECT_EQ(tensors.Find(0, 2), -1);
  const Matrix& slices = tensors.pairs()[tensors.Find(0, 1)].slices;
  ASSERT_EQ(slices.cols(), 4);
  Complex sum = 0;
  for (int t = 12; t < 20; ++t) sum += signals[0](1, t) * std::conj(signals[1](2, t));
  EXPECT_LT(std::abs(slices(1 + 2 * 2, 3) - sum / 8.0), 1e-14);
}

TEST(Separate, GivesAlignedMixingAndTheSourcesWhereTheyAreDetermined) {
  Random random(2);
  const Mixtures mixtures = RandomMixtures({5, 3, 4}, 4, 8000, 50, random);
  const Separation found = Separate(mixtures.signals, {.solver = {.rank = 4}, .framing = {400}});
  EXPECT_LT(FactorError(mixtures.truth, found.mixing), 2e-3);
  const std::vector<int> order = MatchColumns(mixtures.truth[1], found.mixing[1]);
  EXPECT_EQ(found.sources[1].size(), 0);
  for (const int m : {0, 2}) {
    EXPECT_EQ(MatchColumns(mixtures.truth[m], found.mixing[m]), order);
    EXPECT_EQ(MatchColumns(mixtures.sources[m].transpose(), found.sources[m].transpose()), order);
    EXPECT_LT(FactorError({mixtures.sources[m].transpose()}, {found.sources[m].transpose()}), 0.01);
    EXPECT_LT((Times(found.mixing[m], found.sources[m]) - mixtures.signals[m]).norm(), 0.01);
  }
}

TEST(Separate, WhiteningAndEqualFramesEachLowerTheError) {
  Random random(3);
  double raw = 0, white = 0, equal = 0;
  for (int draw = 0; draw < 20; ++draw) {
    const Mixtures mixtures = RandomMixtures({3, 3, 3}, 3, 1000, 20, random);
    const auto error = [&](bool whiten, bool equalize) {
      const SeparationOptions options{
          .solver = {.rank = 3}, .framing = {50}, .whiten = whiten, .equalize_frames = equalize};
      return FactorError(mixtures.truth, Separate(mixtures.signals, options).mixing);
    };
    raw += error(false, false);
    white += error(true, false);
    equal += error(true, true);
  }
  EXPECT_LT(white, 0.5 * raw);
  EXPECT_LT(equal, white);
}

TEST(Separate, RemovingTheSteadyPartRejectsColouredNoise) {
  Random random(4);
  Mixtures mixtures = RandomMixtures({3, 3, 3}, 3, 40000, 60, random);
  for (Matrix& signal : mixtures.signals) {
    const Matrix hum = Times(random.Normal(3, 1), random.Normal(1, signal.cols()));
    signal += 0.7 / hum.norm() * hum;
  }
  SeparationOptions options{.solver = {.rank = 3}, .framing = {2000}};
  const double kept = FactorError(mixtures.truth, Separate(mixtures.signals, options).mixing);
  options.noise = Noise::kSteady;
  EXPECT_LT(FactorError(mixtures.truth, Separate(mixtures.signals, options).mixing), 0.3 * kept);
}

TEST(Separate, SubtractingWhiteNoiseLowersTheErrorAtLowSnr) {
  Random random(6);
  double ignored = 0, subtracted = 0;
  for (int draw = 0; draw < 10; ++draw) {
    const Mixtures mixtures = RandomMixtures({3, 3, 3}, 3, 1000, 5, random);
    SeparationOptions options{.solver = {.rank = 3}, .framing = {50}};
    subtracted += FactorError(mixtures.truth, Separate(mixtures.signals, options).mixing);
    options.noise = Noise::kIgnore;
    ignored += FactorError(mixtures.truth, Separate(mixtures.signals, options).mixing);
  }
  EXPECT_LT(subtracted, 0.4 * ignored);
}

TEST(Separate, FindsOneSteadySourceAmongVaryingOnes) {
  Random random(7);
  for (int draw = 0; draw < 10; ++draw) {
    Mixtures mixtures = RandomMixtures({4}, 3, 8000, 40, random);
    mixtures.sources[0].row(0) = 0.5 * random.Normal(1, 8000);
    const Signals signals{Times(mixtures.truth[0], mixtures.sources[0]) + 0.1 * random.Normal(4, 8000)};
    EXPECT_LT(
        FactorError(mixtures.truth, Separate(signals, {.solver = {.rank = 3}, .framing = {400}}).mixing),
        0.01);
  }
}

TEST(Separate, CopesWithSilenceAndDeadSensors) {
  Random random(5);
  Mixtures mixtures = RandomMixtures({4, 4, 4}, 3, 4000, 40, random);
  for (int m = 0; m < 3; ++m) {
    mixtures.signals[m].leftCols(600).setZero();
    mixtures.signals[m].row(0).setZero();
    mixtures.truth[m].row(0).setZero();
  }
  const SeparationOptions options{.solver = {.rank = 3}, .framing = {200}};
  EXPECT_LT(FactorError(mixtures.truth, Separate(mixtures.signals, options).mixing), 0.01);
  const Separation silent = Separate(Signals(2, Matrix::Zero(3, 1000)), options);
  EXPECT_TRUE(silent.mixing[0].allFinite());
  EXPECT_EQ(silent.sources[0].norm(), 0);
}

TEST(Separate, NamesWhatIsWrongWithItsInput) {
  const auto expect = [](const Signals& signals, const SeparationOptions& options, const std::string& words) {
    EXPECT_THAT([&] { std::ignore = Separate(signals, options); },
                testing::ThrowsMessage<std::invalid_argument>(testing::HasSubstr(words)));
  };
  expect({}, {}, "signals is empty");
  expect({Matrix::Ones(2, 200), Matrix::Ones(2, 150)}, {}, "signals[1] is 2 x 150");
  expect({Matrix::Ones(200, 2)}, {}, "frame_samples is 100; it must be from 1 to the signals' 2 columns");
  expect({Matrix::Constant(2, 200, INFINITY)}, {}, "NaN or infinity");
  expect({Matrix::Constant(2, 200, 1e200)}, {}, "scale it to between");
  expect({Matrix::Ones(2, 200)}, {.whitening_floor = 0}, "whitening_floor is 0");
  expect({Matrix::Ones(2, 900)}, {.solver = {.rank = 3}}, "rank 3 is beyond 2");
}

TEST(DecomposeCovariances, MatchesSeparateAndDescribesTheTensorsAsGiven) {
  Random random(8);
  const Mixtures mixtures = RandomMixtures({3, 4, 3}, 4, 2000, 20, random);
  const SeparationOptions options{.solver = {.rank = 4}, .framing = {100}};
  const CoupledTensors tensors = CovarianceTensors(mixtures.signals, options.framing);
  const Decomposition found = DecomposeCovariances(tensors, options);
  EXPECT_LT(FactorError(mixtures.truth, found.factors), 0.01);
  EXPECT_LT(FactorError(Separate(mixtures.signals, options).mixing, found.factors), 1e-4);
  EXPECT_NEAR(found.summary.relative_error, synthetic::RelativeError(tensors, found), 1e-9);
  EXPECT_NE(found.summary.start, Start::kGiven);
}

// The error of the sources of each set, after the best order and scales.
double SourceError(const Signals& truth, const Signals& found) {
  const auto transposed = [](Signals signals) {
    for (Matrix& signal : signals) signal.transposeInPlace();
    return signals;
  };
  return FactorError(transposed(truth), transposed(found));
}

TEST(EstimateSources, OtherSetsHelpWhereSourcesOutnumberSensors) {
  Random random(9);
  // Five sets make two groups, and 2030 samples no whole number of frames.
  const Mixtures mixtures = RandomMixtures({3, 3, 3, 3, 3}, 4, 2030, 30, random);
  Signals fixed;
  for (int m = 0; m < 5; ++m) {
    const Matrix& a = mixtures.truth[m];
    fixed.push_back(AdjointTimes(a, LeastSquares(TimesAdjoint(a, a), mixtures.signals[m])));
  }
  const Signals together = EstimateSources(mixtures.signals, mixtures.truth, {100});
  const double alone =
      SourceError(mixtures.sources, EstimateSources(mixtures.signals, mixtures.truth, {.reach = 0}));
  EXPECT_LT(alone, SourceError(mixtures.sources, fixed));
  EXPECT_LT(SourceError(mixtures.sources, together), 0.7 * alone);
  for (int m = 0; m < 5; ++m) {
    const Matrix residual = Times(mixtures.truth[m], together[m]) - mixtures.signals[m];
    EXPECT_LT(residual.norm(), 0.05 * mixtures.signals[m].norm());
    EXPECT_LT(residual.rightCols(10).norm(), 0.1 * mixtures.signals[m].rightCols(10).norm());
  }
}

TEST(EstimateSources, KeepsSilenceAndIsLeastSquaresWhereThatIsDetermined) {
  Random random(10);
  Mixtures mixtures = RandomMixtures({3, 5}, 4, 2000, 30, random);
  mixtures.signals[0].leftCols(400).setZero();
  const Separation found = Separate(mixtures.signals, {.solver = {.rank = 4}});
  const Signals sources = EstimateSources(mixtures.signals, found.mixing, {});
  EXPECT_TRUE(sources[0].allFinite());
  EXPECT_EQ(sources[0].leftCols(300).norm(), 0);
  EXPECT_GT(sources[0].norm(), 0);
  EXPECT_EQ(sources[1], found.sources[1]);
}

TEST(EstimateSources, NamesWhatIsWrongWithTheMixing) {
  const auto expect = [](const Factors& mixing, const std::string& words) {
    EXPECT_THAT([&] { std::ignore = EstimateSources(Signals(2, Matrix::Ones(2, 200)), mixing, {}); },
                testing::ThrowsMessage<std::invalid_argument>(testing::HasSubstr(words)));
  };
  expect({Matrix::Ones(2, 3)}, "one for each of the 2 sets");
  expect({Matrix::Ones(2, 3), Matrix::Ones(3, 3)}, "mixing[1] is 3 x 3");
  expect({Matrix::Ones(2, 3), Matrix::Ones(2, 2)}, "mixing[1] is 2 x 2");
  expect(Factors(2, Matrix::Constant(2, 3, NAN)), "NaN or infinity");
}

}  // namespace
}  // namespace pelorus::tensor
