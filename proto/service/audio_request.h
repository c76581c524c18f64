// The parameters of /v1/audio.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "core/doa/array/vec3.h"
#include "proto/formats/samples.h"

namespace pelorus {

// With neither a source nor a direction, it asks for the loudest source.
struct AudioRequest {
  std::string stream;
  std::optional<std::uint64_t> source;
  std::optional<Vec3> direction;
  SampleFormat format;  // One that WAV can hold.
  bool wait = false;    // For a source that is not there now.
};

// `query` is decoded. Throws InputError (bad_request), whose message puts `prefix` before each key.
AudioRequest ParseAudioRequest(const std::map<std::string, std::string>& query,
                               const std::string& prefix = "");

}  // namespace pelorus
