// Double coupled canonical polyadic decomposition (Gong, Lin, Cong and De Lathauwer):
//
//   T^(m,n)(i, j, t) = sum_r A^(m)(i, r) conj(A^(n)(j, r)) C^(m,n)(t, r).
//
// The cost is the squared residual summed over all ordered pairs, so a pair m < n counts twice.
// Every function here is deterministic, keeps no state and may run on many threads at once.
#pragma once

#include <cstdint>
#include <vector>

#include "pelorus/tensors.h"

namespace pelorus::tensor {

// A^(m), N_m x R, for each set.
using Factors = std::vector<Matrix>;

enum class Method {
  kAlgebraic,    // The start alone.
  kAls,          // Alternating least squares.
  kNls,          // Gauss-Newton in a trust region.
  kQuasiNewton,  // Limited-memory BFGS.
};

// A triple (m, g, h) is the two tensors T^(m,g) and T^(m,h), which share A^(m).
enum class Triples {
  kOne,   // One triple, from which the other sets follow. Enough for exact data, and the fastest.
  kBest,  // The best fit among `max_triples` of them.
  kAll,   // Also all of them combined (Table I of the paper).
};

struct AlgebraicOptions {
  Triples triples = Triples::kBest;
  int max_triples = 9;
  // Polish each generalised eigendecomposition, which sees two slices, by diagonalising all at once.
  bool simultaneous_diagonalization = true;
  // Use coupled rank-1 detection even where R <= N lets a tensor be diagonalised directly.
  bool always_detect = false;
  // Find null spaces by a full eigendecomposition, as the paper does, instead of inverse iteration.
  bool full_eigendecomposition = false;
};

struct Options {
  int rank = 1;
  Method method = Method::kAls;
  AlgebraicOptions algebraic = {};
  // Above 0, the algebraic start gives way to the best of this many random ones after ten iterations each.
  int random_starts = 0;
  std::uint64_t seed = 0;
  int max_iterations = 500;
  // Stop once |previous cost - cost| <= tolerance * previous cost. With 0, ALS runs all its iterations.
  double tolerance = 1e-8;
  // Without the line search an ALS iteration is exactly this: solve every C; update A^(0), A^(1), ... in
  // turn, each from all its pairs and the newest other factors; scale the columns to unit norm.
  bool line_search = true;
  // Constrain C^(m,n)(t, r) = g_r^(m,n) e_r(t), with one real envelope e_r for each component. ALS fits
  // this model; after NLS or quasi-Newton, it takes over from their unconstrained result.
  bool shared_envelope = false;
  // Times its mean diagonal, this is added to the diagonal of each normal matrix. It pulls C towards zero
  // and A towards its previous value.
  double regularization = 1e-14;
  // Refuse a rank above MaxRank(). When off, any rank gives a finite answer, perhaps one of many.
  bool require_uniqueness = true;
};

enum class Start { kOverdetermined, kRankOneDetection, kRandom, kGiven };
enum class Termination { kNotRefined, kConverged, kIterationLimit };

struct Summary {
  Start start = Start::kGiven;
  Termination termination = Termination::kNotRefined;
  int iterations = 0;
  // ||T - model|| / ||T|| over all pairs, at the start and at the end. Zero for all-zero tensors.
  double initial_relative_error = 0;
  double relative_error = 0;
};

struct Decomposition {
  Factors factors;               // Columns have unit norm; column r is the same component in every set.
  std::vector<Matrix> profiles;  // C^(m,n), T x R, in the order of CoupledTensors::pairs().
  Summary summary;
};

// Starts as the options say, then refines. Throws std::invalid_argument, naming the option and the remedy.
[[nodiscard]] Decomposition Decompose(const CoupledTensors& tensors, const Options& options);

// Refines from `start`, such as the last window's factors, and keeps the order of its columns.
// Zero columns are replaced by random ones.
[[nodiscard]] Decomposition Refine(const CoupledTensors& tensors, const Factors& start,
                                   const Options& options);

// The largest rank at which generic tensors of these shapes can be decomposed algebraically, and so
// uniquely. It counts dimensions and looks at no values; see CheckUniqueness() for that.
[[nodiscard]] int MaxRank(const CoupledTensors& tensors);

}  // namespace pelorus::tensor
