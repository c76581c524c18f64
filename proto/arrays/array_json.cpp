#include "proto/arrays/array_json.h"

#include <algorithm>
#include <cmath>

#include "core/doa/array/measured.h"
#include "core/doa/input_error.h"
#include "core/doa/plan.h"
#include "proto/arrays/array_table.h"
#include "proto/arrays/columns.h"
#include "proto/arrays/presets.h"
#include "proto/service/speed_json.h"
#include "proto/tables/labels.h"

namespace pelorus {
namespace {

constexpr char kCode[] = "bad_array";
constexpr char kPosition[] = "a position, [x, y] or [x, y, z]";
constexpr char kPositionKeys[] =
    "position positions pos location locations coordinates coords xyz point points";

// Each is looked up in lists of words, and a stream's header may come from anyone.
std::vector<std::string> KeysOf(const JsonField& object) {
  constexpr std::size_t kMostKeys = 64;
  std::vector<std::string> keys = object.Keys();
  if (keys.size() > kMostKeys) object.Fail("an object of at most 64 keys");
  return keys;
}

std::string CellOf(const JsonField& value) {
  if (!value.IsNumber()) return value.IsString() ? value.String() : "";
  const double number = value.Number();
  return number == std::floor(number) && std::abs(number) < 1e9 ? FormatNumber(number) : NumberCell(number);
}

// {"x": 0, "y": 1}, or {"id": 3, "position": [0, 1]}.
void AppendMembers(const JsonField& object, TableRecord& record) {
  for (const std::string& key : KeysOf(object)) {
    const std::optional<JsonField> value = object.Find(key);
    if (!value) continue;
    if (!HasWordOf(key, kPositionKeys) || !(value->IsList() || value->IsObject())) {
      record.values.emplace_back(key, CellOf(*value));
    } else if (value->IsObject()) {
      AppendMembers(*value, record);
    } else {
      const std::vector<double> position = value->Numbers(2, 3, kPosition);
      for (std::size_t i = 0; i < position.size(); ++i)
        record.values.emplace_back(std::string(1, "xyz"[i]) + " " + key, NumberCell(position[i]));
    }
  }
}

// {"x": [0, 1], "y": [0, 0]}, from those of the object's members that are lists of coordinates.
Array ReadColumnLists(const JsonField& object, std::optional<double> metres_per_unit) {
  std::vector<TableRecord> records;
  for (const std::string& key : KeysOf(object)) {
    if (key == "sphere_radius" || !ReadColumn(key).IsCoordinate()) continue;
    const std::vector<JsonField> items = object.Require(key, "[0, 0.05]").Items();
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (i == records.size()) records.push_back({static_cast<int>(i) + 1, {}});
      records[i].values.emplace_back(key, CellOf(items[i]));
    }
  }
  return ArrayFromRecords(records, "Sensor", metres_per_unit);
}

// `declared`: the list is the value of "sensors", so its short items are positions whatever their count.
Array ReadSensors(const JsonField& list, std::optional<double> metres_per_unit, bool declared) {
  const std::vector<JsonField> items = list.Items();
  if (items.empty() || items.size() > kMaxSensors) CheckSensorCount(items.size());
  if (items[0].IsObject()) {
    std::vector<TableRecord> records;
    for (const JsonField& item : items)
      AppendMembers(item, records.emplace_back(TableRecord{static_cast<int>(records.size()) + 1, {}}));
    return ArrayFromRecords(records, "Sensor", metres_per_unit);
  }
  if (items[0].IsNumber() && !declared)
    return ArrayFromMatrix({list.Numbers(2, kMaxSensors, "a list of positions")}, metres_per_unit);
  const std::size_t width = items[0].IsList() ? items[0].Items().size() : 0;
  std::vector<std::vector<double>> rows;
  const bool by_axis = width > 3 && items.size() <= 3;
  for (const JsonField& item : items) {
    rows.push_back(by_axis ? item.Numbers(width, width, "a list as long as the first")
                           : item.Numbers(2, 3, kPosition));
  }
  const bool square = width == 3 && rows.size() == 3 && rows[1].size() == 3 && rows[2].size() == 3;
  if (by_axis || (square && !declared)) return ArrayFromMatrix(rows, metres_per_unit);
  CheckSensorCount(rows.size());
  Array array;
  for (std::vector<double>& row : rows) {
    row.resize(3);
    const Vec3& sensor =
        array.sensors.emplace_back(metres_per_unit.value_or(1) * Vec3{row[0], row[1], row[2]});
    if (!std::isfinite(sensor.x + sensor.y + sensor.z)) list.Fail("a list of positions on this planet");
  }
  return array;
}

double ReadUnit(const JsonField& units) {
  const std::optional<double> metres =
      units.IsString() ? MetresPer(Lowercase(Trim(units.String()))) : std::nullopt;
  if (!metres) units.Fail("one of m, cm, mm, um, km, in, ft");
  return *metres;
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

Array ReadResponses(const JsonField& path, const OpenResponses& open) {
  if (open) return open(path.String());
  path.Fail("left out here, where no file is opened",
            "Start the service with `pelorus serve --array FILE`, and send the stream with no array.");
}

std::string SensorsToJson(const Array& array) {
  if (array.ambisonics) return '"' + NameOf(*array.ambisonics) + '"';
  std::string text = "[";
  for (const Vec3& sensor : array.sensors)
    text.append(text.back() == '[' ? "" : ",").append(JsonList({sensor.x, sensor.y, sensor.z}));
  return text + ']';
}

}  // namespace

void CheckSensorCount(std::size_t count) {
  if (count >= 2 && count <= kMaxSensors) return;
  throw InputError(kCode, "The array has " + std::to_string(count) + (count == 1 ? " sensor" : " sensors") +
                              ", but must have from 2 to " + std::to_string(kMaxSensors) + "." +
                              (count < 2 ? " List each sensor's position."
                                         : " List only some of them, with their channels."));
}

Array ArrayFromJson(const JsonField& field, const OpenResponses& open) {
  Array array = ArrayAsWritten(field, open);
  array.rotates_in_pairs = IsRotatingBoard(array);
  return array;
}

Array ArrayFromJsonList(const JsonField& list) {
  return ReadSensors({list.json(), "sensors", kCode}, {}, false);
}

Array ArrayAsWritten(const JsonField& field, const OpenResponses& open) {
  const JsonField root(field.json(), field.name(), kCode);
  if (root.IsString()) return NamedArray(root.String());
  if (!root.IsObject())
    root.Fail(R"(a preset's name, or an object such as {"sensors": [[0, 0], [0.05, 0]]})");
  // "description" and "stream" are for people and for the list of presets.
  std::vector<std::string_view> allowed = {"sensors",     "speed",  "channels",      "units",    "name",
                                           "description", "stream", "sphere_radius", "responses"};
  // Other programs' files have other names for the list, or a list for each axis.
  const std::vector<std::string> keys = KeysOf(root);
  std::string_view list_key = "sensors";
  bool by_axis = false;
  for (const std::string& key : keys) {
    const bool axis = key != "sphere_radius" && ReadColumn(key).IsCoordinate();
    const bool list =
        HasWordOf(key, kPositionKeys) || HasWordOf(key, "mics microphones elements antennas geometry");
    if (root.Find("sensors") || list_key != "sensors" || !(axis || (list && !by_axis))) continue;
    allowed.push_back(key);
    by_axis = axis;
    if (!axis) list_key = key;
  }
  std::optional<JsonField> units = root.Find("units");
  if (!units && (units = root.Find("unit"))) allowed.emplace_back("unit");
  root.AllowOnly(allowed);
  const std::optional<double> metres_per_unit =
      units ? std::optional(ReadUnit(*units)) : ReadColumn(list_key).metres_per_unit;
  const std::optional<JsonField> responses = root.Find("responses");
  Array array = responses ? ReadResponses(*responses, open) : Array{};
  if (!responses || by_axis || root.Find(list_key)) {
    const JsonField sensors = by_axis ? root : root.Require(list_key, "[[0, 0, 0], [0.05, 0, 0]]");
    if (units && sensors.IsString()) units->Fail("left out where the sensors are a preset's");
    Array drawn = sensors.IsString()   ? NamedArray(sensors.String())
                  : sensors.IsObject() ? ReadColumnLists(sensors, metres_per_unit)
                                       : ReadSensors(sensors, metres_per_unit, list_key == "sensors");
    if (responses) {
      drawn.responses = array.responses;
      drawn.sphere_radius_m.reset();  // A preset's, which the measurement replaces.
    }
    array = std::move(drawn);
  }
  if (const auto speed = root.Find("speed")) ApplySpeed(SpeedSettingFromJson(*speed), array);
  if (const auto radius = root.Find("sphere_radius")) {
    array.sphere_radius_m = metres_per_unit.value_or(1) * radius->Positive();
    if (!(*array.sphere_radius_m >= 1e-6 && *array.sphere_radius_m <= 1e7))
      radius->Fail("from 1e-6 to 1e7 metres");
  }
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
  std::string text = R"({"sensors":)" + SensorsToJson(array);
  if (array.sphere_radius_m) text += R"(,"sphere_radius":)" + FormatNumber(*array.sphere_radius_m);
  if (array.responses) AppendJsonString(array.responses->name, text.append(R"(,"responses":)"));
  if (array.speed_mps || array.speed_unknown)
    text += R"(,"speed":)" + SpeedSettingToJson({array.speed_mps, array.speed_unknown});
  if (!array.channels.empty())
    text += R"(,"channels":)" + JsonList({array.channels.begin(), array.channels.end()});
  if (!array.name.empty()) AppendJsonString(array.name, text.append(R"(,"name":)"));
  return text + '}';
}

int StreamChannelsOf(const Array& array) {
  if (const Preset* board = FindPreset(array.name); board && board->array.channels == array.channels) {
    return board->stream_channels;
  }
  if (array.channels.empty()) return static_cast<int>(array.sensors.size());
  return *std::max_element(array.channels.begin(), array.channels.end()) + 1;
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
    const std::string count = std::to_string(array.sensors.size());
    problem = array.ambisonics  ? NameOf(*array.ambisonics) + " has " + count
              : array.responses ? Quote(array.responses->name) + " has " + count + " receivers"
                                : "the array has " + count + " sensors";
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
  if (array.responses) {
    throw InputError(kCode, message +
                                " Give this array's own responses, or choose a channel for each receiver, " +
                                R"(as in {"responses": FILE, "channels": [...]}.)");
  }
  if (!fitting.empty() && !array.ambisonics) message += " Presets for " + count + ": " + Join(fitting) + ".";
  message +=
      stream_channels < std::ssize(array.sensors)
          ? " Record one channel for each sensor."
          : R"( To choose the channels, give the array as {"sensors": PRESET or POSITIONS, "channels": [...]}.)";
  throw InputError(kCode, message);
}

}  // namespace pelorus
