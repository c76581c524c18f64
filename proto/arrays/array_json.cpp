#include "proto/arrays/array_json.h"

#include <algorithm>

#include "core/doa/input_error.h"
#include "core/doa/plan.h"
#include "proto/arrays/presets.h"

namespace pelorus {
namespace {

constexpr char kCode[] = "bad_array";

std::vector<Vec3> ReadSensors(const JsonField& list, double metres_per_unit) {
  std::vector<Vec3> sensors;
  for (const JsonField& item : list.Items()) {
    std::vector<double> position = item.Numbers(2, 3, "a position, [x, y] or [x, y, z]");
    position.resize(3);
    sensors.push_back(metres_per_unit * Vec3{position[0], position[1], position[2]});
  }
  CheckSensorCount(sensors.size());
  return sensors;
}

std::vector<int> ReadChannels(const JsonField& list, std::size_t sensors) {
  const std::vector<JsonField> items = list.Items();
  if (items.size() != sensors)
    list.Fail("a list of " + std::to_string(sensors) + " channels, one for each sensor");
  std::vector<int> channels;
  for (const JsonField& item : items) {
    const int channel = item.Int(0, 65535);
    if (std::count(channels.begin(), channels.end(), channel))
      list.Fail("a list that names no channel twice");
    channels.push_back(channel);
  }
  return channels;
}

}  // namespace

void CheckSensorCount(std::size_t count) {
  if (count >= 2 && count <= kMaxSensors) return;
  throw InputError(kCode, "The array has " + std::to_string(count) + (count == 1 ? " sensor" : " sensors") +
                              ", but must have from 2 to " + std::to_string(kMaxSensors) + "." +
                              (count < 2 ? " List each sensor's position."
                                         : " List only some of them, with their channels."));
}

Array ArrayFromJson(const JsonField& field) {
  const JsonField root(field.json(), field.name(), kCode);
  if (root.IsString()) return NamedArray(root.String());
  if (!root.IsObject())
    root.Fail(R"(a preset's name, or an object such as {"sensors": [[0, 0], [0.05, 0]]})");
  // "description" and "stream" are for people and for the list of presets.
  root.AllowOnly({"sensors", "speed", "channels", "units", "name", "description", "stream"});
  const JsonField sensors = root.Require("sensors", "[[0, 0, 0], [0.05, 0, 0]]");
  const std::optional<JsonField> units = root.Find("units");
  Array array;
  if (sensors.IsString()) {
    if (units) units->Fail("left out where the sensors are a preset's");
    array = NamedArray(sensors.String());
  } else {
    constexpr double kMetres[] = {1, 0.01, 0.001, 1000, 0.0254, 0.3048};
    array.sensors =
        ReadSensors(sensors, units ? kMetres[units->Choice({"m", "cm", "mm", "km", "in", "ft"})] : 1);
  }
  if (const auto speed = root.Find("speed")) array.speed_mps = speed->Positive();
  if (const auto channels = root.Find("channels")) {
    array.channels = ReadChannels(*channels, array.sensors.size());
    array.name.clear();  // No longer the board as it comes.
  }
  if (const auto name = root.Find("name")) {
    constexpr std::size_t kLongestName = 128;
    if (name->String().size() > kLongestName) name->Fail("at most 128 bytes long");
    array.name = name->String();
  }
  return array;
}

std::string ArrayToJson(const Array& array) {
  std::string text = R"({"sensors":[)";
  for (const Vec3& sensor : array.sensors) {
    text.append(text.back() == '[' ? "" : ",").append(JsonList({sensor.x, sensor.y, sensor.z}));
  }
  text += ']';
  if (array.speed_mps) text += R"(,"speed":)" + FormatNumber(*array.speed_mps);
  if (!array.channels.empty())
    text += R"(,"channels":)" + JsonList({array.channels.begin(), array.channels.end()});
  if (!array.name.empty()) AppendJsonString(array.name, text.append(R"(,"name":)"));
  return text + '}';
}

void CheckArrayFitsStream(const Array& array, int stream_channels) {
  const Preset* board = FindPreset(array.name);
  std::string problem;
  if (board && (board->array.channels == array.channels || array.channels.empty())) {
    if (stream_channels == board->stream_channels) return;
    problem = "the preset " + Quote(array.name) + " is for a board that sends " +
              std::to_string(board->stream_channels);
  } else if (array.channels.empty()) {
    if (stream_channels == std::ssize(array.sensors)) return;
    problem = "the array has " + std::to_string(array.sensors.size()) + " sensors";
  } else {
    const int highest = *std::max_element(array.channels.begin(), array.channels.end());
    if (highest < stream_channels) return;
    problem = "the array's \"channels\" needs " + std::to_string(highest + 1) + ": it names channel " +
              std::to_string(highest) + ", and they count from 0";
  }
  std::vector<std::string_view> fitting;
  for (const Preset& preset : Presets()) {
    if (preset.stream_channels == stream_channels) fitting.push_back(preset.array.name);
  }
  const std::string count =
      std::to_string(stream_channels) + (stream_channels == 1 ? " channel" : " channels");
  std::string message = "The stream has " + count + ", but " + problem + ".";
  if (!fitting.empty()) message += " Presets for " + count + ": " + Join(fitting) + ".";
  message +=
      stream_channels < std::ssize(array.sensors)
          ? " Record one channel for each sensor."
          : R"( To choose the channels, give the array as {"sensors": PRESET or POSITIONS, "channels": [...]}.)";
  throw InputError(kCode, message);
}

}  // namespace pelorus
