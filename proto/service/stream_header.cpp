#include "proto/service/stream_header.h"

#include <algorithm>

#include "core/doa/input_error.h"
#include "proto/arrays/array_json.h"
#include "proto/service/opening.h"
#include "proto/service/tuning_json.h"

namespace pelorus {
namespace {

constexpr char kCode[] = "bad_header";

std::vector<std::string_view> HeaderKeys() {
  std::vector<std::string_view> keys = TuningKeyNames();
  keys.insert(keys.begin(), {"stream", "format", "sample_rate", "channels", "array", "speed",
                             "center_frequency", "pace", "results", "steering", "map", "summary", "token"});
  return keys;
}

void ApplyArray(const JsonField& field, StreamHeader& header) {
  Array array = ArrayFromJson(field);
  // The service's calibration was measured, and its background recorded, on the service's array.
  if (header.array && header.array->sensors != array.sensors) {
    if (header.tuning.background && header.tuning.background->recording) header.tuning.background.reset();
    header.tuning.calibration.reset();
  }
  if (array.speed_mps || array.speed_unknown) header.speed.reset();  // The sender's word is the later.
  header.array = std::move(array);
}

template <typename Value>
const Value& Required(const std::optional<Value>& value, const std::string& key, const std::string& example) {
  if (value) return *value;
  std::string flag = key;
  std::replace(flag.begin(), flag.end(), '_', '-');
  throw InputError(kCode, "\"" + key + "\" is missing. Put it in a JSON header, as in \"" + key +
                              "\": " + example + ", or start the service with --" + flag + ".");
}

}  // namespace

std::string StreamNameFromJson(const JsonField& field) {
  const std::string& name = field.String();
  const auto is_control = [](unsigned char byte) { return byte < 0x20 || byte == 0x7F; };
  if (name.empty() || name.size() > kMaxStreamNameBytes ||
      std::any_of(name.begin(), name.end(), is_control)) {
    field.Fail("a name of 1 to " + std::to_string(kMaxStreamNameBytes) + " bytes without control characters");
  }
  return name;
}

StreamHeader ParseStreamHeader(std::string_view line, const StreamHeader& defaults, int max_depth) {
  if (Trim(SkipPreamble(line)) == "{") {
    throw InputError(kCode, "The header ends after \"{\". It must be on one line; `jq -c .` makes it so.");
  }
  const JsonDocument document(SkipPreamble(line), "the header", kCode, {.max_depth = max_depth});
  const JsonField root = document.Root();
  if (root.Find("op")) throw InputError("wrong_port", "This is a request, but this port takes samples.");
  root.AllowOnly(HeaderKeys());

  StreamHeader header = defaults;
  if (const auto field = root.Find("stream")) header.stream = StreamNameFromJson(*field);
  if (const auto field = root.Find("token")) header.token = field->String();
  if (const auto field = root.Find("format")) {
    header.wav = Lowercase(field->String()) == "wav";
    if (!header.wav) header.format = ParseSampleFormat(field->String(), "format", kCode);
  }
  if (const auto field = root.Find("sample_rate")) header.sample_rate_hz = field->Positive();
  if (const auto field = root.Find("channels")) header.channels = field->Int(1);
  if (header.wav || !header.format || !header.format->iq) header.center_frequency_hz.reset();
  if (const auto field = root.Find("center_frequency")) header.center_frequency_hz = field->Number(0);
  if (const auto field = root.Find("array")) ApplyArray(*field, header);
  if (const auto field = root.Find("speed")) header.speed = SpeedSettingFromJson(*field);
  if (const auto field = root.Find("pace")) header.exact_pace = field->Choice({"live", "exact"}) == 1;
  if (const auto field = root.Find("results")) header.results = field->Bool();
  if (const auto field = root.Find("steering")) header.steering = field->Bool();
  if (const auto field = root.Find("map")) header.map = field->Bool();
  if (const auto field = root.Find("summary")) header.summary = field->Bool();
  ApplyTuningJson(root, header.tuning);
  return header;
}

void ApplyWavHeader(const WavHeader& wav, StreamHeader& header) {
  if (!header.wav) header.center_frequency_hz.reset();  // It is the service's, and meant for I/Q streams.
  header.format = wav.format;
  header.sample_rate_hz = wav.sample_rate_hz;
  header.channels = wav.channels;
}

StreamConfig ToStreamConfig(const StreamHeader& header) {
  StreamConfig config;
  config.iq = Required(header.format, "format", "\"s16le\"").iq;
  config.sample_rate_hz = Required(header.sample_rate_hz, "sample_rate", "16000");
  config.channels = Required(header.channels, "channels", "6");
  config.array = Required(header.array, "array", "\"respeaker-usb-4\"");
  ApplySpeed(header.speed, config.array);
  config.center_frequency_hz = header.center_frequency_hz.value_or(0);
  config.tuning = header.tuning;
  return config;
}

}  // namespace pelorus
