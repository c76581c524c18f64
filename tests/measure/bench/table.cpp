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

void PrintMachine() {
  std::cout << "Measured on " << ProcessorName() << ", " << AllowedCores().size() << " cores, with "
            << TargetName(UsualTarget()) << " unless a table says otherwise." << std::endl;
}

void PrintHeadings(const std::vector<std::string>& headings) {
  std::cout << '\n';
  PrintRow(headings);
  std::cout << "|---|";
  for (std::size_t i = 1; i < headings.size(); ++i) std::cout << "--:|";
  std::cout << '\n';
}

void PrintRow(const std::vector<std::string>& cells) {
  std::cout << "| " << Join({cells.begin(), cells.end()}, " | ") << " |" << std::endl;
}

}  // namespace pelorus::bench
