#include "server/settings/option_values.h"

#include <cmath>

#include "core/doa/input_error.h"
#include "proto/text.h"

namespace pelorus::cli {

std::optional<std::string> TextOption(const Arguments& arguments, const std::string& name) {
  const auto found = arguments.find(name);
  return found == arguments.end() ? std::nullopt : std::optional(found->second.back());
}

std::optional<double> NumberOption(const Arguments& arguments, const std::string& name, double min,
                                   double max) {
  const std::optional<std::string> text = TextOption(arguments, name);
  if (!text) return std::nullopt;
  const std::optional<double> number = ParseNumber(*text);
  if (!number || *number < min || *number > max) {
    RefuseValue("--" + name, *text, "a number from " + FormatNumber(min) + " to " + FormatNumber(max));
  }
  return number;
}

std::optional<long long> WholeOption(const Arguments& arguments, const std::string& name, double min,
                                     double max) {
  const std::optional<double> number = NumberOption(arguments, name, min, max);
  if (!number) return std::nullopt;
  if (*number != std::floor(*number))
    RefuseValue("--" + name, *TextOption(arguments, name), "a whole number");
  return std::llround(*number);
}

std::optional<double> TimeOption(const Arguments& arguments, const std::string& name) {
  const std::optional<std::string> text = TextOption(arguments, name);
  if (!text) return std::nullopt;
  const std::vector<std::string_view> parts = Split(*text, ':');
  double seconds = 0;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const double number = ParseNumber(parts[i]).value_or(-1);
    if (number < 0 || (i > 0 && number >= 60) || i > 2)
      RefuseValue("--" + name, *text, "a time, as in 90, 1:30 or 0:01:30");
    seconds = 60 * seconds + number;
  }
  return seconds;
}

void RefuseValue(std::string_view origin, std::string_view value, std::string_view expected) {
  throw InputError("bad_setting",
                   Quote(origin) + " is " + Quote(value) + ", but must be " + std::string(expected) + ".");
}

}  // namespace pelorus::cli
