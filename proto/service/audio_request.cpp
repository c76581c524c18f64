#include "proto/service/audio_request.h"

#include <charconv>

#include "core/doa/input_error.h"
#include "proto/service/http.h"
#include "proto/text.h"

namespace pelorus {
namespace {

[[noreturn]] void Refuse(const std::string& name, const std::string& value, const std::string& expected) {
  throw InputError("bad_request", Quote(name) + " is " + Quote(value) + ", but must be " + expected + ".");
}

std::optional<std::uint64_t> ReadSource(const std::string& name, const std::string& value) {
  if (Lowercase(value) == "loudest") return std::nullopt;
  std::uint64_t id = 0;
  const char* end = value.data() + value.size();
  if (std::from_chars(value.data(), end, id).ptr != end || id == 0)
    Refuse(name, value, "a source's id, which counts from 1, or loudest");
  return id;
}

double ReadDegrees(const std::string& name, const std::string& value, double most_deg) {
  const std::optional<double> degrees = ParseNumber(value);
  if (!degrees || std::abs(*degrees) > most_deg)
    Refuse(name, value, "degrees from -" + FormatNumber(most_deg) + " to " + FormatNumber(most_deg));
  return *degrees;
}

SampleFormat ReadFormat(const std::string& name, const std::string& value) {
  const std::optional<SampleFormat> format = FindSampleFormat(value);
  for (const std::string_view offered : {"s16le", "s24le", "s32le", "f32le"}) {
    if (format && ToString(*format) == offered) return *format;
  }
  Refuse(name, value, "s16le, s24le, s32le or f32le");
}

}  // namespace

AudioRequest ParseAudioRequest(const std::map<std::string, std::string>& query, const std::string& prefix) {
  CheckParameters(query, {"stream", "source", "azimuth", "elevation", "format", "wait"});
  AudioRequest request;
  std::optional<double> azimuth_deg;
  std::optional<double> elevation_deg;
  for (const auto& [key, value] : query) {
    const std::string name = prefix + key;
    if (key == "stream") request.stream = value;
    if (key == "source") request.source = ReadSource(name, value);
    if (key == "azimuth") azimuth_deg = ReadDegrees(name, value, 360);
    if (key == "elevation") elevation_deg = ReadDegrees(name, value, 90);
    if (key == "format") request.format = ReadFormat(name, value);
    if (key == "wait") request.wait = ReadSwitchParameter(name, value);
  }
  if (elevation_deg && !azimuth_deg) {
    throw InputError("bad_request", Quote(prefix + "elevation") + " aims no beam alone. Give " +
                                        Quote(prefix + "azimuth") + " too.");
  }
  if (azimuth_deg && query.contains("source")) {
    throw InputError("bad_request", Quote(prefix + "source") + " follows a source, and " +
                                        Quote(prefix + "azimuth") + " aims a beam. Give one of them.");
  }
  if (azimuth_deg) request.direction = DirectionFromAngles(*azimuth_deg, elevation_deg.value_or(0));
  return request;
}

}  // namespace pelorus
