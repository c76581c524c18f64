#pragma once

#include "core/doa/tracking/evidence.h"

namespace pelorus {

// Whether a tested candidate has the very same phase on every channel, as electrical interference has, and is
// either no source or too steady and clean to be told from that.
inline bool IsCommonMode(const Candidate& candidate) {
  const Evidence& evidence = candidate.evidence;
  const bool exact = evidence.log_in_phase < std::log(0.1) && evidence.log_peak_misfit < std::log(0.1);
  const bool steady = evidence.unrest < 0.4 && evidence.misfit < 0.05;
  return exact && candidate.strength > 1 && evidence.log_windows > std::log(0.5) &&
         (steady || candidate.confidence < 0.5);
}

}  // namespace pelorus
