// When a wave of the mixture is a source.
#pragma once

#include "core/doa/mixture.h"

namespace pelorus {

// The gain that a further wave needs. `windows` is how many independent windows the ballots amount to.
double SourceThreshold(const Mixture& mixture, double windows);

double Standing(const Mixture& mixture, const Wave& wave, double threshold);

// From a gain over its threshold: 0.5 at the threshold, 0.9 at three times it.
inline double Confidence(double standing) {
  return standing > 0 ? standing * standing / (1 + standing * standing) : 0;
}

// Whether a direction lies in a masked sector.
bool IsMasked(const Plan& plan, const Vec3& direction);

}  // namespace pelorus
