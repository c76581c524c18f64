#include "pelorus/dccpd.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/tensor/algebraic.h"
#include "core/tensor/random.h"
#include "core/tensor/refiners.h"
#include "core/tensor/require.h"
#include "core/tensor/routes.h"

namespace pelorus::tensor {
namespace {

void CheckEverySetIsPaired(const CoupledTensors& tensors) {
  for (int m = 0; m < tensors.sets(); ++m) {
    const auto holds = [m](const Pair& pair) { return pair.m == m || pair.n == m; };
    Require(std::any_of(tensors.pairs().begin(), tensors.pairs().end(), holds), "set ", m,
            " is in no pair; give it a tensor or leave it out");
  }
}

int HighestRank(const CoupledTensors& tensors, int limit) {
  int highest = limit;
  for (const Group& group : SplitIntoGroups(tensors)) {
    highest = std::min(highest, HighestRoutedRank(group.tensors, limit));
  }
  return highest;
}

void CheckOptions(const CoupledTensors& tensors, const Options& options) {
  CheckEverySetIsPaired(tensors);
  Require(options.rank >= 1, "rank is ", options.rank, "; it must be at least 1");
  Require(options.max_iterations >= 0, "max_iterations is ", options.max_iterations,
          "; it must be 0 or more");
  Require(options.random_starts >= 0, "random_starts is ", options.random_starts, "; it must be 0 or more");
  Require(options.tolerance >= 0, "tolerance is ", options.tolerance, "; it must be 0 or more");
  Require(options.regularization >= 0 && options.regularization <= 1, "regularization is ",
          options.regularization, "; it must be from 0 to 1");
  Require(options.algebraic.max_triples >= 1, "max_triples is ", options.algebraic.max_triples,
          "; it must be at least 1");
  const Index slices = tensors.pairs()[0].slices.cols();
  for (const Pair& pair : tensors.pairs()) {
    Require(!options.shared_envelope || pair.slices.cols() == slices,
            "shared_envelope needs the same frames ", "in every tensor, but pair (", pair.m, ", ", pair.n,
            ") has ", pair.slices.cols(), " slices and the first has ", slices);
  }
  if (options.require_uniqueness && HighestRank(tensors, options.rank) < options.rank) {
    Require(false, "rank ", options.rank, " is beyond ", MaxRank(tensors),
            ", the highest for which a unique decomposition of tensors of these shapes is guaranteed; ",
            "lower the rank, add sensors or slices, or switch the uniqueness check off");
  }
}

// The tensors, scaled by a power of two so that no square overflows or vanishes.
struct ScaledTensors {
  explicit ScaledTensors(const CoupledTensors& original) : tensors(original.sensors()) {
    constexpr int kMaxExponent = 1020;
    double largest = 0;
    for (const Pair& pair : original.pairs()) {
      largest = std::max(
          {largest, pair.slices.real().cwiseAbs().maxCoeff(), pair.slices.imag().cwiseAbs().maxCoeff()});
    }
    if (largest > 0) unit = std::ldexp(1.0, std::clamp(std::ilogb(largest), -kMaxExponent, kMaxExponent));
    for (const Pair& pair : original.pairs()) tensors.Set(pair.m, pair.n, (1 / unit) * pair.slices);
  }

  CoupledTensors tensors;
  double unit = 1;
};

// Unit columns, with random ones in place of those that have no direction.
Factors Usable(Factors factors, std::uint64_t seed) {
  Random random(seed);
  for (Matrix& factor : factors) {
    for (Index r = 0; r < factor.cols(); ++r) {
      if (!std::isnormal(factor.col(r).squaredNorm())) factor.col(r) = random.Normal(factor.rows(), 1);
    }
  }
  return UnitColumns(std::move(factors));
}

// Shared envelopes span one real R-dimensional space over the slices. All tensors together estimate it far
// better than each alone, so projecting on it removes much of the noise before the algebraic step.
CoupledTensors OnCommonEnvelopes(const CoupledTensors& tensors, Index rank) {
  Index entries = 0;
  for (const Pair& pair : tensors.pairs()) entries += pair.slices.rows();
  Matrix parts(tensors.pairs()[0].slices.cols(), 2 * entries);
  if (rank >= std::min(parts.rows(), parts.cols())) return tensors;
  Index column = 0;
  for (const Term& term : PairTerms(tensors)) {
    const Matrix weighted = std::sqrt(term.weight) * term.slices.transpose();
    parts.middleCols(column, 2 * weighted.cols()) << weighted.real().cast<Complex>(),
        weighted.imag().cast<Complex>();
    column += 2 * weighted.cols();
  }
  const Matrix basis = DominantSubspace(parts, rank);
  CoupledTensors projected(tensors.sensors());
  for (const Pair& pair : tensors.pairs()) projected.Set(pair.m, pair.n, Times(pair.slices, basis));
  return projected;
}

Progress RunMethod(const Objective& objective, const Options& options, int max_iterations, Fit& fit) {
  const StopRule stop{max_iterations, options.tolerance};
  if (options.method == Method::kNls) return RunNls(objective, stop, fit);
  if (options.method == Method::kQuasiNewton) return RunQuasiNewton(objective, stop, fit);
  return RunAls(objective, stop, options.line_search, fit);
}

// The unconstrained cost sees the slices only through their Gram matrix, so N_m N_n of them say everything.
Objective FreeObjective(const CoupledTensors& tensors, const Options& options) {
  std::vector<Term> terms = PairTerms(tensors);
  for (Term& term : terms) {
    const Index rows = term.slices.rows();
    const bool pays = term.slices.cols() > rows && Index{options.max_iterations} * options.rank > 4 * rows;
    if (pays) term.slices = Times(term.slices, Orthonormalized(term.slices.adjoint()));
  }
  return {std::move(terms), options.regularization};
}

Factors BestRandomStart(const CoupledTensors& tensors, const Options& options) {
  constexpr int kTrialIterations = 10;
  const Objective objective = FreeObjective(tensors, options);
  Random random(options.seed);
  Fit best;
  for (int attempt = 0; attempt < options.random_starts; ++attempt) {
    Factors factors;
    for (const int sensors : tensors.sensors())
      factors.push_back(UnitColumns(random.Normal(sensors, options.rank)));
    Fit fit = objective.Evaluate(std::move(factors));
    RunMethod(objective, options, kTrialIterations, fit);
    if (attempt == 0 || fit.cost < best.cost) best = std::move(fit);
  }
  return best.factors;
}

Decomposition Finish(const ScaledTensors& scaled, Factors start, Start origin, const Options& options) {
  const Objective whole(PairTerms(scaled.tensors), options.regularization, options.shared_envelope);
  const auto relative_error = [&](const Fit& fit) {
    return whole.energy() > 0 ? std::sqrt(fit.cost / whole.energy()) : 0.0;
  };
  Fit fit = whole.Evaluate(Usable(std::move(start), options.seed));
  Summary summary{.start = origin, .initial_relative_error = relative_error(fit)};
  if (options.method != Method::kAlgebraic && options.max_iterations > 0) {
    Progress progress;
    if (!options.shared_envelope || options.method != Method::kAls) {
      const Objective free = FreeObjective(scaled.tensors, options);
      fit = free.Evaluate(std::move(fit.factors));
      progress = RunMethod(free, options, options.max_iterations, fit);
      summary.iterations = progress.iterations;
      fit = whole.Evaluate(std::move(fit.factors));
    }
    if (options.shared_envelope) {
      progress = RunAls(whole, {options.max_iterations, options.tolerance}, options.line_search, fit);
      summary.iterations += progress.iterations;
    }
    summary.termination = progress.converged ? Termination::kConverged : Termination::kIterationLimit;
  }
  summary.relative_error = relative_error(fit);
  Decomposition result{std::move(fit.factors), {}, summary};
  for (const Matrix& profile : fit.profiles) result.profiles.emplace_back(scaled.unit * profile.transpose());
  return result;
}

}  // namespace

Decomposition Decompose(const CoupledTensors& tensors, const Options& options) {
  CheckOptions(tensors, options);
  Require(options.random_starts == 0 || options.method != Method::kAlgebraic, "random_starts is ",
          options.random_starts,
          ", but the algebraic method takes no start; set it to 0 or choose another method");
  const ScaledTensors scaled(tensors);
  if (options.random_starts > 0) {
    return Finish(scaled, BestRandomStart(scaled.tensors, options), Start::kRandom, options);
  }
  AlgebraicResult algebraic = SolveAlgebraically(
      options.shared_envelope ? OnCommonEnvelopes(scaled.tensors, options.rank) : scaled.tensors,
      options.rank, options.algebraic);
  return Finish(scaled, std::move(algebraic.factors), algebraic.start, options);
}

Decomposition Refine(const CoupledTensors& tensors, const Factors& start, const Options& options) {
  CheckOptions(tensors, options);
  Require(std::ssize(start) == tensors.sets(), "start has ", start.size(),
          " factors; give one for each of the ", tensors.sets(), " sets");
  for (int m = 0; m < tensors.sets(); ++m) {
    Require(start[m].rows() == tensors.sensors()[m] && start[m].cols() == options.rank, "start[", m, "] is ",
            start[m].rows(), " x ", start[m].cols(), "; it must be sensors x rank, ", tensors.sensors()[m],
            " x ", options.rank);
    Require(start[m].allFinite(), "start[", m, "] holds NaN or infinity; give finite values");
  }
  return Finish(ScaledTensors(tensors), start, Start::kGiven, options);
}

int MaxRank(const CoupledTensors& tensors) {
  CheckEverySetIsPaired(tensors);
  return HighestRank(tensors, std::numeric_limits<int>::max());
}

}  // namespace pelorus::tensor
