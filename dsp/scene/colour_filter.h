#pragma once

#include <array>
#include <complex>

#include "dsp/scene.h"

namespace pelorus {

inline constexpr int kMaxColourOrder = 4;

// Gives a signal a Colour, with one-pole sections. White noise keeps its power.
class ColourFilter {
 public:
  ColourFilter(const Colour& colour, double rate_hz);

  std::complex<float> Filter(std::complex<float> input) {
    std::complex<double> value = input;
    for (std::complex<double>& drift : drifts_) value -= drift += low_step_ * (value - drift);
    for (int i = 0; i < order_; ++i) value = smooth_[i] += high_step_ * (value - smooth_[i]);
    return std::complex<float>(scale_ * value);
  }

  // The power gain at `cycles` a sample.
  [[nodiscard]] double Power(double cycles) const;

 private:
  double low_step_, high_step_;  // How far a section moves towards its input in one sample.
  int order_;
  double scale_ = 1;
  std::array<std::complex<double>, 2> drifts_ = {};
  std::array<std::complex<double>, kMaxColourOrder> smooth_ = {};
};

}  // namespace pelorus
