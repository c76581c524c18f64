#include "server/cli/options.h"

#include "server/cli/console.h"

namespace pelorus::cli {

std::vector<Option> WithSettings(std::vector<Option> own, const std::vector<SettingGroup>& groups) {
  for (Option& option : SettingOptions(groups)) own.push_back(std::move(option));
  return own;
}

Settings ReadSettings(const Arguments& arguments) {
  Settings settings = LoadSettings(arguments);
  for (const std::string& warning : settings.warnings) Tell(warning);
  return settings;
}

}  // namespace pelorus::cli
