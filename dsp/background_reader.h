#pragma once

#include <functional>

#include "core/doa/bands/frames.h"
#include "core/doa/plan.h"

namespace pelorus {

// Takes a recording through the transform and the bands of a stream with this plan, and gives each interval
// of its covariances to `learn`. The recording has passed the plan's checks.
void ReadBackground(const Plan& plan, const BackgroundRecording& recording,
                    const std::function<void(const Interval&)>& learn);

}  // namespace pelorus
