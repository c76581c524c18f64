// Baselines that show what each stage of the estimator adds. They stay out of the service.
#pragma once

#include <span>
#include <vector>

#include "core/doa/plan.h"

namespace pelorus::test {

// What casts the votes. The frames before it and the fusion after it are the service's own.
enum class Voter {
  kRaw,        // The principal vector of each bin in each frame: no decomposition.
  kUncoupled,  // A CPD of each bin alone.
  kCoupled,    // The DC-CPD, without the refit.
};

// The directions of the plan's count of sources, over the whole input.
std::vector<Vec3> Locate(const Plan& plan, Voter voter, std::span<const float> interleaved);

}  // namespace pelorus::test
