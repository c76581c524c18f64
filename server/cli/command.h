// Commands describe themselves with these plain types, so that only main.cpp compiles CLI11.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace pelorus::cli {

struct Option {
  std::string name;        // Without dashes, as in "ingest-port".
  std::string value_name;  // Shown in the help, as in "PORT". Empty for a switch.
  std::string help;
  bool positional = false;
  bool required = false;
  bool repeatable = false;
};

// The values of the options that were given, by name. A switch has the one value "true".
using Arguments = std::map<std::string, std::vector<std::string>>;

struct Command {
  std::string name;
  std::string help;
  std::vector<Option> options;
  // Returns the exit status. An InputError becomes status 2, any other exception status 1.
  std::function<int(const Arguments&)> run;
};

}  // namespace pelorus::cli
