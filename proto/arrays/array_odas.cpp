#include <libconfig.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/doa/input_error.h"
#include "proto/arrays/array_json.h"
#include "proto/arrays/array_text.h"
#include "proto/bridges/odas_audio.h"

namespace pelorus {
namespace {

[[noreturn]] void Refuse(const std::string& message) { throw InputError("bad_array", message); }

double OdasNumber(const config_setting_t* setting, const std::string& name) {
  if (!setting || !config_setting_is_number(setting)) Refuse("ODAS's " + name + " must be a number.");
  const double number = config_setting_get_float(setting);
  if (!std::isfinite(number)) Refuse("ODAS's " + name + " must be finite.");
  return number;
}

// ODAS counts channels from 1.
std::vector<int> OdasChannels(const config_setting_t* map, std::size_t sensors) {
  if (static_cast<std::size_t>(config_setting_length(map)) != sensors) {
    Refuse("ODAS's mapping.map has " + std::to_string(config_setting_length(map)) + " channels for " +
           std::to_string(sensors) + " microphones. Give one for each.");
  }
  std::vector<int> channels;
  for (unsigned i = 0; i < sensors; ++i) {
    const double number =
        OdasNumber(config_setting_get_elem(map, i), "mapping.map[" + std::to_string(i) + "]");
    if (number < 1 || number > 65536 || number != std::floor(number) ||
        std::count(channels.begin(), channels.end(), static_cast<int>(number) - 1)) {
      Refuse("ODAS's mapping.map has " + FormatNumber(number) + ". It counts channels from 1, each once.");
    }
    channels.push_back(static_cast<int>(number) - 1);
  }
  return channels;
}

// libconfig heeds letter case, but a "Mapping" that went unread would put the microphones on other channels.
// Null if `group` is, or if it has no such member.
const config_setting_t* OdasMember(const config_setting_t* group, std::string_view name) {
  for (int i = 0; group && config_setting_is_group(group) && i < config_setting_length(group); ++i) {
    const config_setting_t* member = config_setting_get_elem(group, i);
    if (Lowercase(config_setting_name(member)) == name) return member;
  }
  return nullptr;
}

// A value that odaslive would not take is left out, since the geometry is of use without it.
std::optional<int> OdasWhole(const config_setting_t* group, std::string_view name, int most = 999'999'999) {
  const config_setting_t* setting = OdasMember(group, name);
  const double number = setting && config_setting_is_number(setting) ? config_setting_get_float(setting) : 0;
  if (!(number >= 1 && number <= most && number == std::floor(number))) return std::nullopt;
  return static_cast<int>(number);
}

std::optional<int> OdasBits(const config_setting_t* group) {
  const std::optional<int> bits = OdasWhole(group, "nbits", 32);
  return bits && *bits % 8 == 0 ? bits : std::nullopt;
}

// What odaslive reads: signed little-endian integers.
RawSamples OdasRawSamples(const config_setting_t* raw) {
  RawSamples samples{.sample_rate_hz = OdasWhole(raw, "fs"), .channels = OdasWhole(raw, "nchannels")};
  if (const std::optional<int> bits = OdasBits(raw))
    samples.format = "s" + std::to_string(*bits) + (*bits > 8 ? "le" : "");
  return samples;
}

using Config = std::unique_ptr<config_t, void (*)(config_t*)>;

// `storage` must outlive the result, and stay where it is.
Config ReadConfig(const std::string& text, config_t& storage) {
  if (text.find("@include") != std::string::npos) {
    Refuse("The ODAS configuration has an @include, which is not followed. Paste that file's text in.");
  }
  config_init(&storage);
  Config config(&storage, config_destroy);
  config_set_auto_convert(config.get(), CONFIG_TRUE);
  // libconfig takes a comment only if a line end follows it.
  if (!config_read_string(config.get(), (text + "\n").c_str())) {
    Refuse("The ODAS configuration has an error at line " + std::to_string(config_error_line(config)) + ": " +
           Quote(config_error_text(config) ? config_error_text(config) : "") + ".");
  }
  return config;
}

}  // namespace

OdasSinks ParseOdasSinks(const std::string& text) {
  config_t storage;
  const Config config = ReadConfig(text, storage);
  const config_setting_t* root = config_root_setting(config);
  // ODAS has as many tracks as this list has entries.
  const config_setting_t* tracks = OdasMember(OdasMember(root, "sst"), "n_inactive");
  const int channels = tracks ? config_setting_length(tracks) : 0;
  const auto format = [&](std::string_view name) {
    const config_setting_t* sink = OdasMember(OdasMember(root, "sss"), name);
    return OdasAudioFormat{
        OdasWhole(sink, "fs", kMaxOdasRateHz), OdasWhole(sink, "hopsize", kMaxOdasHopSamples), OdasBits(sink),
        channels >= 1 && channels <= kMaxOdasChannels ? std::optional(channels) : std::nullopt};
  };
  return {format("separated"), format("postfiltered")};
}

Array ParseOdasArray(const std::string& text) {
  config_t storage;
  const Config config = ReadConfig(text, storage);
  const config_setting_t* general = OdasMember(config_root_setting(config), "general");
  const config_setting_t* mics = OdasMember(general, "mics");
  if (!mics) Refuse("The ODAS configuration has no general.mics, the list of its microphones.");
  CheckSensorCount(config_setting_length(mics));
  Array array;
  for (int i = 0; i < config_setting_length(mics); ++i) {
    const std::string name = "general.mics[" + std::to_string(i) + "].mu";
    const config_setting_t* mu = OdasMember(config_setting_get_elem(mics, i), "mu");
    if (!mu || config_setting_length(mu) != 3) Refuse("ODAS's " + name + " must be (x, y, z), in metres.");
    const auto part = [&](unsigned axis) { return OdasNumber(config_setting_get_elem(mu, axis), name); };
    array.sensors.push_back({part(0), part(1), part(2)});
  }
  if (const config_setting_t* mapping = OdasMember(config_root_setting(config), "mapping")) {
    const config_setting_t* map = OdasMember(mapping, "map");
    if (!map) Refuse("ODAS's mapping has no map. Write it as in mapping: { map: (1, 2, 3, 4); }");
    array.channels = OdasChannels(map, array.sensors.size());
  }
  if (const config_setting_t* speed = OdasMember(OdasMember(general, "speedofsound"), "mu")) {
    array.speed_mps = OdasNumber(speed, "general.speedofsound.mu");
    if (*array.speed_mps <= 0) Refuse("ODAS's general.speedofsound.mu must be above 0.");
  }
  array.raw = OdasRawSamples(OdasMember(config_root_setting(config), "raw"));
  return array;
}

}  // namespace pelorus
