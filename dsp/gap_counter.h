#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/doa/plan.h"

namespace pelorus {

// Finds lost packets: short runs in which every sensor is zero or holds its value, in the midst of a signal.
class GapCounter {
 public:
  explicit GapCounter(const Plan& plan);

  // Takes whole sample frames. `least_step` is the converter's resolution, as far as it is known.
  void Push(std::span<const float> interleaved, float least_step);

  // Counts since the stream began.
  [[nodiscard]] std::int64_t gaps() const { return gaps_; }
  [[nodiscard]] std::int64_t changes() const { return changes_; }  // Frames unlike the one before.

 private:
  [[nodiscard]] bool Repeats(const float* frame, const float* previous) const;
  [[nodiscard]] bool IsGap(const float* held, const float* after, float least_step) const;

  std::vector<int> places_;  // Of the sensors' floats in a frame.
  std::size_t stride_;
  std::int64_t longest_gap_;
  std::vector<float> tail_;        // The two frames before the next Push.
  std::vector<float> before_run_;  // The frame before the held value first came.
  bool started_ = false;
  std::int64_t repeats_ = 0;  // In the present run.
  std::int64_t lively_ = 0;   // Changes in a row; during a run, those that led up to it.
  bool unconfirmed_ = false;  // The last run is a gap if the signal carries on.
  std::int64_t gaps_ = 0;
  std::int64_t changes_ = 0;
};

}  // namespace pelorus
