// Runs an existing build of ODAS (introlab/odas) on a file, for comparison.
#pragma once

#include <string>

#include "tests/measure/bench/clip.h"

namespace pelorus::bench {

// ODAS runs only the stages whose output is wanted.
enum class OdasStages {
  kDirections,  // Transform, localisation and tracking: the job that Pelorus does.
  kSeparation,  // Also noise estimation, delay-and-sum separation and the post-filter.
};

struct OdasCost {
  double cpu_s = 0;
  double wall_s = 0;
  bool tracked = false;  // It reported a source.
};

// `odaslive -s` on a file of the clip's samples, with the values that ODAS uses for the ReSpeaker USB array.
// It reads and writes files only.
OdasCost RunOdas(const std::string& odaslive, const Clip& clip, const std::string& input_path,
                 OdasStages stages);

}  // namespace pelorus::bench
