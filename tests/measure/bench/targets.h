// Highway's instruction sets.
#pragma once

#include <hwy/targets.h>

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "tests/support/paths.h"

namespace pelorus::bench {

// Those that this processor has, best first. Plain scalar code is left out unless it is all there is.
inline std::vector<std::int64_t> Targets() {
  std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  if (targets.size() > 1 && (targets.back() & (HWY_EMU128 | HWY_SCALAR)) != 0) targets.pop_back();
  return targets;
}

// What most users have.
inline std::int64_t UsualTarget() {
  const std::vector<std::int64_t> targets = Targets();
  return std::ranges::count(targets, HWY_AVX2) > 0 ? HWY_AVX2 : targets.front();
}

// The words that run the program under test on one instruction set.
inline std::vector<std::string> ProgramOn(std::int64_t target = UsualTarget()) {
  return {"/usr/bin/env", "LD_PRELOAD=" PELORUS_BENCH_PRELOAD, "BENCH_TARGET=" + std::to_string(target),
          test::ProgramPath()};
}

inline std::string TargetName(std::int64_t target) {
  return target == HWY_AVX3 ? "AVX-512" : hwy::TargetName(target);
}

}  // namespace pelorus::bench
