// The CPD of a tensor whose first two factors are square and invertible.
#pragma once

#include "core/tensor/objective.h"

namespace pelorus::tensor {

// Finds {P, Q} such that each R x R slice is P D Q^H with D diagonal, by a generalised eigendecomposition
// of two combinations of the slices. With `simultaneous`, goes on to fit all slices at once.
Factors Diagonalize(const Matrix& slices, Index rank, bool simultaneous);

// Fits such tensors that share factors, from a good start.
Factors DiagonalizeTogether(std::vector<Term> terms, Factors start);

}  // namespace pelorus::tensor
