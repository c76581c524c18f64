#pragma once

#include "core/doa/tracking/source_test.h"

namespace pelorus {

// Whether a tested candidate is in phase on every channel, and is either doubtful as a source or too steady
// and clean to be told from interference.
inline bool IsCommonMode(const Candidate& candidate) {
  const Evidence& evidence = candidate.evidence;
  // A tone has so few components that their misfit is chance, and the refit knows better.
  const bool clean = evidence.misfit < 0.1 || evidence.has_refit != 0;
  const bool steady = (evidence.unrest < 0.5 || evidence.traits[kSteadiness] > 0.8) && clean;
  // On two sensors, echoes and noise often make a doubtful wave there.
  const bool doubtful =
      evidence.log_sensors > 0 && candidate.confidence < (candidate.strength > 8 ? 0.85 : 0.3);
  return IsExactlyInPhase(evidence) && candidate.strength > 1.5 && evidence.log_windows > std::log(0.5) &&
         (steady || doubtful || IsNowhere(candidate.direction));
}

}  // namespace pelorus
