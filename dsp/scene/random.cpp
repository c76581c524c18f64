#include "dsp/scene/random.h"

#include <numbers>
#include <vector>

namespace pelorus {
namespace {

constexpr double kPi = std::numbers::pi;

// Evenly spaced quantiles of the normal distribution, by Newton's method.
std::vector<float> GaussianQuantiles() {
  constexpr int kCount = 1 << 14;
  std::vector<float> table(kCount);
  double x = 0;
  for (int i = 0; i < kCount / 2; ++i) {
    for (int step = 0; step < 5; ++step) {
      x -= (std::erf(x / std::numbers::sqrt2) / 2 - (i + 0.5) / kCount) * std::sqrt(2 * kPi) *
           std::exp(x * x / 2);
    }
    table[i] = static_cast<float>(x);
    table[kCount - 1 - i] = -table[i];
  }
  return table;
}

}  // namespace

SceneRandom::SceneRandom(std::uint64_t seed, std::uint64_t stream) : state_(seed) {
  static const std::vector<float> kGaussians = GaussianQuantiles();
  gaussians_ = kGaussians.data();
  state_ = Next() ^ stream;
  state_ = Next();
}

}  // namespace pelorus
