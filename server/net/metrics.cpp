#include "server/net/metrics.h"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <ctime>
#include <fstream>

#include "server/net/logging.h"

namespace pelorus::net {
namespace {

// In full, however large a counter grows.
std::string Number(double value) {
  std::array<char, 400> digits;
  return {digits.data(),
          std::to_chars(digits.data(), digits.data() + digits.size(), value, std::chars_format::fixed).ptr};
}

double ResidentBytes() {
  double total_pages = 0;
  double resident_pages = 0;
  std::ifstream("/proc/self/statm") >> total_pages >> resident_pages;
  return resident_pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

}  // namespace

void MetricsText::Describe(std::string_view name, std::string_view type, std::string_view help) {
  name_ = name;
  text_.append("# HELP ").append(name).append(" ").append(help).append("\n");
  text_.append("# TYPE ").append(name).append(" ").append(type).append("\n");
}

void MetricsText::Add(double value, std::string_view label, std::string_view label_value,
                      std::string_view suffix) {
  text_.append(name_).append(suffix);
  if (!label.empty()) {
    text_.append("{").append(label).append("=\"");
    for (const char byte : label_value) {
      if (byte == '\\' || byte == '"' || byte == '\n') text_ += '\\';
      text_ += byte == '\n' ? 'n' : byte;
    }
    text_.append("\"}");
  }
  text_.append(" ").append(Number(value)).append("\n");
}

void MetricsText::AddSingle(std::string_view name, std::string_view type, std::string_view help,
                            double value) {
  Describe(name, type, help);
  Add(value);
}

void Histogram::Observe(double seconds) {
  ++counts_[std::lower_bound(kBoundsS.begin(), kBoundsS.end(), seconds) - kBoundsS.begin()];
  sum_s_ += seconds;
}

void Histogram::Write(std::string_view name, std::string_view help, MetricsText& out) const {
  out.Describe(name, "histogram", help);
  double count = 0;
  for (std::size_t i = 0; i < counts_.size(); ++i) {
    count += static_cast<double>(counts_[i]);
    out.Add(count, "le", i < kBoundsS.size() ? Number(kBoundsS[i]) : "+Inf", "_bucket");
  }
  out.Add(sum_s_, "", "", "_sum");
  out.Add(count, "", "", "_count");
}

void Metrics::CountError(const std::string& code) {
  const std::lock_guard lock(mutex_);
  ++errors_[code];
}

Counter& Metrics::AddCounter(const std::string& name, const std::string& help) {
  const std::lock_guard lock(mutex_);
  Added& added = added_[name];
  added.help = help;
  return added.value;
}

void Metrics::Write(MetricsText& out) const {
  const auto counter = [&](std::string_view name, std::uint64_t value, std::string_view help) {
    out.AddSingle(name, "counter", help, static_cast<double>(value));
  };
  counter("pelorus_samples_total", all_streams.samples, "Samples taken, counting those of one instant once.");
  counter("pelorus_solves_total", all_streams.records, "Windows solved, each giving a record.");
  counter("pelorus_skipped_solves_total", all_streams.skipped, "Windows skipped to keep up with real time.");
  counter("pelorus_streams_started_total", streams_started, "Streams accepted.");
  out.Describe("pelorus_streams_ended_total", "counter", "Streams ended. A reset may have lost samples.");
  for (std::size_t end = 0; end < streams_ended.size(); ++end)
    out.Add(static_cast<double>(streams_ended[end]), "end", kStreamEndNames[end]);
  counter("pelorus_connections_total", connections_accepted, "Connections accepted on any port.");
  counter("pelorus_dropped_records_total", dropped_records, "Records that slow readers have lost.");
  counter("pelorus_dropped_events_total", dropped_events, "Records that slow bridges have lost.");
  counter("pelorus_dropped_audio_samples_total", dropped_audio_samples,
          "Samples that slow listeners have lost.");
  counter("pelorus_skipped_audio_samples_total", skipped_audio_samples,
          "Samples not separated, to keep up with real time.");
  counter("pelorus_discarded_bytes_total", discarded_bytes,
          "Bytes received but unused: incomplete samples, and input after a refusal or a WAV's end.");
  counter("pelorus_dropped_log_lines_total", DroppedLogLines(), "Log lines lost to a slow standard error.");
  solve_time.Write("pelorus_solve_seconds", "Time to solve one window.", out);
  record_delay.Write("pelorus_record_delay_seconds",
                     "From a window's last sample to its record being queued for readers, at the live pace.",
                     out);
  out.AddSingle("process_resident_memory_bytes", "gauge", "Resident memory.", ResidentBytes());
  out.AddSingle("process_cpu_seconds_total", "counter", "Processor time used.",
                static_cast<double>(std::clock()) / CLOCKS_PER_SEC);

  const std::lock_guard lock(mutex_);
  out.Describe("pelorus_errors_total", "counter", "Errors reported to clients.");
  for (const auto& [code, count] : errors_) out.Add(static_cast<double>(count), "code", code);
  for (const auto& [name, added] : added_) counter(name, added.value, added.help);
}

}  // namespace pelorus::net
