#pragma once

#include <cstdint>

#include "pelorus/tensors.h"

namespace pelorus::tensor {

// SplitMix64. Unlike the distributions of <random>, it gives the same draws with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  double Uniform();  // In (0, 1).
  Complex Normal();  // Real and imaginary parts are standard normal.
  Matrix Normal(Eigen::Index rows, Eigen::Index columns);

 private:
  std::uint64_t state_;
};

}  // namespace pelorus::tensor
