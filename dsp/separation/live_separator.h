#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "core/doa/plan.h"
#include "core/doa/record.h"
#include "dsp/separation/focus.h"
#include "dsp/separation/synthesizer.h"

namespace pelorus {

// Gives each source's sound as the samples come, steered by the records so far. Output sample n lines up with
// the n-th sample frame pushed, and is out at most 64 ms after it. The output is the same wherever the caller
// cuts the stream. One thread at a time.
class LiveSeparator {
 public:
  using OnHop = std::function<void()>;

  // `plan` must outlive it.
  explicit LiveSeparator(const Plan& plan);
  ~LiveSeparator();

  // An upper estimate of what one with this plan allocates.
  [[nodiscard]] static std::size_t MemoryBytes(const Plan& plan);

  // The calibration has passed CheckCalibration.
  void SetCalibration(const std::optional<Calibration>& calibration);

  // Steers the samples that are pushed from now on.
  void Follow(const Record& record);

  // Takes finite samples, laid out as for Pipeline::Push, and calls `on_hop` for each hop that they complete.
  void Push(std::span<const float> interleaved, const OnHop& on_hop);

  // The input has ended: calls `on_hop` until the output is as long as the input.
  void Finish(const OnHop& on_hop);

  // The rest is for use within `on_hop`.

  // The first sample of this hop.
  [[nodiscard]] std::int64_t position() const;

  // The ids of the sources that may sound in this hop.
  [[nodiscard]] std::span<const std::uint64_t> sources() const;

  // This hop of one output: mono, or I/Q pairs, valid until `overlap` is next used. Call it once a hop for
  // each output. An output's focus may change at any hop: the sounds are then crossfaded.
  [[nodiscard]] std::span<const float> Render(const Focus& focus, Overlap& overlap);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace pelorus
