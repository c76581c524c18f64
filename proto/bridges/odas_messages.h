// Records in the JSON that ODAS sends to its consumers. The layout matters: odas_web cuts the stream at
// "}\n{" and cannot parse a message on one line, and odas_ros counts braces.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>

#include "core/doa/record.h"

namespace pelorus {

// Every message lists this many sources, padded with zeros. odas_web fails on a fifth track.
inline constexpr std::size_t kOdasSlots = 4;

// The messages of one connection, whose `timeStamp` counts them from 1.
class OdasEncoder {
 public:
  enum class Kind {
    kTracked,    // A source keeps its slot for as long as it is reported.
    kPotential,  // The sources that are sounding now, strongest first.
  };

  explicit OdasEncoder(Kind kind) : kind_(kind) {}

  [[nodiscard]] std::string Encode(std::span<const Source> sources);

 private:
  using Slots = std::array<const Source*, kOdasSlots>;

  Slots AssignTracks(std::span<const Source> sources);

  Kind kind_;
  std::uint64_t messages_ = 0;
  std::array<std::uint64_t, kOdasSlots> track_ids_{};  // 0: free.
};

}  // namespace pelorus
