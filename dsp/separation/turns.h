#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "dsp/separation/cast.h"

namespace pelorus {

struct Turn {
  double start_s = 0;
  double end_s = 0;
};

// Finds when one source sounded. Records say so only to within a window, and its separated sound says more
// exactly. It keeps 32 numbers a window.
class TurnFinder {
 public:
  explicit TurnFinder(const Plan& plan);

  // Part of its sound, mono or I/Q pairs, from sample `position` on.
  void Add(std::int64_t position, std::span<const float> samples);

  // In order. `length` is the recording's, in samples.
  [[nodiscard]] std::vector<Turn> Turns(const CastMember& member, std::int64_t length) const;

 private:
  const Plan& plan_;
  std::int64_t step_samples_;
  std::vector<float> energies_;  // Of each step.
};

}  // namespace pelorus
