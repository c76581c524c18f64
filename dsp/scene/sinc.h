// Band-limited interpolation between samples.
#pragma once

#include <span>

namespace pelorus {

inline constexpr int kSincTaps = 32;
inline constexpr int kSincCentre = kSincTaps / 2 - 1;

// A windowed sinc whose peak lies at tap kSincCentre + `fraction`, for a fraction from 0 to 1.
std::span<const float, kSincTaps> SincTaps(double fraction);

// The signal at `samples`[kSincCentre + `fraction`].
float Interpolate(const float* samples, double fraction);

}  // namespace pelorus
