#pragma once

#include "core/doa/diagnostics/common_mode.h"

namespace pelorus {

// Gives a mixture that has all its ballots, and no waves yet, the waves that explain them best: as many as
// the plan says there are sources, or else as pass SourceThreshold for so many `windows`.
void FitStillWaves(const Plan& plan, const CommonMode& common_mode, double windows, Mixture& mixture);

// The last polish of their directions. It changes the mixture's `field`, and so the scale of the gains.
void SettleStillWaves(MatchLikelihood& field, Mixture& mixture);

}  // namespace pelorus
