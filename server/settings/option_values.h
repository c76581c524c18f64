// The values of options that are no settings.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "server/cli/command.h"

namespace pelorus::cli {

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
