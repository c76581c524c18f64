// Compares records with the truth of a drawn scene.
#pragma once

#include <optional>
#include <vector>

#include "core/doa/record.h"
#include "tests/measure/accuracy/drawn/drawn_scene.h"

namespace pelorus::test {

inline constexpr double kFirstScoredS = 1.5;  // Live records that end earlier are not scored.

// By the angle to a line's axis, by azimuth for a flat array unless the truth is above 60 degrees, and
// otherwise on the sphere.
double ErrorDeg(const DrawnScene& scene, const Vec3& truth, const Vec3& estimate);

enum class Duty {
  kMustNot,
  kMay,   // It sounded within the last 2.5 s.
  kMust,  // It sounded for 0.3 s of the span from 1.0 to 0.2 s ago.
};
Duty DutyAt(const DrawnScene& scene, int source, double time_s);

struct Match {
  int source = 0;  // The true one.
  double error_deg = 0;
  bool required = false;
  double angle_deg = 0;  // On the sphere, to where the source is now: what std_deg describes.
};

struct Verdict {
  std::vector<std::optional<Match>> matches;  // [reported source]; unset for a phantom.
  int missed = 0;                             // Required sources that were not reported.
};

// Matches one to one within the scene's tolerance: as many required sources as can be, then the others.
// A summary must have every source that sounded. A live record is held against where a moving source was at
// the best moment of the last 0.5 s, and one that has paused against where it was last heard, too.
Verdict Judge(const DrawnScene& scene, const Record& record);

}  // namespace pelorus::test
