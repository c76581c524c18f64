// The algebraic algorithm: exact on exact data, and a start for the refiners on any other.
#pragma once

#include <vector>

#include "core/tensor/objective.h"

namespace pelorus::tensor {

// One term for each pair, in order, with the weights of the DC-CPD cost.
std::vector<Term> PairTerms(const CoupledTensors& tensors);

struct AlgebraicResult {
  Factors factors;
  Start start = Start::kOverdetermined;
};

// Above the highest rank that a group of sets allows, the extra columns are zero.
AlgebraicResult SolveAlgebraically(const CoupledTensors& tensors, int rank, const AlgebraicOptions& options);

}  // namespace pelorus::tensor
