#include "core/doa/counting.h"

#include <algorithm>

#include "core/doa/knob.h"

namespace pelorus {

double SourceThreshold(const Mixture& mixture, double windows) {
  double strongest = 0;
  for (const Wave& wave : mixture.waves()) strongest = std::max(strongest, wave.gain);
  return KNOB(T0, 2) * std::sqrt(windows) + KNOB(T1, 0.02) * mixture.total_weight() + KNOB(T2, 0.02) * strongest;
}

bool IsMasked(const Plan& plan, const Vec3& direction) {
  const std::vector<Sector>& masks = plan.config.tuning.masks;
  return std::any_of(masks.begin(), masks.end(), [&](const Sector& mask) { return Contains(mask, direction); });
}

}  // namespace pelorus
