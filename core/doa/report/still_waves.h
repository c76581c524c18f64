#pragma once

#include "core/doa/tracking/evidence.h"

namespace pelorus {

// Gives a mixture that has its whole history, and no waves yet, the waves that explain it best, and tests
// them.
std::vector<Candidate> FindStillWaves(Mixture& mixture);

// Picks the candidates to report, strongest evidence first, and polishes their directions. That changes the
// mixture's waves and its `matcher`.
std::vector<Candidate> SettleStillWaves(std::vector<Candidate> candidates, MatchLikelihood& matcher,
                                        Mixture& mixture);

}  // namespace pelorus
