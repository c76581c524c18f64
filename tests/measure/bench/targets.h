// Highway's instruction sets.
#pragma once

#include <hwy/targets.h>

#include <cstdint>
#include <string>
#include <vector>

namespace pelorus::bench {

// Those that this processor has, best first. Plain scalar code is left out unless it is all there is.
inline std::vector<std::int64_t> Targets() {
  std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  if (targets.size() > 1 && (targets.back() & (HWY_EMU128 | HWY_SCALAR)) != 0) targets.pop_back();
  return targets;
}

inline std::string TargetName(std::int64_t target) {
  return target == HWY_AVX3 ? "AVX-512" : hwy::TargetName(target);
}

}  // namespace pelorus::bench
