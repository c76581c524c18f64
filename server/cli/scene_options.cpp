#include "server/cli/scene_options.h"

#include <algorithm>
#include <cmath>

#include "proto/text.h"
#include "server/cli/options.h"

namespace pelorus::cli {
namespace {

constexpr double kLoudestDb = 200;

// Numbers separated by colons.
std::vector<double> ReadNumbers(std::string_view origin, std::string_view text, std::size_t min_count,
                                std::size_t max_count, std::string_view form) {
  std::vector<double> numbers;
  for (const std::string_view part : Split(text, ':')) {
    const std::optional<double> number = ParseHertz(part);
    if (!number || std::abs(*number) > 1e15) RefuseValue(origin, text, form);
    numbers.push_back(*number);
  }
  if (numbers.size() < min_count || numbers.size() > max_count) RefuseValue(origin, text, form);
  return numbers;
}

void ReadProperty(std::string_view property, SceneSource& source) {
  const std::vector<std::string_view> signals = {"speech", "noise", "bursts"};  // In the order of `Signal`.
  const std::size_t equals = std::min(property.find('='), property.size());
  const std::string key = Lowercase(Trim(property.substr(0, equals))), origin = "--source " + key;
  const std::string_view value = property.substr(std::min(equals + 1, property.size()));
  const auto number = [&] { return ReadNumbers(origin, value, 1, 1, "a number")[0]; };
  if (const auto found = std::find(signals.begin(), signals.end(), key);
      found != signals.end() && value.empty()) {
    source.signal = static_cast<Signal>(found - signals.begin());
  } else if (key == "tone") {
    source.signal = Signal::kTone;
    source.tone_hz = number();
  } else if (key == "band") {
    const std::vector<double> edges = ReadNumbers(origin, value, 2, 2, "LO:HI, in hertz");
    source.band = Band{edges[0], edges[1]};
  } else if (key == "level") {
    source.level_db = number();
    if (source.level_db > kLoudestDb) RefuseValue(origin, value, "at most 200 dB");
  } else if (key == "start" || key == "stop") {
    (key == "start" ? source.start_s : source.stop_s) = number();
  } else if (key == "turn" || key == "rise") {
    (key == "turn" ? source.azimuth_deg_per_s : source.elevation_deg_per_s) = number();
  } else {
    RefuseValue(
        "--source", property,
        "speech, noise, bursts, tone=HZ, band=LO:HI, level=DB, start=S, stop=S, turn=DEG/S or rise=DEG/S");
  }
}

SceneSource ReadSource(std::string_view text, bool iq) {
  const std::vector<std::string_view> parts = Split(text, ',');
  std::vector<double> angles = ReadNumbers("--source", parts[0], 1, 2, "AZIMUTH[:ELEVATION], in degrees");
  angles.resize(2);
  if (std::abs(angles[1]) > 90)
    RefuseValue("--source", parts[0], "a direction with an elevation from -90 to 90");
  SceneSource source{
      .azimuth_deg = angles[0], .elevation_deg = angles[1], .signal = iq ? Signal::kBursts : Signal::kSpeech};
  for (std::size_t i = 1; i < parts.size(); ++i) ReadProperty(parts[i], source);
  if (source.stop_s <= source.start_s) RefuseValue("--source", text, "a source that starts before it stops");
  return source;
}

}  // namespace

std::vector<Option> SceneOptions() {
  return {
      {.name = "source",
       .value_name = "AZ[:EL][,PROPERTY...]",
       .help = "Repeat for each source. Properties: speech, noise, bursts, tone=HZ, band=LO:HI, level=DB, "
               "start=S, stop=S, turn=DEG/S, rise=DEG/S. Default: 40:20 and 200:10",
       .repeatable = true},
      {"noise", "DB", "Each sensor's own noise. Default: -56, which is 30 below a source"},
      {"gains", "DB:DEG,...", "Each sensor's error in gain and phase"},
      {"seed", "N", "Another number gives other signals"}};
}

SceneConfig ReadScene(const Arguments& arguments, const StreamConfig& stream) {
  SceneConfig scene{.sensors = stream.array.sensors,
                    .sample_rate_hz = stream.sample_rate_hz,
                    .iq = stream.iq,
                    .center_frequency_hz = stream.center_frequency_hz,
                    .speed_mps = stream.array.speed_mps};
  const std::vector<std::string> usual = {"40:20", "200:10"};
  for (const std::string& text : arguments.contains("source") ? arguments.at("source") : usual) {
    if (text != "none") scene.sources.push_back(ReadSource(text, stream.iq));
  }
  if (const std::optional<std::string> gains = TextOption(arguments, "gains")) {
    for (const std::string_view text : Split(*gains, ',')) {
      const std::vector<double> gain = ReadNumbers("--gains", text, 2, 2, "DB:DEGREES for each sensor");
      if (gain[0] > kLoudestDb) RefuseValue("--gains", text, "at most 200 dB");
      scene.gains.push_back(std::polar(std::pow(10, gain[0] / 20), Radians(gain[1])));
    }
  }
  scene.noise_db = NumberOption(arguments, "noise", -1000, kLoudestDb).value_or(scene.noise_db);
  scene.seed = WholeOption(arguments, "seed", 0, 1e15).value_or(scene.seed);
  return scene;
}

}  // namespace pelorus::cli
