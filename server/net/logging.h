#pragma once

#include <cstdint>
#include <string>

namespace pelorus {

// Sends spdlog's default logger to standard error, through a bounded queue so that a stalled log cannot stall
// a stream. `level` is debug, info, warning, error or off; `format` is text or json. Call it before any
// thread logs.
void ConfigureLogging(const std::string& level, const std::string& format = "text");

// Lines that the queue has lost.
std::uint64_t DroppedLogLines();

// spdlog's default logger, for files that would rather not compile its headers. Pass users' text through
// Quote.
void LogDebug(const std::string& message);
void LogInfo(const std::string& message);
void LogWarning(const std::string& message);
void LogError(const std::string& message);

}  // namespace pelorus
