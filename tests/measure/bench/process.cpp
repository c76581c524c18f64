#include "tests/measure/bench/process.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <stdexcept>
#include <string_view>
#include <system_error>
#include <utility>

namespace pelorus::bench {

double ClockSeconds(clockid_t clock) {
  timespec now{};
  if (clock_gettime(clock, &now) != 0) throw std::system_error(errno, std::generic_category(), "clock");
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

std::vector<int> AllowedCores() {
  cpu_set_t allowed;
  sched_getaffinity(0, sizeof(allowed), &allowed);
  std::vector<int> cores;
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &allowed)) cores.push_back(core);
  }
  return cores;
}

Process::Process(const std::vector<std::string>& command, const std::string& output_path, int cores)
    : program_(command.front()) {
  if (access(program_.c_str(), X_OK) != 0) throw std::system_error(errno, std::generic_category(), program_);
  std::vector<char*> arguments;
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);
  std::vector<char*> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with("PELORUS_")) variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  std::vector<int> allowed = AllowedCores();
  if (cores > 0 && cores < std::ssize(allowed)) allowed.resize(cores);
  cpu_set_t affinity;
  CPU_ZERO(&affinity);
  for (const int core : allowed) CPU_SET(core, &affinity);

  pid_ = fork();
  if (pid_ < 0) throw std::system_error(errno, std::generic_category(), "fork");
  if (pid_ > 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  sched_setaffinity(0, sizeof(affinity), &affinity);
  const int output = output_path.empty()
                         ? STDERR_FILENO
                         : open(output_path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  if (dup2(output, STDOUT_FILENO) >= 0) execve(arguments[0], arguments.data(), variables.data());
  _exit(127);
}

Process::~Process() {
  if (pid_ == 0) return;
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

double Process::CpuSeconds() const {
  clockid_t clock = 0;
  if (clock_getcpuclockid(pid_, &clock) != 0) throw std::runtime_error(program_ + " has gone");
  return ClockSeconds(clock);
}

double Process::StatusMib(const std::string& key) const {
  for (const std::string& line : ReadLines("/proc/" + std::to_string(pid_) + "/status")) {
    if (line.starts_with(key)) return std::stod(line.substr(key.size())) / 1024;
  }
  throw std::runtime_error(program_ + " has gone");
}

double Process::Wait() {
  int status = 0;
  rusage usage{};
  if (wait4(std::exchange(pid_, 0), &status, 0, &usage) < 0 || status != 0) {
    throw std::runtime_error(program_ + " failed");
  }
  return static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

std::vector<std::string> ReadLines(const std::string& path) {
  std::ifstream file(path);
  std::vector<std::string> lines;
  for (std::string line; std::getline(file, line);) lines.push_back(line);
  return lines;
}

}  // namespace pelorus::bench
