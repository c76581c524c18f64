#include "server/net/logging.h"

#include <spdlog/async.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "proto/text.h"

namespace pelorus {
namespace {

constexpr std::size_t kQueueLines = 2048;

class JsonMessageFlag final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& message, const std::tm&, spdlog::memory_buf_t& out) override {
    std::string text;
    AppendJsonString({message.payload.data(), message.payload.size()}, text);
    out.append(text.data(), text.data() + text.size());
  }

  [[nodiscard]] std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<JsonMessageFlag>();
  }
};

void Log(spdlog::level::level_enum level, const std::string& message) {
  spdlog::default_logger_raw()->log(spdlog::source_loc{}, level, spdlog::string_view_t(message));
}

}  // namespace

void ConfigureLogging(const std::string& level, const std::string& format) {
  auto formatter = std::make_unique<spdlog::pattern_formatter>(spdlog::pattern_time_type::utc);
  formatter->add_flag<JsonMessageFlag>('*').set_pattern(
      format == "json" ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":%*})"
                       : "%Y-%m-%dT%H:%M:%S.%eZ %l: %v");
  if (!spdlog::thread_pool()) spdlog::init_thread_pool(kQueueLines, 1);
  auto logger = std::make_shared<spdlog::async_logger>(
      "pelorus", std::make_shared<spdlog::sinks::stderr_sink_mt>(), spdlog::thread_pool(),
      spdlog::async_overflow_policy::overrun_oldest);
  logger->set_formatter(std::move(formatter));
  logger->set_level(spdlog::level::from_str(level));
  spdlog::set_default_logger(std::move(logger));
}

std::uint64_t DroppedLogLines() {
  const auto pool = spdlog::thread_pool();
  return pool ? pool->overrun_counter() : 0;
}

void LogDebug(const std::string& message) { Log(spdlog::level::debug, message); }
void LogInfo(const std::string& message) { Log(spdlog::level::info, message); }
void LogWarning(const std::string& message) { Log(spdlog::level::warn, message); }
void LogError(const std::string& message) { Log(spdlog::level::err, message); }

}  // namespace pelorus
