// The header of a WAV stream (RIFF, RIFX, RF64 or BW64), read without seeking.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "proto/formats/samples.h"

namespace pelorus {

inline constexpr std::size_t kMaxWavHeaderBytes = 1 << 20;
inline constexpr double kMostWavRateHz = 1e9;  // That a header can state, for one channel of four bytes.

struct WavHeader {
  SampleFormat format;
  int channels = 0;
  double sample_rate_hz = 0;
  std::size_t header_bytes = 0;  // The samples start here.
  // Unset: until the stream ends. Programs that write to a pipe put 0 here, or about 2 GiB or more.
  // When it is set, ClassifyWavTail tells what follows that many bytes.
  std::optional<std::uint64_t> data_bytes;
};

// Whether `start` opens with a WAV signature. Needs four bytes to say yes.
bool StartsLikeWav(std::string_view start);

// `start` is all that has arrived so far. Returns nothing if more is needed: call again with more. Throws
// InputError: bad_header, or over_limit as soon as it is clear that the header exceeds `max_header_bytes`.
std::optional<WavHeader> ParseWavHeader(std::string_view start,
                                        std::size_t max_header_bytes = kMaxWavHeaderBytes);

enum class WavTail {
  kNoSamples,   // Nothing, padding, a chunk or a tag.
  kAnotherWav,  // As from cat a.wav b.wav.
  kSamples,     // The recorder never brought the header up to date.
};

// `tail` follows the samples that a header announced: kWavTailBytes or more, or all that there is.
inline constexpr std::size_t kWavTailBytes = 16;
WavTail ClassifyWavTail(std::string_view tail);

// A header for real little-endian samples. Without `data_bytes`, or past 2 GiB, the stream is endless.
std::string MakeWavHeader(const SampleFormat& format, int channels, std::uint32_t sample_rate_hz,
                          std::optional<std::uint64_t> data_bytes);

// The same for a file whose header is rewritten as it grows. Its length never changes: it keeps room for the
// sizes of RF64, which it becomes at 2 GiB.
std::string MakeGrowingWavHeader(const SampleFormat& format, int channels, std::uint32_t sample_rate_hz,
                                 std::uint64_t data_bytes);

}  // namespace pelorus
