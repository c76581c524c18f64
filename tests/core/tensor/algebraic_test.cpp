#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <utility>

#include "core/tensor/detection.h"
#include "pelorus/analysis.h"
#include "tests/core/tensor/synthetic/synthetic.h"

namespace pelorus::tensor {
namespace {

using synthetic::Compose;
using synthetic::Problem;
using synthetic::RandomFactors;
using synthetic::RandomProblem;
using testing::HasSubstr;

constexpr double kExact = 1e-18;

Decomposition Algebraic(const CoupledTensors& tensors, int rank, AlgebraicOptions algebraic = {}) {
  return Decompose(tensors, {.rank = rank, .method = Method::kAlgebraic, .algebraic = algebraic});
}

void ExpectExactOnEveryRoute(const Problem& problem, Start start) {
  const int rank = static_cast<int>(problem.truth[0].cols());
  for (const Triples triples : {Triples::kOne, Triples::kBest, Triples::kAll}) {
    for (const bool simultaneous : {false, true}) {
      SCOPED_TRACE(testing::Message() << "rank " << rank << ", triples " << static_cast<int>(triples));
      const Decomposition found = Algebraic(
          problem.tensors, rank, {.triples = triples, .simultaneous_diagonalization = simultaneous});
      EXPECT_LT(FactorError(problem.truth, found.factors), kExact);
      EXPECT_LT(synthetic::RelativeError(problem.tensors, found), 1e-8);
      EXPECT_EQ(found.summary.start, start);
      EXPECT_TRUE(CheckUniqueness(problem.tensors, found).unique);
    }
  }
}

// The tensors of the given pairs only.
Problem WithPairs(const Problem& problem, const std::vector<std::pair<int, int>>& pairs) {
  Problem result{problem.truth, CoupledTensors(problem.tensors.sensors())};
  for (const auto& [m, n] : pairs)
    result.tensors.Set(m, n, problem.tensors.pairs()[problem.tensors.Find(m, n)].slices);
  return result;
}

TEST(Detection, OmegaIsTheGramMatrixOfAnExplicitGamma) {
  constexpr Index kRows = 3, kP = 4, kQ = 2, kRank = 5;
  Random random(1);
  const Matrix x = Orthonormalized(random.Normal(kRows * kP, kRank));
  const Matrix y = Orthonormalized(random.Normal(kRows * kQ, kRank));
  Matrix gamma(kRows * kRows * kP * kQ, kRank * kRank);
  for (Index row = 0; row < gamma.rows(); ++row) {
    const Index i = row % kRows, j = row / kRows % kRows, p = row / (kRows * kRows) % kP,
                q = row / (kRows * kRows * kP);
    for (Index column = 0; column < gamma.cols(); ++column) {
      const Index s = column / kRank, u = column % kRank;
      gamma(row, column) =
          x(i + kRows * p, s) * y(j + kRows * q, u) - x(j + kRows * p, s) * y(i + kRows * q, u);
    }
  }
  const Matrix expected = AdjointTimes(gamma, gamma), omega = DetectionGram(x, y, kRows);
  for (Index row = 0; row < omega.rows(); ++row) {
    for (Index column = 0; column <= row; ++column)
      ASSERT_LT(std::abs(omega(row, column) - expected(row, column)), 1e-14);
  }
}

TEST(Detection, InverseIterationFindsTheEigendecompositionsKernel) {
  Random random(2);
  for (const int rank : {8, 13}) {  // The second is large enough for LAPACK.
    for (const double noise : {0.0, 0.01, 1.0}) {
      const Problem problem =
          RandomProblem({.sensors = {5, 5, 5}, .rank = rank, .slices = 30, .noise = noise}, random);
      const Matrix x = DominantSubspace(problem.tensors.pairs()[1].slices, rank);
      const Matrix y = DominantSubspace(problem.tensors.pairs()[2].slices, rank);
      const Matrix fast = DetectionKernel(x, y, 5, false), full = DetectionKernel(x, y, 5, true);
      EXPECT_NEAR(AdjointTimes(fast, full).squaredNorm(), rank, 1e-10) << noise;
    }
  }
}

TEST(Algebraic, IsExactWithMoreComponentsThanSensors) {
  Random random(3);
  for (const auto& [sensors, rank] : {std::pair{3, 4}, {3, 5}, {4, 10}, {5, 16}}) {
    ExpectExactOnEveryRoute(RandomProblem({std::vector(3, sensors), rank, rank}, random),
                            Start::kRankOneDetection);
  }
}

TEST(Algebraic, IsExactWhenOverdeterminedEvenWithTwoSlices) {
  Random random(4);
  for (const int rank : {1, 2, 4, 5}) {
    for (const int slices : {2, 40}) {
      ExpectExactOnEveryRoute(RandomProblem({{5, 5, 5}, rank, slices}, random), Start::kOverdetermined);
    }
  }
  const Problem problem = RandomProblem({{4, 4}, 3, 9}, random);
  const Decomposition detected = Algebraic(problem.tensors, 3, {.always_detect = true});
  EXPECT_EQ(detected.summary.start, Start::kRankOneDetection);
  EXPECT_LT(FactorError(problem.truth, detected.factors), kExact);
}

TEST(Algebraic, TakesSetsWithDifferentNumbersOfSensors) {
  Random random(5);
  ExpectExactOnEveryRoute(RandomProblem({{3, 5, 4}, 7, 20}, random), Start::kRankOneDetection);
  ExpectExactOnEveryRoute(RandomProblem({{2, 3, 6, 4}, 8, 20}, random), Start::kRankOneDetection);
  ExpectExactOnEveryRoute(RandomProblem({{6, 2, 1, 5}, 4, 20}, random), Start::kOverdetermined);
}

TEST(Algebraic, IsExactAtMaxRankWhateverTheSensorCounts) {
  Random random(17);
  for (int m = 2; m <= 5; ++m) {
    for (int g = 1; g <= 5; ++g) {
      for (int h = g; h <= 5; ++h) {
        const auto draw = [&](int rank) {
          return WithPairs(RandomProblem({{m, g, h}, rank, 25}, random), {{0, 1}, {0, 2}});
        };
        const int rank = MaxRank(draw(1).tensors);
        const Problem problem = draw(rank);
        EXPECT_LT(FactorError(problem.truth, Algebraic(problem.tensors, rank).factors), 1e-16)
            << "sensors " << m << ", " << g << ", " << h << ", rank " << rank;
      }
    }
  }
}

TEST(Algebraic, TakesAnySetOfPairs) {
  Random random(6);
  ExpectExactOnEveryRoute(RandomProblem({{3, 3, 3, 3, 3, 3}, 5, 12, 1}, random), Start::kRankOneDetection);
  const Problem full = RandomProblem({{4, 4, 4, 4}, 9, 12}, random);
  ExpectExactOnEveryRoute(WithPairs(full, {{0, 1}, {0, 2}, {0, 3}}), Start::kRankOneDetection);
  // Sets that no pair joins are separate problems, here plain CPDs at the limit of Table III.
  ExpectExactOnEveryRoute(WithPairs(full, {{0, 0}, {1, 3}, {2, 2}}), Start::kRankOneDetection);
}

TEST(Algebraic, TakesRealData) {
  Random random(7);
  const auto real = [&](Index rows, Index columns) -> Matrix {
    return random.Normal(rows, columns).real().cast<Complex>();
  };
  for (const int rank : {3, 7, 10}) {
    Problem problem{{real(4, rank), real(4, rank), real(4, rank)}, CoupledTensors({4, 4, 4})};
    for (int m = 0; m < 3; ++m) {
      for (int n = m; n < 3; ++n)
        problem.tensors.Set(m, n, Compose(problem.truth[m], problem.truth[n], real(12, rank)));
    }
    ExpectExactOnEveryRoute(problem, rank <= 4 ? Start::kOverdetermined : Start::kRankOneDetection);
  }
}

TEST(Algebraic, MoreTriplesAndMoreSlicesOfThePencilLowerTheErrorInNoise) {
  Random random(8);
  double gevd = 0, one = 0, best = 0, all = 0;
  for (int draw = 0; draw < 30; ++draw) {
    const Problem problem =
        RandomProblem({.sensors = {4, 4, 4}, .rank = 7, .slices = 30, .noise = 0.03}, random);
    const auto log_error = [&](AlgebraicOptions options) {
      return std::log(FactorError(problem.truth, Algebraic(problem.tensors, 7, options).factors));
    };
    gevd += log_error({.triples = Triples::kOne, .simultaneous_diagonalization = false});
    one += log_error({.triples = Triples::kOne});
    best += log_error({.triples = Triples::kBest});
    all += log_error({.triples = Triples::kAll});
  }
  EXPECT_LT(one, gevd);
  EXPECT_LT(best, one);
  EXPECT_LT(all, best);
}

TEST(Symmetrize, SolvesTheSupplementsCaseOfFourSlicesAndRankSix) {
  Random random(9);
  const Factors truth = RandomFactors({4, 4, 4}, 6, random);
  std::vector<Pair> pairs;
  CoupledTensors upper_half({4, 4, 4});
  for (int m = 0; m < 3; ++m) {
    for (int n = 0; n < 3; ++n) {
      pairs.push_back({m, n, Compose(truth[m], truth[n], random.Normal(4, 6))});
      if (m <= n) upper_half.Set(m, n, pairs.back().slices);
    }
  }
  EXPECT_EQ(MaxRank(upper_half), 4);
  const CoupledTensors tensors = Symmetrize({4, 4, 4}, pairs);
  for (const Pair& pair : tensors.pairs()) EXPECT_EQ(pair.slices.cols(), 8);
  ExpectExactOnEveryRoute({truth, tensors}, Start::kRankOneDetection);
}

TEST(Symmetrize, LeavesSymmetricTensorsAlone) {
  Random random(10);
  const Problem problem = RandomProblem({{2, 3}, 2, 5}, random);
  std::vector<Pair> pairs = problem.tensors.pairs();
  pairs.insert(pairs.begin(), {1, 0, AdjointSlices(pairs[1].slices, 2)});
  const CoupledTensors tensors = Symmetrize({2, 3}, pairs);
  ASSERT_EQ(tensors.pairs().size(), 3);
  for (const Pair& pair : problem.tensors.pairs()) {
    EXPECT_TRUE(tensors.pairs()[tensors.Find(pair.m, pair.n)].slices == pair.slices);
  }
  pairs.push_back(pairs[0]);
  EXPECT_THROW(std::ignore = Symmetrize({2, 3}, pairs), std::invalid_argument);
}

TEST(Compress, KeepsTheFactorsAndTheEnergy) {
  Random random(11);
  for (const int slices : {7, 50}) {
    for (const double noise : {0.0, 0.5}) {
      const Problem problem =
          RandomProblem({.sensors = {3, 3, 3}, .rank = 5, .slices = slices, .noise = noise}, random);
      const int kept = noise > 0 ? 9 : 5;
      const CoupledTensors small = Compress(problem.tensors, kept);
      for (std::size_t k = 0; k < small.pairs().size(); ++k) {
        EXPECT_EQ(small.pairs()[k].slices.cols(), std::min(kept, slices));
        EXPECT_NEAR(small.pairs()[k].slices.norm() / problem.tensors.pairs()[k].slices.norm(), 1, 1e-12);
      }
      const Options sweeps{.rank = 5, .max_iterations = 3, .line_search = false};
      EXPECT_LT(FactorError(Refine(problem.tensors, problem.truth, sweeps).factors,
                            Refine(small, problem.truth, sweeps).factors),
                kExact);
    }
  }
}

TEST(EstimateRank, FindsTheDropOrSaysThatThereIsNone) {
  Random random(12);
  for (const int rank : {1, 3, 8}) {
    for (const double noise : {0.0, 0.03}) {
      const RankEstimate estimate = EstimateRank(
          RandomProblem({.sensors = {4, 2, 4}, .rank = rank, .slices = 30, .noise = noise}, random).tensors);
      EXPECT_EQ(estimate.rank, rank);
      EXPECT_GT(estimate.gap, 4);
    }
  }
  const RankEstimate hidden = EstimateRank(RandomProblem({{4, 4, 4}, 9, 6}, random).tensors);
  EXPECT_EQ(hidden.rank, 6);
  EXPECT_EQ(hidden.gap, 1);
  CoupledTensors zeros({2});
  zeros.Set(0, 0, Matrix::Zero(4, 3));
  EXPECT_EQ(EstimateRank(zeros).rank, 0);
}

TEST(Uniqueness, TheCountingBoundAgreesWithTheNumericalTest) {
  Random random(13);
  for (int sensors = 2; sensors <= 5; ++sensors) {
    EXPECT_EQ(MaxRank(RandomProblem({{sensors, sensors}, 1, 30}, random).tensors), GenericMaxRank(sensors));
    EXPECT_EQ(MaxRank(RandomProblem({{sensors}, 1, 30}, random).tensors), GenericMaxRank(sensors, false));
  }
  EXPECT_EQ(MaxRank(RandomProblem({{4, 4}, 1, 7}, random).tensors), 7);
}

TEST(Uniqueness, ARankBeyondTheBoundIsRefusedInPlainWords) {
  Random random(14);
  const Problem problem = RandomProblem({{3, 3, 3}, 6, 20}, random);
  EXPECT_THAT([&] { Algebraic(problem.tensors, 6); },
              testing::ThrowsMessage<std::invalid_argument>(HasSubstr("rank 6 is beyond 5")));
  const Decomposition forced =
      Decompose(problem.tensors, {.rank = 6, .max_iterations = 3, .require_uniqueness = false});
  const Uniqueness verdict = CheckUniqueness(problem.tensors, forced);
  EXPECT_FALSE(verdict.unique);
  EXPECT_THAT(verdict.reason, HasSubstr("rank 6 is beyond 5"));
}

TEST(Uniqueness, NoticesFactorsThatBreakTheConditions) {
  Random random(15);
  for (const int rank : {3, 5}) {
    const Problem problem = RandomProblem({{4, 4, 4}, rank, 10}, random);
    const Decomposition found = Algebraic(problem.tensors, rank);
    Decomposition same_profiles = found, same_vectors = found;
    for (Matrix& profile : same_profiles.profiles) profile.col(1) = 2 * profile.col(0);
    EXPECT_THAT(CheckUniqueness(problem.tensors, same_profiles).reason, HasSubstr("vary alike"));
    for (Matrix& factor : same_vectors.factors) factor.col(1) = factor.col(0);
    EXPECT_THAT(CheckUniqueness(problem.tensors, same_vectors).reason, HasSubstr("are dependent"));
    Factors one_too_many = RandomFactors({4, 4, 4}, rank + 1, random);
    for (int m = 0; m < 3; ++m) one_too_many[m].leftCols(rank) = problem.truth[m];
    EXPECT_FALSE(
        CheckUniqueness(problem.tensors, Refine(problem.tensors, one_too_many, {.rank = rank + 1})).unique);
  }
}

TEST(FactorError, IgnoresOrderAndScaleAndPairsOptimally) {
  Random random(16);
  for (int draw = 0; draw < 20; ++draw) {
    const Matrix truth = random.Normal(3, 5), estimate = random.Normal(3, 5);
    Matrix shuffled(3, 5);
    for (int r = 0; r < 5; ++r) shuffled.col((2 * r + draw) % 5) = random.Normal() * truth.col(r);
    EXPECT_LT(FactorError({truth}, {shuffled}), 1e-28);

    const Matrix products = AdjointTimes(truth, UnitColumns(estimate));
    std::vector<int> order{0, 1, 2, 3, 4};
    double most_explained = 0;
    do {
      double explained = 0;
      for (int r = 0; r < 5; ++r) explained += std::norm(products(r, order[r]));
      most_explained = std::max(most_explained, explained);
    } while (std::next_permutation(order.begin(), order.end()));
    EXPECT_NEAR(FactorError({truth}, {estimate}), 1 - most_explained / truth.squaredNorm(), 1e-12);
  }
}

}  // namespace
}  // namespace pelorus::tensor
