// The line of JSON with which a sender opens a stream.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "core/doa/stream_config.h"
#include "proto/formats/samples.h"
#include "proto/formats/wav_header.h"
#include "proto/json_fields.h"
#include "proto/service/speed_json.h"

namespace pelorus {

inline constexpr std::size_t kMaxStreamNameBytes = 128;

struct StreamHeader {
  std::string stream;  // Empty: the service chooses.
  std::string token;
  bool wav = false;  // A WAV header follows the line, and gives the format, the rate and the channels.
  std::optional<SampleFormat> format;
  std::optional<double> sample_rate_hz;
  std::optional<int> channels;
  std::optional<double> center_frequency_hz;
  std::optional<Array> array;
  std::optional<SpeedSetting> speed;
  Tuning tuning;
  bool exact_pace = false;
  bool results = false;
  bool steering = false;
  bool map = false;
  bool summary = false;
};

// What the line leaves out stays as in `defaults`. Throws InputError; its code is wrong_port if the line is a
// request.
StreamHeader ParseStreamHeader(std::string_view line, const StreamHeader& defaults = {}, int max_depth = 16);

// Takes the format, the rate and the channels from `wav`.
void ApplyWavHeader(const WavHeader& wav, StreamHeader& header);

// Throws InputError if something that every stream needs is missing.
StreamConfig ToStreamConfig(const StreamHeader& header);

// Throws InputError unless the field is text of 1 to kMaxStreamNameBytes bytes without control characters.
std::string StreamNameFromJson(const JsonField& field);

}  // namespace pelorus
