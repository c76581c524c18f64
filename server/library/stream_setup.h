#pragma once

#include <string>
#include <vector>

#include "core/doa/plan.h"
#include "pelorus/doa.h"

namespace pelorus {

// What the arguments of a library's call come to.
struct StreamSetup {
  Plan plan;
  std::string name;
  std::vector<std::string> notes;
};

// The arguments are doa::Estimator's. No variable of the environment is read. Throws InputError.
StreamSetup SetUpStream(const std::string& array, double sample_rate_hz, const doa::Options& options);

}  // namespace pelorus
