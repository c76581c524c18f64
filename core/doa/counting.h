// When a wave of the mixture is a source.
#pragma once

#include "core/doa/mixture.h"

namespace pelorus {

// The gain that a further wave needs. `windows` is how many independent windows the ballots amount to.
double SourceThreshold(const Mixture& mixture, double windows);

// Whether a direction lies in a masked sector.
bool IsMasked(const Plan& plan, const Vec3& direction);

}  // namespace pelorus
