#include "tests/measure/bench/table.h"

#include <cstdio>
#include <iostream>

#include "tests/measure/bench/process.h"
#include "tests/measure/bench/targets.h"

namespace pelorus::bench {
namespace {

std::string ProcessorName() {
  std::string name;
  std::string family;
  for (const std::string& line : ReadLines("/proc/cpuinfo")) {
    const std::string value = line.substr(std::min(line.size(), line.find(':') + 2));
    if (line.starts_with("model name") || line.starts_with("Model")) name = value;
    if (line.starts_with("cpu family")) family = " (family " + value + ")";
  }
  return (name.empty() ? "an unnamed processor" : name) + family;
}

}  // namespace

void PrintHeading() {
  std::cout << "Measured on " << ProcessorName() << ", " << AllowedCores().size() << " cores, with "
            << TargetName(Targets().front()) << ".\n\n| Measure | Result | Reach | Met |\n|---|---|---|---|"
            << std::endl;
}

void PrintRow(const std::string& measure, const std::string& result, const std::string& reach,
              std::optional<bool> met) {
  const char* verdict = !met ? "" : *met ? "yes" : "**no**";
  std::cout << "| " << measure << " | " << result << " | " << reach << " | " << verdict << " |" << std::endl;
}

void PrintGrowth(const std::string& measure, double cpu_ratio) {
  PrintRow(measure, Format("%.1f times the CPU", cpu_ratio), "At most 12 times", cpu_ratio <= 12);
}

}  // namespace pelorus::bench
