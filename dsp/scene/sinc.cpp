#include "dsp/scene/sinc.h"

#include <cmath>
#include <numbers>
#include <vector>

namespace pelorus {
namespace {

constexpr int kFractions = 1024;  // Rounding to these leaves errors 60 dB down at half the sample rate.

// [fraction * kSincTaps + tap], under a Blackman window.
std::vector<float> MakeTable() {
  std::vector<float> table;
  for (int fraction = 0; fraction <= kFractions; ++fraction) {
    for (int tap = 0; tap < kSincTaps; ++tap) {
      const double x = std::numbers::pi * (tap - kSincCentre - static_cast<double>(fraction) / kFractions);
      const double window = 0.42 + 0.5 * std::cos(2 * x / kSincTaps) + 0.08 * std::cos(4 * x / kSincTaps);
      table.push_back(static_cast<float>(x == 0 ? 1 : window * std::sin(x) / x));
    }
  }
  return table;
}

}  // namespace

std::span<const float, kSincTaps> SincTaps(double fraction) {
  static const std::vector<float> kTable = MakeTable();
  const auto row = static_cast<std::size_t>(2 * kFractions * fraction + 1) / 2;
  return std::span(kTable).subspan(row * kSincTaps).first<kSincTaps>();
}

float Interpolate(const float* samples, double fraction) {
  const std::span taps = SincTaps(fraction);
  float sums[4] = {};  // Separate, so that the compiler may use vectors.
  for (int tap = 0; tap < kSincTaps; tap += 4) {
    for (int lane = 0; lane < 4; ++lane) sums[lane] += taps[tap + lane] * samples[tap + lane];
  }
  return sums[0] + sums[1] + sums[2] + sums[3];
}

}  // namespace pelorus
