#include "server/cli/console.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <system_error>

#include "proto/text.h"

namespace pelorus::cli {
namespace {

constexpr unsigned kStalledReaderS = 5;  // How long a signal waits for a write.

std::atomic<bool> catching = false;
std::atomic<bool> interrupted = false;
std::atomic<int> writers = 0;
std::atomic<int> fatal_signal = 0;
std::atomic<bool> bar_drawn = false;
std::atomic<bool> told = false;  // Since a LiveText was last shown.

void DieOf(int signal) {
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void OnSignal(int signal) {
  if (catching && signal != SIGHUP && !interrupted.exchange(true)) return;
  if (fatal_signal.exchange(signal) != 0 || writers == 0) return DieOf(signal);
  alarm(kStalledReaderS);
}

void Handle(int signal) {
  struct sigaction action {};
  action.sa_handler = OnSignal;
  action.sa_flags = SA_RESTART;
  sigaction(signal, &action, nullptr);
}

[[noreturn]] void FailToWrite() {
  throw std::system_error(errno, std::generic_category(), "Cannot write the results");
}

winsize TerminalSize(int descriptor) {
  winsize size{};
  if (ioctl(descriptor, TIOCGWINSZ, &size) != 0 || size.ws_col == 0 || size.ws_row == 0)
    size = {24, 80, 0, 0};
  return size;
}

}  // namespace

void KeepResultsWhole() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction inherited {};
    sigaction(signal, nullptr, &inherited);
    if (inherited.sa_handler != SIG_IGN) Handle(signal);
  }
}

void PrintResults(std::string_view text) {
  if (text.empty()) return;
  ++writers;
  const bool written = fatal_signal == 0 && std::fwrite(text.data(), 1, text.size(), stdout) == text.size() &&
                       std::fflush(stdout) == 0;
  if (--writers == 0 && fatal_signal != 0) DieOf(fatal_signal);
  if (!written) FailToWrite();
}

void FlushResults() {
  if (std::fflush(stdout) != 0) FailToWrite();
}

void Tell(std::string_view message) {
  told = true;
  std::fprintf(stderr, "%spelorus: %.*s\n", bar_drawn.exchange(false) ? "\r\x1b[K" : "",
               static_cast<int>(message.size()), message.data());
}

std::string Printable(std::string_view text) {
  std::string quoted, plain;
  AppendJsonString(text, quoted);
  for (std::size_t i = 1; i + 1 < quoted.size(); ++i) {
    if (quoted[i] == '\\' && quoted[i + 1] != 'u') ++i;  // Quotes and backslashes need no escape here.
    plain += quoted[i];
  }
  return plain;
}

bool ResultsGoToTerminal() { return isatty(STDOUT_FILENO); }

void CatchInterrupt() {
  catching = true;
  for (const int signal : {SIGINT, SIGTERM}) Handle(signal);
}

bool Interrupted() { return interrupted; }

ProgressBar::ProgressBar(std::optional<double> total_s, bool wanted, std::string task)
    : total_s_(total_s), shown_(wanted && isatty(STDERR_FILENO)), task_(std::move(task)) {}

ProgressBar::~ProgressBar() {
  bar_drawn = false;
  if (shown_) std::fputs("\r\x1b[K", stderr);
}

void ProgressBar::Update(double done_s) {
  if (!shown_ || std::chrono::steady_clock::now() < next_draw_) return;
  next_draw_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(100);
  std::string line = Format("%.1f s", done_s);
  if (total_s_ > 0) {
    const double share = std::min(done_s / *total_s_, 1.0);
    const int width =
        std::clamp(TerminalSize(STDERR_FILENO).ws_col - 38 - static_cast<int>(task_.size()), 4, 40);
    std::string bar(static_cast<std::size_t>(share * width), '#');
    bar.resize(width, '-');
    line = Format("[%s] %3.0f%%  %.1f of %.1f s", bar.c_str(), 100 * share, done_s, *total_s_);
  }
  bar_drawn = true;
  std::fprintf(stderr, "\r%s%s%s\x1b[K", task_.c_str(), task_.empty() ? "" : ": ", line.c_str());
}

void LiveText::Show(std::string_view text) {
  if (!ResultsGoToTerminal()) return PrintResults(std::string(text) + "\n");
  // The cursor cannot climb past the top of the window, so what does not fit is left out.
  const winsize size = TerminalSize(STDOUT_FILENO);
  if (told.exchange(false)) rows_shown_ = 0;  // A message stays, and the text goes on below it.
  std::string screen = rows_shown_ > 0 ? Format("\x1b[%dA", rows_shown_) : "";
  rows_shown_ = 0;
  if (text.ends_with('\n')) text.remove_suffix(1);
  for (const std::string_view line : Split(text, '\n')) {
    const auto characters =
        std::count_if(line.begin(), line.end(), [](char c) { return (c & 0xC0) != 0x80; });
    const int rows = static_cast<int>(characters / size.ws_col) + 1;
    if (rows_shown_ + rows >= size.ws_row) break;
    rows_shown_ += rows;
    screen.append(line).append(" \x1b[K\n");
  }
  PrintResults(screen + "\x1b[J");
}

}  // namespace pelorus::cli
