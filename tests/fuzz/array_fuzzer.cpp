// Array files of every kind and encoding, and presets' names.
#include <cmath>

#include "proto/arrays/array_json.h"
#include "proto/arrays/array_text.h"
#include "proto/arrays/presets.h"
#include "proto/bridges/odas_audio.h"
#include "tests/fuzz/fuzzer.h"

// libconfig 1.5 leaks a quoted string at a syntax error; its scanner allocates an empty one by itself. Only
// local files reach it.
extern "C" const char* __lsan_default_suppressions() {
  return "leak:strbuf_append\nleak:scanctx_take_string\nleak:libconfig_yylex";
}

namespace pelorus::fuzz {

void Run(std::string_view input) {
  Array array;
  if (!Accepts([&] { array = input.size() < 32 ? NamedArray(input) : ParseArrayText(input); })) return;
  for (const Vec3& sensor : array.sensors) {
    Require(std::isfinite(sensor.x) && std::isfinite(sensor.y) && std::isfinite(sensor.z),
            "positions are finite");
  }
  // `pelorus send` does this, and the service must take what the file's reader took.
  const Array sent = ArrayFromJson(JsonDocument(ArrayToJson(array), "the array", "bad_array").Root());
  Require(sent.sensors.size() == array.sensors.size() && sent.channels == array.channels &&
              sent.speed_unknown == array.speed_unknown &&
              sent.ambisonics.has_value() == array.ambisonics.has_value() &&
              sent.sphere_radius_m.has_value() == array.sphere_radius_m.has_value(),
          "an array survives being sent");
  OdasSinks sinks;
  if (!array.raw.sample_rate_hz || !Accepts([&] { sinks = ParseOdasSinks(std::string(input)); })) return;
  for (const OdasAudioFormat& format : {sinks.separated, sinks.postfiltered}) {
    Require(format.hop_samples.value_or(1) > 0 && format.channels.value_or(1) > 0 &&
                format.bits.value_or(8) % 8 == 0,
            "ODAS's audio has whole hops");
  }
}

}  // namespace pelorus::fuzz
