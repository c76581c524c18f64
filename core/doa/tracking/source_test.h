// The one test of what is a source: a small network, fitted to simulated scenes by `./run train`.
#pragma once

#include "core/doa/tracking/evidence.h"

namespace pelorus {

// A source counts as sounding until so many windows after its last sound.
inline constexpr double kSoundingWindows = 0.375;

// Sets the candidate's confidence, sounding and std_deg from its evidence.
void TestSource(Candidate& candidate);

}  // namespace pelorus
