#pragma once

#include "core/doa/mixture.h"

namespace pelorus {

// Interference that reaches all channels electrically has the same phase on each. No wave does that to a
// 3-D array, so there such components lose their vote. A flat or line array hears a source exactly
// broadside in the same way, and only its steadiness gives interference away.
class CommonMode {
 public:
  explicit CommonMode(const Field& field) : field_(field) {}

  // Call on each ballot before it is committed.
  void Screen(const BandSolver& solver, Ballot& ballot);
  void Clear();

  // Whether a wave from there is interference rather than a source.
  [[nodiscard]] bool Explains(const Vec3& direction) const;

  // Whether there is enough interference to speak of.
  [[nodiscard]] bool IsPresent(const std::vector<Wave>& waves) const;
  [[nodiscard]] Warning Describe() const;

 private:
  const Field& field_;
  // Faded sums of the components' weights.
  double all_ = 0;
  double near_ = 0;    // Those that a broadside wave would claim.
  double equal_ = 0;   // Those in phase on every sensor.
  double steady_ = 0;  // Those that are steady too.
};

}  // namespace pelorus
