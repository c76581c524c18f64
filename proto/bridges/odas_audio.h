// The audio that ODAS sends to its consumers: no header, then hops of signed little-endian samples, with a
// channel for each slot of the tracked messages.
#pragma once

#include <optional>
#include <string>

namespace pelorus {

inline constexpr int kMaxOdasRateHz = 768000;
inline constexpr int kMaxOdasHopSamples = 16384;
inline constexpr int kMaxOdasChannels = 64;

// What a user or a file says of one such stream.
struct OdasAudioFormat {
  std::optional<int> rate_hz = {};
  std::optional<int> hop_samples = {};
  std::optional<int> bits = {};
  std::optional<int> channels = {};
};

struct OdasSinks {
  OdasAudioFormat separated;
  OdasAudioFormat postfiltered;
};

// From the text of an ODAS configuration. A value that is out of range is left out. Throws InputError
// (bad_array).
OdasSinks ParseOdasSinks(const std::string& text);

}  // namespace pelorus
