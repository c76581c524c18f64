// Random problems with known answers, for the tests and the experiments.
#pragma once

#include <vector>

#include "core/tensor/random.h"
#include "pelorus/dccpd.h"

namespace pelorus::tensor::synthetic {

struct Shape {
  std::vector<int> sensors;
  int rank = 1;
  int slices = 1;
  int reach = 1000;  // Pairs with |m - n| <= reach.
  double noise = 0;  // The norm of each tensor's noise, relative to its own.
  bool shared_envelope = false;
};

struct Problem {
  Factors truth;
  CoupledTensors tensors;
};

Factors RandomFactors(const std::vector<int>& sensors, int rank, Random& random);

// The slices of [[a, conj(b), c]], summed entry by entry so that they share no code with the solver.
Matrix Compose(const Matrix& a, const Matrix& b, const Matrix& c);

// Experiment A of the paper: normal factors, with conjugate symmetry.
Problem RandomProblem(const Shape& shape, Random& random);

// ||T - model|| / ||T|| over all ordered pairs, from the factors and profiles.
double RelativeError(const CoupledTensors& tensors, const Decomposition& decomposition);

struct Mixtures {
  Factors truth;
  std::vector<Matrix> signals;  // N_m x samples
  std::vector<Matrix> sources;  // R x samples
};

// Experiment B of the paper, (27) to (30): BPSK with a new amplitude in each of 20 slots, mixed across
// the sets to make them dependent, then mixed on to the sensors.
Mixtures RandomMixtures(const std::vector<int>& sensors, int rank, int samples, double snr_db,
                        Random& random);

}  // namespace pelorus::tensor::synthetic
