#include "server/settings/settings.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "core/doa/input_error.h"
#include "proto/service/tuning_json.h"
#include "server/files/small_file.h"
#include "server/files/tuning_files.h"
#include "server/settings/keys.h"

namespace pelorus {
namespace {

using Kind = SettingKey::Kind;

constexpr char kCode[] = "bad_setting";

// Text that does not suit the kind stays text, for the key's own check to refuse.
nlohmann::json TextToJson(Kind kind, const std::string& text) {
  if (kind == Kind::kNumber || kind == Kind::kHertz) {
    if (const auto number = kind == Kind::kHertz ? ParseHertz(text) : ParseNumber(text)) {
      if (*number == std::floor(*number) && std::abs(*number) < 1e15)
        return static_cast<std::int64_t>(*number);
      return *number;
    }
  } else if (kind == Kind::kSwitch) {
    const std::string word = Lowercase(text);
    if (word == "true" || word == "1" || word == "yes" || word == "on") return true;
    if (word == "false" || word == "0" || word == "no" || word == "off") return false;
  } else if (kind == Kind::kList) {
    nlohmann::json items = nlohmann::json::array();
    for (const std::string_view item : Split(text, ',')) {
      if (!Trim(item).empty()) items.push_back(std::string(Trim(item)));
    }
    return items;
  }
  return text;
}

// A flag's or a variable's text, and what to call it in a message.
struct Given {
  std::string origin;
  std::string text;
};

std::optional<Given> FromEnvironment(const Environment& environment, std::string_view key) {
  const auto found = environment.find(VariableName(key));
  if (found == environment.end() || found->second.empty()) return std::nullopt;
  return Given{found->first, found->second};
}

std::optional<Given> FromArguments(const cli::Arguments& arguments, std::string_view key) {
  const auto found = arguments.find(OptionName(key));
  if (found == arguments.end() || found->second.empty()) return std::nullopt;
  return Given{"--" + found->first, Join({found->second.begin(), found->second.end()}, ",")};
}

void ApplyTexts(const std::function<std::optional<Given>(std::string_view)>& find, Settings& settings) {
  for (const SettingKey& key : SettingKeys()) {
    if (const auto given = find(key.name)) {
      const nlohmann::json json = TextToJson(key.kind, given->text);
      key.apply({JsonField(json, given->origin, kCode), {}}, settings);
    }
  }
  for (const std::string_view key : TuningKeyNames()) {
    if (const auto given = find(key))
      ApplyTuningOption(key, given->text, given->origin, settings.stream.tuning);
  }
}

void ApplyJson(nlohmann::json json, const std::filesystem::path& folder, Settings& settings) {
  const JsonField root(json, "", kCode);
  std::vector<std::string_view> names = KeyNames();
  names.emplace_back("$schema");
  root.AllowOnly(names);
  for (const SettingKey& key : SettingKeys()) {
    if (const auto field = root.Find(key.name)) key.apply({*field, folder}, settings);
  }
  for (const std::string_view key : TuningKeyNames()) {
    const auto field = root.Find(key);
    if (!field || !field->IsString() || !NamesFile(key, field->String())) continue;
    ApplyTuningOption(key, SettingValue{*field, folder}.Path(), key, settings.stream.tuning);
    json.erase(std::string(key));
  }
  ApplyTuningJson(root, settings.stream.tuning);
}

void ApplyFile(const std::string& path, Settings& settings) {
  const std::string text = ReadTextFile(path, kCode);
  try {
    ApplyJson(ParseJson(text, "the settings file", kCode, {.comments = true}),
              std::filesystem::path(path).parent_path(), settings);
  } catch (const InputError& error) {
    throw InputError(error.code(), path + ": " + error.what());
  }
}

// Kubernetes and Docker set these for every service whose name starts with "pelorus".
bool IsServiceLink(std::string_view name, std::string_view value) {
  return value.starts_with("tcp://") || name.find("_SERVICE_") != std::string_view::npos ||
         name.find("_TCP_") != std::string_view::npos;
}

// A near miss is an error. Any other unknown name may be another program's, and gets a warning.
Environment KnownVariables(const Environment& environment, std::vector<std::string>& warnings) {
  std::vector<std::string_view> keys = KeyNames();
  keys.emplace_back("config");
  Environment known;
  for (const auto& [name, value] : environment) {
    if (!name.starts_with(kVariablePrefix) || IsServiceLink(name, value)) continue;
    const auto is_key = [&variable = name](std::string_view key) { return VariableName(key) == variable; };
    if (std::any_of(keys.begin(), keys.end(), is_key)) {
      known[name] = value;
      continue;
    }
    const std::string message = "The variable " + Quote(name) + " is not a setting.";
    const std::string advice = DidYouMean(Lowercase(name.substr(kVariablePrefix.size())), keys);
    if (!advice.empty()) {
      throw InputError(kCode, message + " Did you mean " + VariableName(Split(advice, '"').at(1)) + "?");
    }
    warnings.push_back(message + " It is ignored; `pelorus serve --help` lists the settings.");
  }
  return known;
}

}  // namespace

std::vector<cli::Option> SettingOptions(const std::vector<SettingGroup>& groups) {
  const auto wanted = [&](SettingGroup group) { return std::count(groups.begin(), groups.end(), group) > 0; };
  std::vector<cli::Option> options = {{"config", "FILE", "A JSON file of settings"}};
  const auto add = [&](const auto& key, bool repeatable) {
    options.push_back({.name = OptionName(key.name),
                       .value_name = std::string(key.value_name),
                       .help = std::string(key.help),
                       .repeatable = repeatable});
  };
  for (const SettingKey& key : SettingKeys()) {
    if (wanted(key.group) && key.kind != Kind::kSecret) add(key, key.kind == Kind::kList);
  }
  if (wanted(SettingGroup::kAnalysis)) {
    for (const TuningKey& key : TuningKeys()) add(key, key.name == "mask");
  }
  return options;
}

Environment ProcessEnvironment() {
  Environment environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::size_t equals = text.find('=');
    if (text.starts_with(kVariablePrefix) && equals != std::string_view::npos) {
      environment.emplace(text.substr(0, equals), text.substr(equals + 1));
    }
  }
  return environment;
}

StreamDefaults ParseStreamSettings(std::string_view json_text) {
  const nlohmann::json json = ParseJson(json_text, "the settings", kCode, {.comments = true});
  std::vector<std::string_view> names = TuningKeyNames();
  names.insert(names.end(), {"speed", "center_frequency", "stream"});
  JsonField(json, "", kCode).AllowOnly(names);
  Settings settings;
  ApplyJson(json, "", settings);
  return settings.stream;
}

Settings LoadSettings(const cli::Arguments& arguments, const Environment& environment) {
  Settings settings;
  const Environment variables = KnownVariables(environment, settings.warnings);
  auto config = FromArguments(arguments, "config");
  if (!config) config = FromEnvironment(variables, "config");
  if (config) ApplyFile(config->text, settings);
  ApplyTexts([&](std::string_view key) { return FromEnvironment(variables, key); }, settings);
  ApplyTexts([&](std::string_view key) { return FromArguments(arguments, key); }, settings);
  if (std::optional<Array>& array = settings.stream.array) {
    ApplySpeed(settings.stream.speed, *array);
    settings.warnings.insert(settings.warnings.end(), array->notes.begin(), array->notes.end());
  }
  settings.remote.tls = settings.remote.tls || !settings.remote.tls_ca.empty();
  return settings;
}

}  // namespace pelorus
