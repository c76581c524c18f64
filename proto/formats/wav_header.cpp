#include "proto/formats/wav_header.h"

#include <algorithm>
#include <cctype>

#include "core/doa/input_error.h"
#include "proto/text.h"

namespace pelorus {
namespace {

// The smallest of the sizes that sox, ffmpeg, arecord and GStreamer write when they cannot know the length.
constexpr std::uint64_t kEndlessBytes = 0x7FFF0000;
constexpr std::size_t kChunkHeaderBytes = 8;
constexpr std::size_t kSignatureBytes = 12;
enum Tag : unsigned { kPcm = 1, kIeeeFloat = 3, kALaw = 6, kMuLaw = 7, kExtensible = 0xFFFE };

[[noreturn]] void Refuse(const std::string& reason) {
  throw InputError("bad_header", "The WAV header " + reason);
}

struct Fields {
  std::string_view bytes;
  bool big_endian;

  [[nodiscard]] std::uint64_t Read(std::size_t at, std::size_t size) const {
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < size; ++i) {
      value = value << 8 | static_cast<unsigned char>(bytes[at + (big_endian ? i : size - 1 - i)]);
    }
    return value;
  }
};

std::string CodecName(std::uint64_t tag) {
  switch (tag) {
    case 0x02:
      return "MS ADPCM";
    case 0x11:
      return "IMA ADPCM";
    case 0x31:
      return "GSM";
    case 0x55:
      return "MP3";
    default:
      return "codec " + std::to_string(tag);
  }
}

Encoding EncodingOf(std::uint64_t tag, std::uint64_t bytes) {
  if (tag == kPcm && bytes <= 8) return bytes == 1 ? Encoding::kUnsigned : Encoding::kSigned;
  if (tag == kIeeeFloat && (bytes == 4 || bytes == 8)) return Encoding::kFloat;
  if (tag == kMuLaw && bytes == 1) return Encoding::kMuLaw;
  if (tag == kALaw && bytes == 1) return Encoding::kALaw;
  Refuse("announces samples of " + std::to_string(bytes) + " bytes, which its encoding does not have. " +
         "Use 16-bit or 32-bit PCM.");
}

void ReadFormatChunk(const Fields& chunk, WavHeader& header) {
  const bool extensible = chunk.bytes.size() >= 2 && chunk.Read(0, 2) == kExtensible;
  if (chunk.bytes.size() < (extensible ? 40u : 16u)) {
    Refuse("has a format chunk of only " + std::to_string(chunk.bytes.size()) + " bytes. It is damaged.");
  }
  // The sub-format's GUID opens with the tag, as 32 bits. In RIFX, sox swaps only the first 16 of them.
  const std::uint64_t tag = !extensible ? chunk.Read(0, 2) : std::max(chunk.Read(24, 2), chunk.Read(26, 2));
  const std::uint64_t channels = chunk.Read(2, 2), rate_hz = chunk.Read(4, 4);
  const std::uint64_t frame_bytes = chunk.Read(12, 2), bits = chunk.Read(14, 2);
  if (tag != kPcm && tag != kIeeeFloat && tag != kALaw && tag != kMuLaw) {
    Refuse("announces compressed samples (" + CodecName(tag) +
           "). Use PCM or floats, as with sox -e signed.");
  }
  if (channels == 0) Refuse("has a channel count of 0. It is damaged.");
  if (rate_hz == 0) Refuse("has a sample rate of 0. It is damaged.");
  const std::uint64_t bytes = frame_bytes / channels;
  if (bytes == 0 || frame_bytes % channels != 0 || bits > 8 * bytes) {
    Refuse("contradicts itself: " + std::to_string(channels) + " channels of " + std::to_string(bits) +
           " bits in frames of " + std::to_string(frame_bytes) +
           " bytes. arecord writes this for -f S24_LE: use S32_LE or S24_3LE.");
  }
  header.format = {EncodingOf(tag, bytes), static_cast<int>(bytes), chunk.big_endian && bytes > 1};
  header.channels = static_cast<int>(channels);
  header.sample_rate_hz = static_cast<double>(rate_hz);
}

void AppendNumber(std::uint64_t value, int size, std::string& bytes) {
  for (int i = 0; i < size; ++i) bytes += static_cast<char>(value >> 8 * i);
}

}  // namespace

bool StartsLikeWav(std::string_view start) {
  const std::string_view id = start.substr(0, 4);
  return id == "RIFF" || id == "RIFX" || id == "RF64" || id == "BW64";
}

std::optional<WavHeader> ParseWavHeader(std::string_view start, std::size_t max_header_bytes) {
  if (start.size() >= 4 && !StartsLikeWav(start))
    Refuse("opens with " + Quote(start.substr(0, 4)) + ", not RIFF.");
  if (start.size() < kSignatureBytes) return std::nullopt;
  if (start.substr(8, 4) != "WAVE") {
    Refuse("is of the kind " + Quote(start.substr(8, 4)) +
           ", not WAVE. Convert the file with ffmpeg -f wav.");
  }
  const Fields file{start, start.starts_with("RIFX")};
  WavHeader header;
  std::uint64_t long_data_bytes = 0;  // From the ds64 chunk of RF64.
  for (std::size_t at = kSignatureBytes; at + kChunkHeaderBytes <= start.size();) {
    const std::string_view id = start.substr(at, 4);
    const std::uint64_t size = file.Read(at + 4, 4);
    at += kChunkHeaderBytes;
    if (id == "data") {
      if (header.channels == 0) Refuse("has no format chunk before its samples. Rewrite the file with sox.");
      header.header_bytes = at;
      if (size != 0 && size < kEndlessBytes) header.data_bytes = size;
      if (size == 0xFFFFFFFF && long_data_bytes != 0) header.data_bytes = long_data_bytes;
      return header;
    }
    if (!std::all_of(id.begin(), id.end(), [](char c) { return c >= ' ' && c <= '~'; })) {
      Refuse("has no chunk at byte " + std::to_string(at - kChunkHeaderBytes) + ". It is damaged.");
    }
    const std::uint64_t next = at + size + size % 2;
    if (next + kChunkHeaderBytes > max_header_bytes) {
      throw InputError("over_limit", "The WAV header's chunk " + Quote(id) + " of " + std::to_string(size) +
                                         " bytes takes it past the limit of " +
                                         std::to_string(max_header_bytes) +
                                         ". Strip the metadata, as with ffmpeg -map_metadata -1.");
    }
    if (next > start.size()) break;
    const Fields chunk{start.substr(at, size), file.big_endian};
    if (id == "fmt ") ReadFormatChunk(chunk, header);
    if (id == "ds64" && size >= 16) long_data_bytes = chunk.Read(8, 8);
    at = next;
  }
  return std::nullopt;
}

WavTail ClassifyWavTail(std::string_view tail) {
  if (tail.size() < kWavTailBytes) return WavTail::kNoSamples;
  if (tail[0] == 0) tail.remove_prefix(1);  // It pads an odd length.
  const std::string_view id = tail.substr(0, 4);
  if (StartsLikeWav(id)) return WavTail::kAnotherWav;
  const bool named = std::all_of(id.begin(), id.end(), [](unsigned char c) {
    return c < 0x80 && (std::isalnum(c) || c == ' ' || c == '_');
  });
  // Samples that spell a name are loud, and then the size would not be small in either byte order.
  const bool chunk = named && (tail[7] == 0 || tail[4] == 0);
  const bool tag = tail.starts_with("ID3") || tail.starts_with("TAG") || tail.starts_with("APETAGEX");
  return chunk || tag ? WavTail::kNoSamples : WavTail::kSamples;
}

std::string MakeWavHeader(const SampleFormat& format, int channels, std::uint32_t sample_rate_hz,
                          std::optional<std::uint64_t> data_bytes) {
  const Encoding integer = format.bytes == 1 ? Encoding::kUnsigned : Encoding::kSigned;
  if (format.iq || format.big_endian || (format.encoding != integer && format.encoding != Encoding::kFloat)) {
    throw InputError("bad_setting", "WAV cannot hold the format " + ToString(format) +
                                        ". Use u8, s16le, s24le, s32le, f32le or f64le, or write SigMF.");
  }
  const bool endless = !data_bytes || *data_bytes >= kEndlessBytes;
  const std::size_t frame_bytes = format.BytesPerFrame(channels);
  std::string header = "RIFF";
  AppendNumber(endless ? 0xFFFFFFFF : 36 + *data_bytes, 4, header);
  header += "WAVEfmt ";
  AppendNumber(16, 4, header);
  AppendNumber(format.encoding == Encoding::kFloat ? kIeeeFloat : kPcm, 2, header);
  AppendNumber(channels, 2, header);
  AppendNumber(sample_rate_hz, 4, header);
  AppendNumber(sample_rate_hz * frame_bytes, 4, header);
  AppendNumber(frame_bytes, 2, header);
  AppendNumber(8 * static_cast<std::uint64_t>(format.bytes), 2, header);
  header += "data";
  AppendNumber(endless ? 0xFFFFFFFF : *data_bytes, 4, header);
  return header;
}

std::string MakeGrowingWavHeader(const SampleFormat& format, int channels, std::uint32_t sample_rate_hz,
                                 std::uint64_t data_bytes) {
  constexpr std::size_t kSizesBytes = 28;
  const std::string chunks =
      MakeWavHeader(format, channels, sample_rate_hz, data_bytes).substr(kSignatureBytes);
  const std::uint64_t riff_bytes = 4 + kChunkHeaderBytes + kSizesBytes + chunks.size() + data_bytes;
  const bool rf64 = data_bytes >= kEndlessBytes;
  std::string header = rf64 ? "RF64" : "RIFF";
  AppendNumber(rf64 ? 0xFFFFFFFF : riff_bytes, 4, header);
  header += rf64 ? "WAVEds64" : "WAVEJUNK";
  AppendNumber(kSizesBytes, 4, header);
  for (const std::uint64_t size : {riff_bytes, data_bytes, data_bytes / format.BytesPerFrame(channels)})
    AppendNumber(rf64 ? size : 0, 8, header);
  AppendNumber(0, 4, header);  // No other chunk needs a long size.
  return header + chunks;
}

}  // namespace pelorus
