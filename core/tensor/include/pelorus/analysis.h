// Questions around a decomposition: which rank, is it unique, how far is it from a known answer.
#pragma once

#include <string>
#include <vector>

#include "pelorus/dccpd.h"

namespace pelorus::tensor {

struct RankEstimate {
  int rank = 0;  // 0 for all-zero tensors.
  // How many times the last kept singular value exceeds the next. It is 1 when no drop stands out: then
  // `rank` is the number of singular values, and the true rank may be higher or hidden by noise.
  double gap = 1;
  // Of the unfoldings: the geometric mean over the pairs, each relative to its largest.
  std::vector<double> singular_values;
};

// Looks for the sharpest drop in the singular values. Seeing a rank takes more than that many slices.
[[nodiscard]] RankEstimate EstimateRank(const CoupledTensors& tensors);

struct Uniqueness {
  bool unique = false;  // False means unproven: the conditions are sufficient, not necessary.
  std::string reason;   // A sentence for the user.
};

// Tests the conditions of the paper's Theorem 2, or those of the overdetermined case, on a result.
[[nodiscard]] Uniqueness CheckUniqueness(const CoupledTensors& tensors, const Decomposition& decomposition);

// Table III of the paper: the highest rank at which random factors with this many rows pass the test of
// Theorem 2, or, when not `coupled`, its counterpart for the CPD of one tensor.
[[nodiscard]] int GenericMaxRank(int sensors, bool coupled = true);

// For each column of `truth`, the column of `estimate` that belongs to it, under the best overall pairing.
[[nodiscard]] std::vector<int> MatchColumns(const Matrix& truth, const Matrix& estimate);

// Equation (26) of the paper: ||A - estimate||^2 / ||A||^2 after the best order and scales of the columns,
// averaged over the sets.
[[nodiscard]] double FactorError(const Factors& truth, const Factors& estimate);

}  // namespace pelorus::tensor
