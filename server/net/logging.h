#pragma once

#include <string>

namespace pelorus {

// Sends spdlog's default logger to standard error. `level` is debug, info, warning, error or off; `format`
// is text or json. Call it before any thread logs.
void ConfigureLogging(const std::string& level, const std::string& format = "text");

}  // namespace pelorus
