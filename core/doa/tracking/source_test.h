// When a wave of the mixture is a source.
#pragma once

#include <optional>

#include "core/doa/diagnostics/common_mode.h"
#include "core/doa/tracking/mixture.h"

namespace pelorus {

// The gain that a further wave needs. `windows` is how many independent windows the ballots amount to.
double SourceThreshold(const Mixture& mixture, double windows);

// Whether two waves are in one place. Each can seem to gain, as together they shift the mixture's odds.
bool AreTwins(const MatchLikelihood& field, const Wave& a, const Wave& b);
bool HasTwin(const Mixture& mixture, const Wave& wave);

// Whether a wave lives on what two close neighbours have in common. They do better without it.
bool IsBlend(const Mixture& mixture, const Wave& wave);

// What a wave could gain from components that a stronger, moving one has left behind.
double WakeGain(const Mixture& mixture, const Wave& wave);

// A wave's gain over what it needs. Floors and ceilings echo a source at its own azimuth, and two close
// sources blend into a wave between them, so a wave in such a place, or in a wake, needs more.
double Standing(const Mixture& mixture, const Wave& wave, double threshold);

// From a gain over its threshold: 0.5 at the threshold, 0.9 at three times it.
inline double Confidence(double standing) {
  return standing > 0 ? standing * standing / (1 + standing * standing) : 0;
}

// Whether a direction lies in a masked sector.
bool IsMasked(const Plan& plan, const Vec3& direction);

// A wave's claim to a place in the record, from its gain over the threshold. A masked wave has none. What
// looks like interference has one only in a fixed count, and there after every true source.
std::optional<double> Priority(const Plan& plan, const CommonMode& common_mode, const Vec3& direction,
                               double standing);

}  // namespace pelorus
