#include "core/tensor/random.h"

#include <cmath>
#include <numbers>

namespace pelorus::tensor {

double Random::Uniform() {
  std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return (static_cast<double>((bits ^ (bits >> 31)) >> 12) + 0.5) * 0x1p-52;
}

Complex Random::Normal() {
  const double radius = std::sqrt(-2 * std::log(Uniform()));
  return std::polar(radius, 2 * std::numbers::pi * Uniform());
}

Matrix Random::Normal(Eigen::Index rows, Eigen::Index columns) {
  Matrix result(rows, columns);
  for (Eigen::Index k = 0; k < result.size(); ++k) result(k) = Normal();
  return result;
}

}  // namespace pelorus::tensor
