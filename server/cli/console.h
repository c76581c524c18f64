// Results go to standard output; everything else goes to standard error.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "proto/text.h"

namespace pelorus::cli {

// Comes first. SIGINT, SIGTERM and SIGHUP then end the program between calls of PrintResults, not within one.
void KeepResultsWhole();

// Writes at once. Both throw std::system_error if the output cannot be written, as on a full disk.
void PrintResults(std::string_view text);
void FlushResults();  // For what was written to stdout in another way.

// "pelorus: MESSAGE", on standard error.
void Tell(std::string_view message);

// Others' text with its control characters replaced, so that it cannot drive the terminal.
std::string Printable(std::string_view text);

bool ResultsGoToTerminal();

// From here on, the first SIGINT or SIGTERM only makes Interrupted() true. The second ends the program.
void CatchInterrupt();
bool Interrupted();

// Shows on standard error if that is a terminal, and leaves no trace.
class ProgressBar {
 public:
  ProgressBar(std::optional<double> total_s, bool wanted, std::string task = "");
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void Update(double done_s);

 private:
  std::optional<double> total_s_;
  bool shown_;
  std::string task_;
  std::chrono::steady_clock::time_point next_draw_;
};

// Text on standard output that, on a terminal, takes the place of what was shown before.
class LiveText {
 public:
  void Show(std::string_view text);

 private:
  int rows_shown_ = 0;
};

}  // namespace pelorus::cli
