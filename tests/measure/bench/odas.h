// Runs an existing build of ODAS (introlab/odas) on a file, for comparison.
#pragma once

#include <string>

#include "tests/measure/bench/clip.h"

namespace pelorus::bench {

struct OdasCost {
  double cpu_s = 0;
  double wall_s = 0;
  bool tracked = false;  // It reported a source.
};

// `odaslive -s` on a file of the clip's samples, with the values that ODAS uses for the ReSpeaker USB array.
// It runs only the stages whose output is wanted: the transform, localisation and tracking. It uses files
// only.
OdasCost RunOdas(const std::string& odaslive, const Clip& clip, const std::string& input_path);

}  // namespace pelorus::bench
