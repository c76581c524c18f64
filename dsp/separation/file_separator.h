#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "dsp/separation/cast.h"

namespace pelorus {

// Gives the sound of each member of a recording's cast. It is LiveSeparator's method with foresight: each
// stretch of the recording is rehearsed, forwards and backwards, before it is separated.
class FileSeparator {
 public:
  // Takes part of one member's sound: mono or I/Q pairs, from sample `position` on. Parts come in order, and
  // what none of them covers is silence.
  using Write = std::function<void(std::uint64_t id, std::int64_t position, std::span<const float> samples)>;

  // `plan` and `cast` must outlive it. `sensor_signs` is a Record's.
  FileSeparator(const Plan& plan, std::span<const CastMember> cast, std::span<const float> sensor_signs,
                Write write);
  ~FileSeparator();

  // Finite samples, laid out as for Pipeline::Push.
  void Push(std::span<const float> interleaved);
  void Finish();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace pelorus
