// What the commands share in declaring and reading their options.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/cli/command.h"
#include "server/settings/settings.h"

namespace pelorus::cli {

// A command's own options, followed by the flags of these settings.
std::vector<Option> WithSettings(std::vector<Option> own, const std::vector<SettingGroup>& groups);

// LoadSettings, with its warnings shown.
Settings ReadSettings(const Arguments& arguments);

std::optional<std::string> TextOption(const Arguments& arguments, const std::string& name);

// These throw InputError for anything but a number from `min` to `max`.
std::optional<double> NumberOption(const Arguments& arguments, const std::string& name, double min,
                                   double max);
std::optional<long long> WholeOption(const Arguments& arguments, const std::string& name, double min,
                                     double max);

// Seconds, from SECONDS, M:S or H:M:S.
std::optional<double> TimeOption(const Arguments& arguments, const std::string& name);

// Throws InputError: `"ORIGIN" is "VALUE", but must be EXPECTED.`
[[noreturn]] void RefuseValue(std::string_view origin, std::string_view value, std::string_view expected);

}  // namespace pelorus::cli
