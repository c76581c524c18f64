#pragma once

#include <span>
#include <vector>

#include "dsp/separation/framing.h"

struct fftwf_plan_s;

namespace pelorus {

// One output's state: the tails of its past frames. Empty when new, and then its sound fades in.
using Overlap = std::vector<float>;

// Turns frames, scaled as Stft's are, back into samples. Each is tapered and added to the three before it, so
// a change from frame to frame makes no click.
class Synthesizer {
 public:
  explicit Synthesizer(const Framing& framing);
  Synthesizer(const Synthesizer&) = delete;
  Synthesizer& operator=(const Synthesizer&) = delete;
  ~Synthesizer();

  // `spectrum` is [batch], complex, or empty for silence. Returns the first `samples` of the hop that it
  // completes, which stay valid until `overlap` is next used.
  [[nodiscard]] std::span<const float> Add(std::span<const Lane> spectrum, int samples, Overlap& overlap);

 private:
  const Framing& framing_;
  std::vector<float> window_;  // One weight a float.
  Lanes bins_;                 // Lanes, for their alignment.
  Lanes samples_;
  fftwf_plan_s* transform_;
};

}  // namespace pelorus
