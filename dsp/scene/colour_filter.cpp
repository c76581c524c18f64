#include "dsp/scene/colour_filter.h"

#include <cmath>
#include <numbers>

namespace pelorus {

ColourFilter::ColourFilter(const Colour& colour, double rate_hz)
    : low_step_(-std::expm1(-2 * std::numbers::pi * std::min(colour.low_hz / rate_hz, 0.5))),
      high_step_(-std::expm1(-2 * std::numbers::pi * colour.high_hz / rate_hz)),
      order_(colour.order) {
  // The mean power gain, in steps that grow with frequency so that a low corner is resolved.
  constexpr double kRatio = 1.05;
  double mean = 0, cycles = 0.5;
  for (int i = 0; i < 400; ++i, cycles /= kRatio) {
    mean += 2 * Power(cycles / std::sqrt(kRatio)) * (cycles - cycles / kRatio);
  }
  scale_ = mean > 0 ? 1 / std::sqrt(mean) : 0;
}

double ColourFilter::Power(double cycles) const {
  const std::complex<double> delay = std::polar(1.0, -2 * std::numbers::pi * cycles);
  const auto section = [&](double step) { return step > 0 ? step / (1.0 - (1 - step) * delay) : 0; };
  const double high_pass = std::norm(1.0 - section(low_step_));
  return scale_ * scale_ * high_pass * high_pass * std::pow(std::norm(section(high_step_)), order_);
}

}  // namespace pelorus
