#include "core/tensor/algebraic.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/tensor/detection.h"
#include "core/tensor/diagonalize.h"
#include "core/tensor/routes.h"

namespace pelorus::tensor {
namespace {

// Column r is the dominant left singular vector of the matrix, with `rows` rows, in column r of `slices`.
Matrix LeftVectors(const Matrix& slices, Index rows) {
  Matrix vectors(rows, slices.cols());
  for (Index r = 0; r < slices.cols(); ++r) {
    const Matrix slice = Reshaped(slices.col(r), rows);
    vectors.col(r) = HermitianEigen(TimesAdjoint(slice, slice)).vectors.col(rows - 1);
  }
  return vectors;
}

Matrix Stacked(const Matrix& top, const Matrix& bottom) {
  if (top.size() == 0) return bottom;
  Matrix result(top.rows() + bottom.rows(), bottom.cols());
  result << top, bottom;
  return result;
}

// Solves one connected group, and keeps what several routes share.
class GroupSolver {
 public:
  GroupSolver(const CoupledTensors& tensors, int rank, const AlgebraicOptions& options)
      : tensors_(tensors), rank_(rank), options_(options), bases_(tensors.pairs().size()) {}

  AlgebraicResult Solve() {
    int limit = options_.triples == Triples::kOne ? 1 : options_.max_triples;
    if (options_.triples == Triples::kAll) limit = std::numeric_limits<int>::max();
    if (!options_.always_detect) routes_ = OverdeterminedRoutes(tensors_, rank_, limit);
    if (routes_.empty()) routes_ = DetectionRoutes(tensors_, rank_, limit);
    if (routes_.empty()) routes_ = OverdeterminedRoutes(tensors_, rank_, limit);
    kernels_.resize(routes_.size());
    const bool overdetermined = routes_[0].overdetermined;
    const Start start = overdetermined ? Start::kOverdetermined : Start::kRankOneDetection;
    if (routes_.size() == 1) return {Follow(0), start};

    const Objective objective(PairTerms(tensors_), 1e-14);
    Fit best = objective.Evaluate(Follow(0));
    for (std::size_t k = 1; k < std::min<std::size_t>(routes_.size(), options_.max_triples); ++k) {
      Fit fit = objective.Evaluate(Follow(k));
      if (fit.cost < best.cost) best = std::move(fit);
    }
    if (options_.triples == Triples::kBest) return {best.factors, start};
    const Fit all = objective.Evaluate(overdetermined ? DiagonalizeAllPairs(best.factors)
                                                      : CombineAllTriples(best.factors));
    // A triple that breaks the conditions of Theorem 2 spoils the combination, though the others are sound.
    constexpr double kSpoilt = 4;
    return {all.cost <= kSpoilt * best.cost ? all.factors : best.factors, start};
  }

 private:
  [[nodiscard]] Index Sensors(int m) const { return tensors_.sensors()[m]; }

  // Slices of the pair, stored for m <= n, as those of T^(m,n).
  [[nodiscard]] Matrix Oriented(const Matrix& slices, int m, int n) const {
    return m <= n ? slices : AdjointSlices(slices, Sensors(n));
  }

  [[nodiscard]] Matrix Slices(int m, int n) const {
    return Oriented(tensors_.pairs()[tensors_.Find(m, n)].slices, m, n);
  }

  // Orthonormal slices that span the dominant R dimensions of T^(m,n), or as many as it has.
  Matrix Basis(int m, int n) {
    const int place = tensors_.Find(m, n);
    const Matrix& slices = tensors_.pairs()[place].slices;
    if (bases_[place].size() == 0) {
      bases_[place] = DominantSubspace(slices, std::min<Index>({rank_, slices.rows(), slices.cols()}));
    }
    return Oriented(bases_[place], m, n);
  }

  // Orthonormal slices forget how strong their tensor was. This weight restores that, so that a pair of
  // barely correlated sets, whose slices are mostly noise, counts for little. Never zero.
  [[nodiscard]] double Energy(int m, int n) const {
    return tensors_.pairs()[tensors_.Find(m, n)].slices.squaredNorm() + 1e-60;
  }

  const Matrix& Kernel(std::size_t route) {
    const auto [m, g, h] = routes_[route].triple;
    if (kernels_[route].size() == 0) {
      kernels_[route] =
          DetectionKernel(Basis(m, g), Basis(m, h), Sensors(m), options_.full_eigendecomposition);
    }
    return kernels_[route];
  }

  Factors Follow(std::size_t route) {
    Factors factors = routes_[route].overdetermined ? DiagonalizePair(routes_[route].triple) : Detect(route);
    for (const Hop& hop : routes_[route].hops) factors[hop.to] = Propagate(factors[hop.from], hop);
    return factors;
  }

  // The overdetermined route: within the column spaces of A^(m) and A^(g), the slices are R x R.
  Factors DiagonalizePair(Triple triple) {
    const int m = triple.m, g = triple.g;
    const Matrix slices = Slices(m, g);
    const Matrix left = DominantSubspace(Reshaped(slices, Sensors(m)), rank_);
    const Matrix right = DominantSubspace(Reshaped(AdjointSlices(slices, Sensors(m)), Sensors(g)), rank_);
    const Matrix basis = Basis(m, g);
    Matrix core(rank_ * rank_, basis.cols());
    for (Index s = 0; s < basis.cols(); ++s) {
      core.col(s) =
          Reshaped(Times(AdjointTimes(left, Reshaped(basis.col(s), Sensors(m))), right), core.rows());
    }
    const Factors square = Diagonalize(core, rank_, options_.simultaneous_diagonalization);
    Factors factors(tensors_.sets());
    factors[g] = Times(right, square[1]);
    factors[m] = Times(left, square[0]);
    return factors;
  }

  Factors Detect(std::size_t route) {
    const auto [m, g, h] = routes_[route].triple;
    const Factors square = Diagonalize(Kernel(route), rank_, options_.simultaneous_diagonalization);
    std::vector<Matrix> separated(tensors_.sets());
    Collect(m, h, square[0], separated);
    Collect(m, g, square[1].conjugate(), separated);
    return FromSeparated(separated, Factors(tensors_.sets()));
  }

  // Column r of Basis(m, n) `unmixing` is a_r^(m) a_r^(n)^H. Appends that to the matrices whose column space
  // is a_r^(m), and its adjoint to those of a_r^(n).
  void Collect(int m, int n, const Matrix& unmixing, std::vector<Matrix>& separated) {
    const Matrix rank_one = std::sqrt(Energy(m, n)) * Times(Basis(m, n), unmixing);
    separated[m] = Stacked(separated[m], rank_one);
    separated[n] = Stacked(separated[n], AdjointSlices(rank_one, Sensors(m)));
  }

  // Step 5 of Table I, one block row of G_r at a time, since each block comes with an unknown scale.
  [[nodiscard]] Factors FromSeparated(const std::vector<Matrix>& separated, Factors factors) const {
    for (int m = 0; m < tensors_.sets(); ++m) {
      if (separated[m].size() > 0) factors[m] = LeftVectors(separated[m], Sensors(m));
    }
    return factors;
  }

  Matrix Propagate(const Matrix& known, Hop hop) {
    // Equation (9) where A^(from) can be inverted: row r of its inverse leaves component r alone in each
    // slice. Otherwise a_r^H picks out the b for which a_r b^H lies in the span of the slices.
    const bool invertible = known.rows() >= rank_;
    const Matrix wide =
        Reshaped(invertible ? Slices(hop.from, hop.to) : Basis(hop.from, hop.to), known.rows());
    const Matrix picked = invertible ? LeastSquares(known, wide) : AdjointTimes(known, wide);
    return LeftVectors(picked.adjoint(), Sensors(hop.to));
  }

  // Steps 4 and 5 of Table I. The unknowns are one B for each pair, with B^(n,m) = conj(B^(m,n)); `start`
  // gives them all the same order of components.
  Factors CombineAllTriples(const Factors& start) {
    std::vector<int> used;  // The pairs that some triple holds.
    const auto unknown = [&](int m, int n) {
      const auto found = std::find(used.begin(), used.end(), tensors_.Find(m, n)) - used.begin();
      if (found == std::ssize(used)) used.push_back(tensors_.Find(m, n));
      return static_cast<int>(found);
    };
    std::vector<Term> terms;
    for (std::size_t k = 0; k < routes_.size(); ++k) {
      const auto [m, g, h] = routes_[k].triple;
      const double weight = 1 / (1 / Energy(m, g) + 1 / Energy(m, h));
      terms.push_back({{unknown(m, h), m > h}, {unknown(m, g), m <= g}, weight, Kernel(k)});
    }
    Factors unmixing;
    for (const int place : used) {
      const Pair& pair = tensors_.pairs()[place];
      unmixing.push_back(AdjointTimes(Basis(pair.m, pair.n), KhatriRao(start[pair.m], start[pair.n])));
    }
    unmixing = DiagonalizeTogether(std::move(terms), std::move(unmixing));
    std::vector<Matrix> separated(tensors_.sets());
    for (std::size_t k = 0; k < used.size(); ++k) {
      Collect(tensors_.pairs()[used[k]].m, tensors_.pairs()[used[k]].n, unmixing[k], separated);
    }
    return FromSeparated(separated, start);
  }

  // The overdetermined counterpart: the dominant slices of all pairs, diagonalised at once.
  Factors DiagonalizeAllPairs(const Factors& start) {
    return DiagonalizeTogether(PairTerms(Compress(tensors_, rank_)), start);
  }

  const CoupledTensors& tensors_;
  int rank_;
  AlgebraicOptions options_;
  std::vector<Route> routes_;
  std::vector<Matrix> bases_;    // By pair, on first use.
  std::vector<Matrix> kernels_;  // By route, on first use.
};

}  // namespace

std::vector<Term> PairTerms(const CoupledTensors& tensors) {
  std::vector<Term> terms;
  for (const Pair& pair : tensors.pairs()) {
    terms.push_back({{pair.m}, {pair.n}, pair.m == pair.n ? 1.0 : 2.0, pair.slices});
  }
  return terms;
}

AlgebraicResult SolveAlgebraically(const CoupledTensors& tensors, int rank, const AlgebraicOptions& options) {
  AlgebraicResult whole{Factors(tensors.sets())};
  for (const Group& group : SplitIntoGroups(tensors)) {
    const int routed = HighestRoutedRank(group.tensors, rank);
    const AlgebraicResult part = GroupSolver(group.tensors, routed, options).Solve();
    if (part.start == Start::kRankOneDetection) whole.start = part.start;
    for (std::size_t k = 0; k < group.sets.size(); ++k) {
      Matrix& factor = whole.factors[group.sets[k]];
      factor = Matrix::Zero(part.factors[k].rows(), rank);
      factor.leftCols(routed) = part.factors[k];
    }
  }
  return whole;
}

}  // namespace pelorus::tensor
