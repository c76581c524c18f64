// The methods that the paper compares DC-CPD with. Each returns the mixing matrices.
#pragma once

#include "pelorus/separation.h"

namespace pelorus::experiments {

using tensor::Factors;
using tensor::Matrix;
using tensor::Signals;

// Second-order blind identification of underdetermined mixtures: the CPD of each T^(m,m) alone, found
// algebraically and refined by Gauss-Newton. The order of the columns differs from set to set.
Factors Sobium(const tensor::CoupledTensors& tensors, int rank, int max_iterations);

// The same on the cross-covariances: A^(m) from T^(m,m+1), and the last from the second mode of the last.
Factors CpdC(const tensor::CoupledTensors& tensors, int rank, int max_iterations);

// Multi-set canonical correlation analysis: one source at a time, maximises the sum of its squared
// correlations between the sets, over the whole signal. Needs rank <= sensors.
Factors Mcca(const Signals& signals, int rank);

// Generalised orthogonal joint diagonalisation: after whitening, the unitary matrices that make the frames'
// covariances most nearly diagonal, by repeated Procrustes steps from MCCA's answer. Needs rank <= sensors.
Factors Gojd(const Signals& signals, int rank, const tensor::Framing& framing, int max_iterations);

}  // namespace pelorus::experiments
