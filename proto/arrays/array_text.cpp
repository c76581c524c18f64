#include "proto/arrays/array_text.h"

#include <libconfig.h>
#include <tinyxml2.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "core/doa/input_error.h"
#include "proto/arrays/array_json.h"

namespace pelorus {
namespace {

constexpr char kCode[] = "bad_array";

[[noreturn]] void Refuse(const std::string& message) { throw InputError(kCode, message); }

Array ParseJsonArray(const std::string& text) {
  const JsonDocument document(text, "the array", kCode, {.comments = true});
  if (!document.Root().IsList()) return ArrayFromJson(document.Root());
  return ArrayFromJson(
      JsonDocument("{\"sensors\":" + text + "\n}", "the array", kCode, {.comments = true}).Root());
}

// <MicArray><pos Name="Point 1" x="0.021" y="-0.063" z="0"/>...
Array ParseAcoular(const std::string& text) {
  tinyxml2::XMLDocument document;  // It knows no external entities.
  if (document.Parse(text.data(), text.size()) != tinyxml2::XML_SUCCESS || !document.RootElement()) {
    Refuse("The XML is not well formed at line " + std::to_string(document.ErrorLineNum()) +
           ". Look for a missing bracket or quote.");
  }
  Array array;
  for (auto* item = document.RootElement()->FirstChildElement(); item; item = item->NextSiblingElement()) {
    if (Lowercase(item->Name()) != "pos") continue;
    const std::string where = "The <pos> at line " + std::to_string(item->GetLineNum());
    std::array<std::optional<double>, 3> position;
    for (auto* attribute = item->FirstAttribute(); attribute; attribute = attribute->Next()) {
      const std::string name = Lowercase(attribute->Name());
      if (name != "x" && name != "y" && name != "z") continue;
      std::string value = attribute->Value();
      std::replace(value.begin(), value.end(), ',', '.');
      if (!(position[name[0] - 'x'] = ParseNumber(value))) {
        Refuse(where + " has " + name + "=" + Quote(attribute->Value()) +
               ", which must be a number of metres.");
      }
    }
    if (!position[0] || !position[1]) Refuse(where + " needs both x and y, in metres.");
    array.sensors.push_back({*position[0], *position[1], position[2].value_or(0)});
  }
  if (array.sensors.empty())
    Refuse(R"(The XML has no <pos x="..." y="..." z="..."/> elements, as Acoular's has.)");
  CheckSensorCount(array.sensors.size());
  return array;
}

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

Array ParseOdas(const std::string& text) {
  if (text.find("@include") != std::string::npos) {
    Refuse("The ODAS configuration has an @include, which is not followed. Paste that file's text in.");
  }
  config_t storage;
  config_init(&storage);
  const std::unique_ptr<config_t, void (*)(config_t*)> config(&storage, config_destroy);
  config_set_auto_convert(config.get(), CONFIG_TRUE);
  // libconfig takes a comment only if a line end follows it.
  if (!config_read_string(config.get(), (text + "\n").c_str())) {
    Refuse("The ODAS configuration has an error at line " + std::to_string(config_error_line(config)) + ": " +
           Quote(config_error_text(config) ? config_error_text(config) : "") + ".");
  }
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
  return array;
}

// The text from its first character that is neither space nor comment.
std::string_view SkipComments(std::string_view text) {
  for (text = Trim(text); text.starts_with('#') || text.starts_with("//") || text.starts_with("/*");) {
    const std::string_view closer = text.starts_with("/*") ? "*/" : "\n";
    const std::size_t end = text.find(closer);
    text = end == std::string_view::npos ? "" : Trim(text.substr(end + closer.size()));
  }
  return text;
}

// Whether `word` stands somewhere before = or : and then `bracket`.
bool Assigns(std::string_view text, std::string_view word, char bracket) {
  for (std::size_t at = 0; (at = text.find(word, at)) != std::string_view::npos;) {
    const std::string_view rest = Trim(text.substr(at += word.size(), 256));
    if ((rest.starts_with('=') || rest.starts_with(':')) && Trim(rest.substr(1)).starts_with(bracket))
      return true;
  }
  return false;
}

}  // namespace

Array ParseArrayText(std::string_view bytes) {
  if (bytes.size() > kMaxArrayFileBytes) Refuse("The array file is larger than the limit of 1 MiB.");
  const std::string text = DecodeText(bytes, kCode);
  const std::string_view start = SkipComments(text);
  if (start.empty()) Refuse("The array file is empty. List one sensor a line, as x, y, z in metres.");
  if (start[0] == '{' || (start[0] == '[' && SkipComments(start.substr(1)).starts_with('['))) {
    return ParseJsonArray(text);
  }
  if (start[0] == '<') return ParseAcoular(std::string(start));
  const std::string lower = Lowercase(text);
  if (Assigns(lower, "general", '{') || Assigns(lower, "mics", '(')) return ParseOdas(text);
  return ParseArrayTable(text);
}

}  // namespace pelorus
