#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <fstream>
#include <limits>
#include <sstream>
#include <thread>

#include "core/tensor/algebraic.h"
#include "pelorus/analysis.h"
#include "tests/core/tensor/synthetic/synthetic.h"

namespace pelorus::tensor {
namespace {

using synthetic::Problem;
using synthetic::RandomFactors;
using synthetic::RandomProblem;
using synthetic::RelativeError;
using testing::HasSubstr;

constexpr Method kRefiners[] = {Method::kAls, Method::kNls, Method::kQuasiNewton};

Factors Perturbed(const Factors& factors, double size, Random& random) {
  Factors result = factors;
  for (Matrix& factor : result) factor += size * random.Normal(factor.rows(), factor.cols());
  return result;
}

TEST(LocalModel, GradientMatchesFiniteDifferences) {
  Random random(1);
  const Problem problem = RandomProblem({.sensors = {3, 2, 4}, .rank = 3, .slices = 6, .noise = 0.3}, random);
  const Objective objective(PairTerms(problem.tensors), 0);
  const Factors at = Perturbed(problem.truth, 0.3, random);
  const Factors gradient = LocalModel(objective, objective.Evaluate(at)).gradient();
  constexpr double kStep = 1e-5;
  for (std::size_t m = 0; m < at.size(); ++m) {
    for (Index k = 0; k < at[m].size(); ++k) {
      for (const Complex axis : {Complex(1, 0), Complex(0, 1)}) {
        Factors ahead = at, behind = at;
        ahead[m](k) += kStep * axis;
        behind[m](k) -= kStep * axis;
        const double slope = (objective.Evaluate(ahead).cost - objective.Evaluate(behind).cost) / (2 * kStep);
        EXPECT_NEAR(2 * (std::conj(axis) * gradient[m](k)).real(), slope, 1e-8 * objective.energy());
      }
    }
  }
}

// Where the residual is zero, the Gauss-Newton matrix is the Hessian itself.
TEST(LocalModel, CurvatureMatchesFiniteDifferencesOfTheGradientAtAnExactFit) {
  Random random(2);
  const Problem problem = RandomProblem({{3, 2, 4}, 4, 6}, random);
  const Objective objective(PairTerms(problem.tensors), 0);
  const Factors direction = RandomFactors({3, 2, 4}, 4, random);
  const auto model = [&](double step) {
    return LocalModel(objective, objective.Evaluate(Added(problem.truth, step, direction)));
  };
  constexpr double kStep = 1e-6;
  const Factors expected = Scaled(Added(model(kStep).gradient(), -1, model(-kStep).gradient()), 0.5 / kStep);
  const Factors miss = Added(model(0).Curvature(direction), -1, expected);
  EXPECT_LT(Dot(miss, miss), 1e-12 * Dot(expected, expected));
}

// The sweep as Options::line_search states it, from explicit least-squares problems.
Factors ReferenceSweep(const CoupledTensors& tensors, Factors factors) {
  const int sets = tensors.sets();
  std::vector<std::vector<Pair>> rows(sets);  // T^(m,n) for each m, with both orders of every pair.
  std::vector<std::vector<Matrix>> profiles(sets);
  for (const Pair& pair : tensors.pairs()) {
    rows[pair.m].push_back(pair);
    if (pair.m != pair.n)
      rows[pair.n].push_back({pair.n, pair.m, AdjointSlices(pair.slices, factors[pair.m].rows())});
  }
  for (int m = 0; m < sets; ++m) {
    for (const Pair& pair : rows[m])
      profiles[m].push_back(LeastSquares(KhatriRao(factors[m], factors[pair.n]), pair.slices));
  }
  for (int m = 0; m < sets; ++m) {
    Matrix design(0, factors[m].cols()), data(0, factors[m].rows());
    for (std::size_t k = 0; k < rows[m].size(); ++k) {
      const Matrix more = KhatriRao(factors[rows[m][k].n], profiles[m][k].transpose());
      design.conservativeResize(design.rows() + more.rows(), design.cols());
      data.conservativeResize(design.rows(), data.cols());
      design.bottomRows(more.rows()) = more;
      data.bottomRows(more.rows()) = Reshaped(rows[m][k].slices, factors[m].rows()).adjoint();
    }
    factors[m] = LeastSquares(design, data).adjoint();
  }
  return UnitColumns(factors);
}

TEST(Als, PlainSweepsAreAsDocumented) {
  Random random(3);
  const Problem problem =
      RandomProblem({.sensors = {3, 4, 3}, .rank = 4, .slices = 30, .reach = 1, .noise = 0.3}, random);
  const Factors start = RandomFactors({3, 4, 3}, 4, random);
  Factors expected = start;
  for (int sweeps = 1; sweeps <= 14; ++sweeps) {  // The later counts compress the slices first.
    expected = ReferenceSweep(problem.tensors, expected);
    const Decomposition found = Refine(
        problem.tensors, start, {.rank = 4, .max_iterations = sweeps, .tolerance = 0, .line_search = false});
    const Factors miss = Added(found.factors, -1, expected);
    ASSERT_LT(Dot(miss, miss), 1e-18) << sweeps;
    ASSERT_EQ(found.summary.iterations, sweeps);
    ASSERT_EQ(found.summary.termination, Termination::kIterationLimit);
  }
}

TEST(Als, TheLineSearchSavesIterations) {
  Random random(4);
  int plain = 0, searched = 0;
  for (int draw = 0; draw < 5; ++draw) {
    const Problem problem =
        RandomProblem({.sensors = {3, 3, 3}, .rank = 5, .slices = 9, .noise = 0.01}, random);
    plain += Decompose(problem.tensors, {.rank = 5, .line_search = false}).summary.iterations;
    searched += Decompose(problem.tensors, {.rank = 5}).summary.iterations;
  }
  EXPECT_LT(3 * searched, plain);
}

TEST(Refiners, ReachTheExactAnswerFromNearbyAndKeepTheOrder) {
  Random random(5);
  const Problem problem = RandomProblem({{3, 4, 3}, 5, 9}, random);
  const Factors start = Perturbed(problem.truth, 0.1, random);
  for (const Method method : kRefiners) {
    const Decomposition found = Refine(problem.tensors, start, {.rank = 5, .method = method});
    EXPECT_LT(FactorError(problem.truth, found.factors), 1e-18);
    EXPECT_THAT(MatchColumns(problem.truth[1], found.factors[1]), testing::ElementsAre(0, 1, 2, 3, 4));
    EXPECT_EQ(found.summary.termination, Termination::kConverged);
    EXPECT_EQ(found.summary.start, Start::kGiven);
    EXPECT_LT(found.summary.iterations, method == Method::kNls ? 15 : 200);
  }
}

TEST(Refiners, NeverRaiseTheErrorAndAgreeOnTheMinimum) {
  Random random(6);
  const Problem problem =
      RandomProblem({.sensors = {3, 3, 3}, .rank = 4, .slices = 20, .noise = 0.2}, random);
  const Factors start = Perturbed(problem.truth, 0.3, random);
  const Decomposition reference = Refine(problem.tensors, start, {.rank = 4, .tolerance = 1e-14});
  for (const Method method : kRefiners) {
    double previous = 1;
    for (int iterations = 0; iterations < 10; ++iterations) {
      const Decomposition found =
          Refine(problem.tensors, start, {.rank = 4, .method = method, .max_iterations = iterations});
      EXPECT_NEAR(found.summary.relative_error, RelativeError(problem.tensors, found), 1e-12);
      EXPECT_LE(found.summary.relative_error, previous + 1e-12);
      previous = found.summary.relative_error;
    }
    const Decomposition found =
        Refine(problem.tensors, start, {.rank = 4, .method = method, .tolerance = 1e-14});
    EXPECT_LT(FactorError(reference.factors, found.factors), 1e-10);
    EXPECT_LT(found.summary.relative_error, found.summary.initial_relative_error);
  }
}

TEST(Refiners, SolveAnEasyProblemFromRandomStarts) {
  Random random(7);
  const Problem problem = RandomProblem({{4, 4, 4}, 5, 9}, random);
  for (const Method method : kRefiners) {
    const Decomposition found =
        Decompose(problem.tensors, {.rank = 5, .method = method, .random_starts = 10});
    EXPECT_EQ(found.summary.start, Start::kRandom);
    EXPECT_LT(FactorError(problem.truth, found.factors), 1e-16);
  }
}

TEST(SharedEnvelope, IsExactWhereItHoldsAndLowersTheErrorInNoise) {
  Random random(8);
  synthetic::Shape shape{.sensors = {3, 3, 3}, .rank = 5, .slices = 20, .shared_envelope = true};
  const Problem exact = RandomProblem(shape, random);
  for (const Method method : kRefiners) {
    const Decomposition found = Refine(exact.tensors, Perturbed(exact.truth, 0.05, random),
                                       {.rank = 5, .method = method, .shared_envelope = true});
    EXPECT_LT(FactorError(exact.truth, found.factors), 1e-14);
  }
  shape.noise = 0.2;
  double free = 0, shared = 0;
  for (int draw = 0; draw < 8; ++draw) {
    const Problem problem = RandomProblem(shape, random);
    const Decomposition found = Refine(problem.tensors, problem.truth, {.rank = 5, .shared_envelope = true});
    shared += FactorError(problem.truth, found.factors);
    free += FactorError(problem.truth, Refine(problem.tensors, problem.truth, {.rank = 5}).factors);
    EXPECT_NEAR(found.summary.relative_error, RelativeError(problem.tensors, found), 1e-12);
    EXPECT_LT(FactorError({found.profiles[0]}, {found.profiles[4]}), 1e-20);
  }
  EXPECT_LT(shared, 0.7 * free);
}

CoupledTensors Rescaled(const CoupledTensors& tensors, double scale) {
  CoupledTensors result(tensors.sensors());
  for (const Pair& pair : tensors.pairs()) result.Set(pair.m, pair.n, scale * pair.slices);
  return result;
}

// Bands as a live stream gives them: silent, with a dead set or sensor, or with fewer sources than the rank.
CoupledTensors AwkwardBand(int kind, int sensors, Random& random) {
  const int slices = random.Uniform() < 0.2 ? 1 : 9 + static_cast<int>(40 * random.Uniform());
  const int rank = 1 + static_cast<int>(3 * random.Uniform());
  const Problem problem =
      RandomProblem({std::vector(3, sensors), rank, slices, 1, kind == 0 ? 1.0 : 0.0}, random);
  CoupledTensors tensors = Rescaled(problem.tensors, kind == 1 ? 0 : 1);
  for (Pair pair : problem.tensors.pairs()) {
    if (kind == 2 && pair.n == 2) tensors.Set(pair.m, pair.n, 0 * pair.slices);
    if (kind == 3) tensors.Set(pair.m, pair.n, Matrix::Ones(pair.slices.rows(), slices));
    pair.slices.bottomRows(pair.slices.rows() - 1).setZero();
    if (kind == 4) tensors.Set(pair.m, pair.n, pair.slices);
  }
  return tensors;
}

TEST(Decompose, GivesFiniteUnitColumnsOnDegenerateData) {
  constexpr int kKinds = 6;
  Random random(9);
  for (int draw = 0; draw < 900; ++draw) {
    const auto pick = [&](int count) { return static_cast<int>(count * random.Uniform()); };
    const int sensors = 1 + pick(6);
    const CoupledTensors tensors = AwkwardBand(draw % kKinds, sensors, random);
    const Options options{.rank = 1 + pick(8),
                          .method = static_cast<Method>(pick(4)),
                          .algebraic = {.triples = static_cast<Triples>(pick(3))},
                          .max_iterations = pick(30),
                          .tolerance = 0,
                          .line_search = pick(2) == 0,
                          .shared_envelope = pick(4) == 0,
                          .regularization = pick(3) == 0 ? 0 : 1e-14,
                          .require_uniqueness = false};
    const Decomposition found =
        pick(3) > 0 ? Decompose(tensors, options)
                    : Refine(tensors, Factors(3, pick(2) * Matrix::Ones(sensors, options.rank)), options);
    SCOPED_TRACE(testing::Message() << "draw " << draw);
    ASSERT_LE(found.summary.relative_error, 1 + 1e-6);
    for (const Matrix& profile : found.profiles) ASSERT_TRUE(profile.allFinite());
    for (const Matrix& factor : found.factors) ASSERT_NEAR(factor.squaredNorm(), options.rank, 1e-9);
  }
}

TEST(Decompose, DoesNotDependOnTheScaleOfTheData) {
  Random random(10);
  const Problem problem = RandomProblem({{3, 3, 3}, 5, 9}, random);
  for (const double scale : {1e-300, 1e-30, 1e300}) {
    const CoupledTensors tensors = Rescaled(problem.tensors, scale);
    const Decomposition found = Decompose(tensors, {.rank = 5});
    EXPECT_LT(FactorError(problem.truth, found.factors), 1e-18) << scale;
    EXPECT_TRUE(CheckUniqueness(tensors, found).unique) << scale;
    EXPECT_EQ(EstimateRank(tensors).rank, 5) << scale;
  }
}

TEST(Decompose, GivesTheSameBitsOnEveryThread) {
  Random random(11);
  for (const int rank : {6, 12}) {
    const Problem problem =
        RandomProblem({.sensors = {5, 5, 5}, .rank = rank, .slices = 30, .reach = 1, .noise = 0.1}, random);
    const auto solve = [&] {
      return Decompose(problem.tensors, {.rank = rank, .max_iterations = 5}).factors;
    };
    std::vector<Factors> results(4);
    std::vector<std::thread> threads;
    threads.reserve(results.size());
    for (Factors& result : results) threads.emplace_back([&] { result = solve(); });
    for (std::thread& thread : threads) thread.join();
    for (const Factors& result : results) EXPECT_TRUE(result == results[0]);
  }
}

[[noreturn]] void SolveAndExitWithWhetherOpenBlasIsMapped() {
  Random random(12);
  const Problem problem =
      RandomProblem({.sensors = {8, 8, 8}, .rank = 8, .slices = 200, .reach = 1, .noise = 0.1}, random);
  std::ignore = Decompose(problem.tensors, {.rank = 11, .max_iterations = 3});
  std::ostringstream maps;
  maps << std::ifstream("/proc/self/maps").rdbuf();
  std::_Exit(maps.str().find("openblas") == std::string::npos ? 0 : 1);
}

TEST(DecomposeDeathTest, SmallProblemsNeverLoadOpenBlas) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");  // A fresh process, in which no other test has run.
  EXPECT_EXIT(SolveAndExitWithWhetherOpenBlasIsMapped(), testing::ExitedWithCode(0), "");
}

TEST(Decompose, NamesWhatIsWrongWithItsInput) {
  Random random(13);
  const Problem problem = RandomProblem({{3, 2}, 2, 4}, random);
  const auto expect = [](const std::function<void()>& call, const std::string& words) {
    EXPECT_THAT(call, testing::ThrowsMessage<std::invalid_argument>(HasSubstr(words)));
  };
  CoupledTensors tensors({3, 2});
  expect([] { CoupledTensors({3, 0}); }, "set 1 has 0 sensors");
  expect([&] { tensors.Set(0, 2, Matrix::Ones(6, 1)); }, "pair (0, 2) is outside the 2 sets");
  expect([&] { tensors.Set(0, 1, Matrix::Ones(9, 1)); }, "give it 6 rows");
  expect([&] { tensors.Set(0, 1, Matrix::Constant(6, 1, std::numeric_limits<double>::quiet_NaN())); }, "NaN");
  tensors.Set(0, 0, Matrix::Ones(9, 1));
  expect([&] { std::ignore = Decompose(tensors, {}); }, "set 1 is in no pair");
  tensors.Set(1, 1, Matrix::Ones(4, 2));
  expect([&] { std::ignore = Decompose(tensors, {.shared_envelope = true}); },
         "has 2 slices and the first has 1");
  expect([&] { std::ignore = Decompose(problem.tensors, {.rank = 0}); }, "rank is 0");
  expect([&] { std::ignore = Decompose(problem.tensors, {.tolerance = -1}); }, "tolerance is -1");
  expect([&] { std::ignore = Refine(problem.tensors, problem.truth, {.rank = 1}); }, "start[0] is 3 x 2");
}

}  // namespace
}  // namespace pelorus::tensor
