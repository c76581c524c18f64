// The service's counters, and Prometheus's text format.
#pragma once

#include <array>
#include <atomic>
#include <map>
#include <mutex>
#include <string>
#include <string_view>

#include "server/net/hub.h"

namespace pelorus::net {

class MetricsText {
 public:
  // Starts a metric. `type` is counter, gauge or histogram.
  void Describe(std::string_view name, std::string_view type, std::string_view help);
  // One value of that metric, with at most one label, whose value may be any text.
  void Add(double value, std::string_view label = "", std::string_view label_value = "",
           std::string_view suffix = "");
  void AddSingle(std::string_view name, std::string_view type, std::string_view help, double value);

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string name_;
  std::string text_;
};

class Histogram {
 public:
  void Observe(double seconds);
  void Write(std::string_view name, std::string_view help, MetricsText& out) const;

 private:
  static constexpr std::array kBoundsS = {0.0005, 0.001, 0.002, 0.005, 0.01, 0.02,
                                          0.05,   0.1,   0.2,   0.5,   1.0,  5.0};

  std::array<Counter, kBoundsS.size() + 1> counts_{};
  std::atomic<double> sum_s_ = 0;
};

// Kept for each stream, and for all together.
struct StreamCounters {
  Counter samples = 0;  // Of each channel.
  Counter records = 0;
  Counter skipped = 0;
};

// Thread-safe.
class Metrics {
 public:
  void CountError(const std::string& code);
  Counter& AddCounter(const std::string& name, const std::string& help);
  void Write(MetricsText& out) const;

  StreamCounters all_streams;
  Counter streams_started = 0;
  std::array<Counter, kStreamEndNames.size()> streams_ended{};  // By StreamEnd.
  Counter connections_accepted = 0;
  Counter dropped_records = 0;
  Counter dropped_events = 0;
  Counter dropped_audio_samples = 0;
  Counter skipped_audio_samples = 0;
  Counter discarded_bytes = 0;
  Histogram solve_time;
  Histogram record_delay;

 private:
  struct Added {
    std::string help;
    Counter value = 0;
  };

  mutable std::mutex mutex_;
  std::map<std::string, std::uint64_t> errors_;
  std::map<std::string, Added> added_;
};

}  // namespace pelorus::net
