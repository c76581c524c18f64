#include "core/doa/counting.h"

#include <algorithm>

#include "core/doa/knob.h"

namespace pelorus {

double SourceThreshold(const Mixture& mixture, double windows) {
  double strongest = 0;
  for (const Wave& wave : mixture.waves()) strongest = std::max(strongest, wave.gain * std::pow(wave.misfit / 0.4, KNOB(T2P, 2)));
  return KNOB(T0, 1.2) * std::sqrt(windows) + KNOB(T1, 0.02) * mixture.total_weight() + KNOB(T2, 0.08) * strongest;
}

double Standing(const Mixture& mixture, const Wave& wave, double threshold) {
  double needed = threshold;
  for (const Wave& other : mixture.waves()) {
    const double level = std::hypot(wave.direction.x, wave.direction.y);
    const double apart = Radians(std::abs(std::remainder(AzimuthDeg(wave.direction) - AzimuthDeg(other.direction), 360))) * level;
    if (&other != &wave && other.gain > wave.gain && std::hypot(other.direction.x, other.direction.y) > 0.3 && apart < Radians(KNOB(EAZ, 10))) needed = std::max<double>(needed, threshold + KNOB(ECHO, 0.3) * other.gain);
  }
  return wave.gain / needed;
}

bool IsMasked(const Plan& plan, const Vec3& direction) {
  const std::vector<Sector>& masks = plan.config.tuning.masks;
  return std::any_of(masks.begin(), masks.end(), [&](const Sector& mask) { return Contains(mask, direction); });
}

std::optional<double> Priority(const Plan& plan, const CommonMode& common_mode, const Vec3& direction, double standing) {
  if (IsMasked(plan, direction) || IsNowhere(direction)) return std::nullopt;
  if (!common_mode.Explains(direction)) return standing;
  return plan.config.tuning.sources ? std::optional(std::min(standing, 2.5)) : std::nullopt;
}

}  // namespace pelorus
