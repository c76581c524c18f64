#include "proto/service/tuning_json.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "core/doa/input_error.h"
#include "proto/arrays/calibration_json.h"
#include "proto/service/pose_json.h"

namespace pelorus {
namespace {

constexpr char kCode[] = "bad_setting";

// Only types and signs are checked here. MakePlan knows the ranges, which depend on the stream.
void Read(const JsonField& field, std::optional<int>& value) { value = field.Int(1); }
void Read(const JsonField& field, std::optional<double>& value) { value = field.Number(0); }

void Read(const JsonField& field, std::optional<Band>& band) {
  const std::vector<double> edges = field.Numbers(2, 2, "two frequencies in hertz, [low, high]");
  if (edges[0] >= edges[1]) field.Fail("a low frequency and then a higher one");
  band = Band{edges[0], edges[1]};
}

const std::vector<std::string_view> kRefiners = {"als", "nls", "qn"};
const std::vector<std::string_view> kEngines = {"tuned", "reference"};
void Read(const JsonField& field, Refiner& refiner) {
  refiner = static_cast<Refiner>(field.Choice(kRefiners));
}
void Read(const JsonField& field, Engine& engine) { engine = static_cast<Engine>(field.Choice(kEngines)); }

Sector ReadSector(const JsonField& field) {
  constexpr std::string_view kShape =
      "a sector in degrees, [azimuth from, to] or [azimuth from, to, elevation from, to]";
  const std::vector<double> edges = field.Numbers(2, 4, kShape);
  if (edges.size() == 3) field.Fail(kShape);
  const Sector sector =
      edges.size() == 2 ? Sector{edges[0], edges[1]} : Sector{edges[0], edges[1], edges[2], edges[3]};
  if (std::abs(edges[0]) > 360 || std::abs(edges[1]) > 360)
    field.Fail("a sector with azimuths from -360 to 360");
  if (sector.elevation_from_deg < -90 || sector.elevation_from_deg >= sector.elevation_to_deg ||
      sector.elevation_to_deg > 90) {
    field.Fail("a sector whose elevations ascend, between -90 and 90");
  }
  return sector;
}

void Read(const JsonField& field, std::vector<Sector>& masks) {
  constexpr std::size_t kMostSectors = 64;
  const std::vector<JsonField> items = field.Items();
  if (items.size() > kMostSectors) field.Fail("a list of at most 64 sectors");
  if (!items.empty() && items[0].IsNumber()) field.Fail("a list of sectors, as in [[350, 10]]");
  masks.clear();
  for (const JsonField& item : items) masks.push_back(ReadSector(item));
}

void Read(const JsonField& field, Mounting& mounting) { mounting = MountingFromJson(field); }
void Read(const JsonField& field, std::optional<Vec3>& side) { side = DirectionFromJson(field); }
void Read(const JsonField& field, std::optional<Position>& position) { position = PositionFromJson(field); }
void Read(const JsonField& field, std::optional<Calibration>& value) { value = CalibrationFromJson(field); }

void Read(const JsonField& field, std::optional<BackgroundSource>& background) {
  const std::string text = field.IsString() ? Lowercase(field.String()) : "";
  const std::optional<double> seconds =
      text.starts_with(kLearnPrefix) ? ParseNumber(text.substr(kLearnPrefix.size())) : std::nullopt;
  if (!seconds || *seconds <= 0) {
    field.Fail("learn:SECONDS, as in learn:2",
               "Only a flag, a variable or a settings file can name a recording.");
  }
  background = BackgroundSource{*seconds, nullptr};
}

// Each gives JSON, or nothing for the default.
std::string Write(double number) { return FormatNumber(number); }
std::string Write(const Band& band) { return JsonList({band.low_hz, band.high_hz}); }
std::string Write(const Vec3& side) { return JsonList({side.x, side.y, side.z}); }
std::string Write(const Position& position) { return PositionToJson(position); }
std::string Write(const Calibration& calibration) { return CalibrationToJson(calibration); }
std::string Write(Refiner refiner) { return refiner == Tuning().refiner ? "" : Quote(ToString(refiner)); }
std::string Write(Engine engine) { return engine == Tuning().engine ? "" : Quote(ToString(engine)); }

std::string Write(const BackgroundSource& background) {
  if (background.recording) {
    throw InputError(
        kCode,
        "A recording of the background cannot be sent. Give it to `pelorus serve --background`, or "
        "begin the stream with the background and use learn:SECONDS.");
  }
  return Quote(std::string(kLearnPrefix) + FormatNumber(background.learn_s));
}

std::string Write(const Mounting& m) {
  const bool level = m.yaw_deg == 0 && m.pitch_deg == 0 && m.roll_deg == 0;
  return level ? "" : JsonList({m.yaw_deg, m.pitch_deg, m.roll_deg});
}

std::string Write(const std::vector<Sector>& masks) {
  std::string text;
  for (const Sector& s : masks) {
    text += text.empty() ? '[' : ',';
    text += JsonList({s.azimuth_from_deg, s.azimuth_to_deg, s.elevation_from_deg, s.elevation_to_deg});
  }
  return text.empty() ? text : text + ']';
}

template <typename Value>
std::string Write(const std::optional<Value>& value) {
  return value ? Write(*value) : "";
}

// How a flag's text becomes JSON.
enum class Text { kNumber, kWord, kList, kListOfLists, kPosition, kJson };

struct Entry {
  TuningKey key;
  Text text;
  void (*read)(const JsonField&, Tuning&);
  std::string (*write)(const Tuning&);
};

template <auto kMember>
constexpr Entry Key(std::string_view name, Text text, std::string_view value_name, std::string_view help) {
  const auto read = [](const JsonField& field, Tuning& tuning) {
    if (field.IsString() && field.String() == "auto") {
      tuning.*kMember = Tuning().*kMember;
    } else {
      Read(field, tuning.*kMember);
    }
  };
  return {{name, value_name, help}, text, read, [](const Tuning& tuning) { return Write(tuning.*kMember); }};
}

constexpr Entry kEntries[] = {
    Key<&Tuning::band>("band", Text::kList, "LO:HI", "Frequencies to use, in absolute hertz"),
    Key<&Tuning::sources>("sources", Text::kNumber, "K", "The number of sources; estimated if not given"),
    Key<&Tuning::fft_size>("fft_size", Text::kNumber, "N", "Samples in one transform"),
    Key<&Tuning::hop>("hop", Text::kNumber, "N", "Samples between transforms"),
    Key<&Tuning::frame_snapshots>("frame_snapshots", Text::kNumber, "N",
                                  "Transforms in one covariance frame"),
    Key<&Tuning::rank>("rank", Text::kNumber, "R", "Components fitted in each band"),
    Key<&Tuning::window_s>("window", Text::kNumber, "SECONDS", "The span that one decomposition sees"),
    Key<&Tuning::interval_s>("interval", Text::kNumber, "SECONDS", "Stream time between records"),
    Key<&Tuning::hold_s>("hold", Text::kNumber, "SECONDS",
                         "How long a source that has paused is still reported"),
    Key<&Tuning::min_confidence>("min_confidence", Text::kNumber, "P",
                                 "The least probability of being real at which a source is reported (0.5)"),
    Key<&Tuning::refiner>("refiner", Text::kWord, "als|nls|qn", "The method that refines each decomposition"),
    Key<&Tuning::engine>("engine", Text::kWord, "tuned|reference", "Single precision with SIMD, or double"),
    Key<&Tuning::masks>("mask", Text::kListOfLists, "AZ:AZ[:EL:EL],...",
                        "Sectors to leave out, in degrees, counter-clockwise from the first azimuth"),
    Key<&Tuning::mounting>("mounting", Text::kList, "YAW[:PITCH[:ROLL]]",
                           "How the array is turned, in degrees; 0:0:180 is upside down"),
    Key<&Tuning::position>("position", Text::kPosition, "X:Y:Z|geo:LAT,LON[,ALT]",
                           "Where the array stands: in metres, or in degrees and metres on the globe"),
    Key<&Tuning::side>("side", Text::kList, "X:Y:Z", "The side of a flat or line array on which sources lie"),
    Key<&Tuning::background>("background", Text::kWord, "learn:SECONDS|FILE",
                             "Ignore what sounds in the stream's first seconds, or in this recording"),
    Key<&Tuning::calibration>("calibration", Text::kJson, "FILE", "Sensor gains, from `pelorus calibrate`"),
};

std::optional<std::string> ListFromText(std::string_view text) {
  std::vector<double> numbers;
  for (const std::string_view part : Split(text, ':')) {
    const std::optional<double> number = ParseHertz(part);
    if (!number) return std::nullopt;
    numbers.push_back(*number);
  }
  return JsonList(numbers);
}

std::optional<std::string> JsonFromText(Text kind, std::string_view text) {
  if (kind == Text::kWord || Lowercase(text) == "auto") return Quote(Lowercase(text));
  if (kind == Text::kJson) return std::string(text);
  if (kind == Text::kPosition) {
    if (text.starts_with('{') || text.starts_with('[')) return std::string(text);
    if (std::optional<std::string> place = PositionJsonFromUri(text)) return place;
  }
  if (kind == Text::kList || kind == Text::kPosition) return ListFromText(text);
  if (kind == Text::kNumber) {
    const std::optional<double> number = ParseNumber(text);
    return number ? std::optional(FormatNumber(*number)) : std::nullopt;
  }
  std::string lists;
  for (const std::string_view part : Split(text, ',')) {
    const std::optional<std::string> list = ListFromText(part);
    if (!list) return std::nullopt;
    lists.append(lists.empty() ? "[" : ",").append(*list);
  }
  return lists + "]";
}

}  // namespace

std::string_view ToString(Refiner refiner) { return kRefiners[static_cast<int>(refiner)]; }
std::string_view ToString(Engine engine) { return kEngines[static_cast<int>(engine)]; }

const std::vector<TuningKey>& TuningKeys() {
  static const std::vector<TuningKey> kKeys = [] {
    std::vector<TuningKey> keys;
    for (const Entry& entry : kEntries) keys.push_back(entry.key);
    return keys;
  }();
  return kKeys;
}

std::vector<std::string_view> TuningKeyNames() {
  std::vector<std::string_view> names;
  for (const Entry& entry : kEntries) names.push_back(entry.key.name);
  return names;
}

void ApplyTuningJson(const JsonField& object, Tuning& tuning) {
  for (const Entry& entry : kEntries) {
    if (const std::optional<JsonField> field = object.Find(entry.key.name)) entry.read(*field, tuning);
  }
}

void ApplyTuningText(std::string_view key, std::string_view text, std::string_view origin, Tuning& tuning) {
  for (const Entry& entry : kEntries) {
    if (entry.key.name != key) continue;
    const std::optional<std::string> json = JsonFromText(entry.text, Trim(text));
    if (!json) {
      const std::string form =
          entry.text == Text::kNumber ? "a number" : "numbers, as " + std::string(entry.key.value_name);
      throw InputError(kCode, Quote(origin) + " is " + Quote(text) + ", but must be " + form + ".");
    }
    entry.read(JsonDocument(*json, origin, kCode).Root(std::string(origin)), tuning);
    return;
  }
  throw InputError(kCode, "Unknown setting " + Quote(key) + "." + DidYouMean(key, TuningKeyNames()));
}

std::string TuningMembers(const Tuning& tuning) {
  std::string members;
  for (const Entry& entry : kEntries) {
    const std::string value = entry.write(tuning);
    if (!value.empty()) members += "," + Quote(entry.key.name) + ":" + value;
  }
  return members;
}

nlohmann::json TuningToJson(const Tuning& tuning) {
  return ParseJson("{" + TuningMembers(tuning).erase(0, 1) + "}", "the tuning", kCode);
}

}  // namespace pelorus
