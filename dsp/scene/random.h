#pragma once

#include <cmath>
#include <cstdint>

namespace pelorus {

// SplitMix64. Unlike the standard distributions, it gives the same numbers with every library.
class SceneRandom {
 public:
  // Each `stream` of a seed is independent of the others.
  SceneRandom(std::uint64_t seed, std::uint64_t stream);

  double Uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(Next() >> 11) * 0x1p-53;
  }
  double LogUniform(double low, double high) { return low * std::pow(high / low, Uniform(0, 1)); }
  // Zero mean and unit variance, from a table of 16384 values.
  float Gaussian() { return gaussians_[Next() >> 50]; }

 private:
  std::uint64_t Next() {
    std::uint64_t z = state_ += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
  }

  std::uint64_t state_;
  const float* gaussians_;
};

// The streams of a scene's seed. Those that belong to a source or a shared noise add its index.
inline constexpr std::uint64_t kSensorNoiseStream = 0;
inline constexpr std::uint64_t kSignalStream = 1;
inline constexpr std::uint64_t kRoomStream = 1ULL << 32;
inline constexpr std::uint64_t kSharedNoiseStream = 2ULL << 32;
inline constexpr std::uint64_t kDiffuseNoiseStream = 3ULL << 32;
inline constexpr std::uint64_t kRigStream = 4ULL << 32;
inline constexpr std::uint64_t kLostPacketsStream = 5ULL << 32;

}  // namespace pelorus
