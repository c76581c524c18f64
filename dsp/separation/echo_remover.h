#pragma once

#include <cstdint>
#include <span>

#include "dsp/separation/spectrogram.h"

namespace pelorus {

// Takes out of each frame what the earlier ones predict, which is a room's late echo. This is weighted
// prediction error (Nakatani et al., 2010), learned as the frames come.
class EchoRemover {
 public:
  static constexpr int kRefitFrames = 16;  // For each pass.

  struct State {
    int passes = 0;
    int sensors = 0;
    int past = 0;       // Complex numbers that a frame is predicted from.
    LaneTable scatter;  // [batch], Hermitian: of the past and then the present, over the present's power.
    LaneTable filter;   // [batch][sensor][past], complex.
    LaneTable powers;   // [batch]: what came in, and what the prediction left.
    Lanes stack;        // The past and the present, complex.
    Lanes scratch;

    [[nodiscard]] int size() const { return past + sensors; }
  };

  // Each frame will be shown to it `passes` times.
  EchoRemover(const Framing& framing, int passes);

  [[nodiscard]] static std::size_t MemoryBytes(const Framing& framing);

  // Writes dry[batch][sensor], complex, with each sensor's spectrum first multiplied by its sign.
  void Step(const Spectrogram& spectra, std::int64_t frame, std::span<const float> signs, LaneTable& dry);

 private:
  const Framing& framing_;
  State state_;
  std::int64_t steps_ = 0;
};

}  // namespace pelorus
