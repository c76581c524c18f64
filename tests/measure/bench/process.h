// Other programs, and what they cost.
#pragma once

#include <sys/types.h>

#include <ctime>
#include <string>
#include <vector>

namespace pelorus::bench {

double ClockSeconds(clockid_t clock = CLOCK_MONOTONIC);

// The processors that this program may use.
std::vector<int> AllowedCores();

// A child that inherits no PELORUS_* variable, and dies with us.
class Process {
 public:
  // With no `output_path`, its standard output joins our standard error. With `cores` above 0, it is
  // confined to that many processors.
  Process(const std::vector<std::string>& command, const std::string& output_path, int cores = 0);
  Process(const Process&) = delete;
  ~Process();

  // While it runs. CPU time is user plus system, of all threads.
  [[nodiscard]] double CpuSeconds() const;
  [[nodiscard]] double ResidentMib() const { return StatusMib("VmRSS:"); }
  [[nodiscard]] double PeakResidentMib() const { return StatusMib("VmHWM:"); }

  // Waits for its end, and returns its CPU seconds. Throws unless it succeeded.
  double Wait();

 private:
  [[nodiscard]] double StatusMib(const std::string& key) const;

  std::string program_;
  pid_t pid_ = 0;
};

std::vector<std::string> ReadLines(const std::string& path);

}  // namespace pelorus::bench
