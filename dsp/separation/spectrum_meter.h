#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "dsp/separation/cast.h"
#include "dsp/stft.h"

namespace pelorus {

struct PowerSpectrum {
  double first_hz = 0;  // Absolute.
  double step_hz = 0;
  std::vector<double> densities;  // Mean square per hertz, by rising frequency.
};

// Measures one source's spectrum in its separated sound. Where it was not reported that sound is only what
// leaks from the others, and is left out.
class SpectrumMeter {
 public:
  // Both must outlive it.
  SpectrumMeter(const Plan& plan, const CastMember& member);

  // As TurnFinder::Add, in order.
  void Add(std::int64_t position, std::span<const float> samples);

  // The mean over `sounding_s`, which is the time in which all that energy came. No densities if that is 0.
  [[nodiscard]] PowerSpectrum Finish(double sounding_s);

 private:
  void Push(std::span<const float> samples);

  const Plan& plan_;
  const CastMember& member_;
  int size_;
  Stft stft_;
  std::vector<double> sums_;  // Of each bin, over the snapshots.
};

}  // namespace pelorus
