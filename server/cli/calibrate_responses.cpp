#include "server/cli/calibrate_responses.h"

#include <algorithm>
#include <numeric>

#include "core/doa/array/own_frame.h"
#include "dsp/pair_rotation.h"
#include "dsp/response_meter.h"
#include "proto/json_fields.h"
#include "server/cli/console.h"
#include "server/cli/input.h"
#include "server/cli/options.h"
#include "server/files/small_file.h"
#include "server/files/sofa_writer.h"

namespace pelorus::cli {
namespace {

[[noreturn]] void Refuse(const std::string& message) { throw InputError("bad_usage", message); }

// In the array's own frame.
std::vector<Vec3> ReadDirections(std::string_view list, const Mounting& mounting) {
  std::vector<Vec3> directions;
  for (const std::string_view text : Split(list, ',')) {
    const std::vector<std::string_view> angles = Split(text, ':');
    const double azimuth_deg = ParseNumber(angles[0]).value_or(NAN);
    const double elevation_deg = angles.size() > 1 ? ParseNumber(angles[1]).value_or(NAN) : 0;
    if (angles.size() > 2 || !(std::abs(azimuth_deg) <= 360 && std::abs(elevation_deg) <= 90))
      RefuseValue("--directions", text,
                  "AZIMUTH[:ELEVATION] for each recording, in degrees, as in 0,30,60:20");
    directions.push_back(OwnFrame(mounting).ToOwn(DirectionFromAngles(azimuth_deg, elevation_deg)));
  }
  return directions;
}

// Appends one recording's responses.
void Measure(Input& input, ImpulseResponses& responses) {
  const StreamConfig& stream = input.config();
  if (stream.iq) Refuse("Responses are measured from real samples, not I/Q.");
  std::vector<int> channels = stream.array.channels;
  if (channels.empty()) {
    channels.resize(stream.channels);
    std::iota(channels.begin(), channels.end(), 0);
  }
  if (!responses.taps.empty() &&
      (stream.sample_rate_hz != responses.sample_rate_hz || std::ssize(channels) != responses.sensors)) {
    Refuse(Format(
        "It has %zu channels at %g Hz, but the first recording has %d at %g Hz. Record them all alike.",
        channels.size(), stream.sample_rate_hz, responses.sensors, responses.sample_rate_hz));
  }
  CheckResponseCounts(1, channels.size(), 1);
  ResponseMeter meter(stream.sample_rate_hz, stream.channels, channels);
  CheckResponseCounts(responses.sources.size(), channels.size(), meter.length());
  std::optional<PairRotation> rotation;
  if (stream.array.rotates_in_pairs && PairRotation::IsNeeded(input.MakeCheckedPlan())) rotation.emplace();
  std::vector<float> block;
  ReadUntilInterrupt(input, [&](std::span<const float> samples) {
    block.assign(samples.begin(), samples.end());
    if (rotation) rotation->Undo(block);
    meter.Push(block);
  });
  const std::vector<float> taps = meter.Result();
  responses.taps.insert(responses.taps.end(), taps.begin(), taps.end());
  responses.sample_rate_hz = stream.sample_rate_hz;
  responses.sensors = static_cast<int>(channels.size());
  responses.length = meter.length();
}

}  // namespace

void ReadUntilInterrupt(Input& input, const std::function<void(std::span<const float>)>& consume) {
  if (input.info().piped) CatchInterrupt();
  input.ReadSamples(true, [&](std::span<const float> samples) {
    consume(samples);
    return true;
  });
}

void CalibrateResponses(const Arguments& arguments, const Settings& settings) {
  for (const char* name : {"azimuth", "elevation", "wired", "apply", "device"}) {
    if (arguments.contains(name))
      Refuse(Format("--%s and --directions do not go together. Choose one.", name));
  }
  const std::string path = TextOption(arguments, "out").value_or("");
  if (!Lowercase(path).ends_with(".sofa")) RefuseValue("--out", path, "NAME.sofa, with --directions");
  const std::vector<std::string> files = FilesOf(arguments);
  ImpulseResponses responses;
  responses.sources = ReadDirections(arguments.at("directions").back(), settings.stream.tuning.mounting);
  if (responses.sources.size() != files.size()) {
    Refuse(Format("--directions has %zu for %zu recordings. Give one for each, in their order.",
                  responses.sources.size(), files.size()));
  }
  Array array;
  for (const std::string& file : files) {
    Arguments one = arguments;
    one["file"] = {file};
    Input input(one, settings.stream);
    NamingFile(file, [&] { Measure(input, responses); });
    array = input.config().array;
  }
  const std::shared_ptr<const MeasuredResponses> table = PrepareResponses(responses, path);
  WriteSofa(path, responses, array.sensors.empty() ? PlacesOf(*table, kSpeedOfSoundMps) : array.sensors);
  const std::string use = array.channels.empty()
                              ? path
                              : R"('{"responses": )" + Quote(path) + R"(, "channels": )" +
                                    JsonList({array.channels.begin(), array.channels.end()}) + "}'";
  Tell("Measured " + DescribeResponses(*table) + ". Use them with --array " + use);
}

}  // namespace pelorus::cli
