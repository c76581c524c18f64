#include <unistd.h>

#include <algorithm>
#include <exception>
#include <iostream>
#include <string_view>
#include <vector>

#include "tests/measure/bench/stages.h"
#include "tests/measure/bench/table.h"

namespace pelorus::bench {
namespace {

struct Part {
  const char* name;
  const char* summary;
  void (*measure)(const Options&);
};

constexpr Part kParts[] = {
    {"cpu", "CPU for 4, 8 and 16 microphones, beside ODAS", MeasureCpu},
    {"scenes", "A quiet room, and a wide array in noise", MeasureScenes},
    {"maps", "The cost of a map in each record", MeasureMaps},
    {"solver", "The tuned solver against the reference", MeasureSolver},
    {"sound", "Separating three talkers, live and from a file", MeasureSound},
    {"sensors", "16 to 256 microphones", MeasureSensors},
    {"sdr", "5 channels at 2.4 MS/s on one core", MeasureSdr},
    {"delay", "Delay, CPU and memory of one live stream", MeasureDelay},
    {"streams", "64 to 200 live streams that begin together", MeasureStreams},
    {"threads", "Two cores against one", MeasureThreads},
    {"scaling", "Ten times the duration and the streams, and memory over an hour", MeasureScaling},
    {"start", "Start-up, beside ODAS", MeasureStart},
};

void PrintUsage() {
  std::cout << "Usage: pelorus_bench [--odaslive PATH] [PART...]\n"
               "       pelorus_bench stages [--benchmark_filter=REGEX] [FLAG OF GOOGLE BENCHMARK...]\n\n"
               "The first prints the tables of docs/performance.md, or these parts:\n";
  for (const Part& part : kParts) std::cout << Format("  %-9s%s\n", part.name, part.summary);
  std::cout << "PATH is an existing build of ODAS's odaslive. The second times each stage of the pipeline.\n";
}

int Refuse(const std::string& message) {
  std::cerr << "pelorus_bench: " << message << ". See --help.\n";
  return 2;
}

int PrintTable(const std::vector<std::string>& words) {
  Options options;
  std::vector<Part> chosen;
  for (auto word = words.begin(); word != words.end(); ++word) {
    const Part* part = std::ranges::find(kParts, *word, &Part::name);
    if (part != std::end(kParts)) {
      chosen.push_back(*part);
    } else if (*word == "--odaslive" || word->starts_with("--odaslive=")) {
      if (*word == "--odaslive" && ++word == words.end()) return Refuse("--odaslive needs a path");
      options.odaslive = word->starts_with("--odaslive=") ? word->substr(word->find('=') + 1) : *word;
      if (access(options.odaslive.c_str(), X_OK) != 0)
        return Refuse("no program at '" + options.odaslive + "'");
    } else {
      return Refuse("no part or option '" + *word + "'");
    }
  }
  if (chosen.empty()) chosen.assign(std::begin(kParts), std::end(kParts));

  PrintMachine();
  int status = 0;
  for (const Part& part : chosen) {
    try {
      part.measure(options);
    } catch (const std::exception& error) {
      std::cerr << "pelorus_bench: " << part.name << " failed: " << error.what() << '\n';
      status = 1;
    }
  }
  return status;
}

}  // namespace
}  // namespace pelorus::bench

int main(int argc, char** argv) {
  using namespace pelorus::bench;
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (!words.empty() && words.front() == "stages") return RunStages(argc - 1, argv + 1);
  if (std::ranges::count(words, "--help") + std::ranges::count(words, "-h") == 0) return PrintTable(words);
  PrintUsage();
  return 0;
}
