#pragma once

#include "server/cli/input.h"

namespace pelorus::cli {

// `calibrate --directions`: a recording for each direction becomes a SOFA file.
void CalibrateResponses(const Arguments& arguments, const Settings& settings);

// Whole sample frames. A live input ends at Ctrl-C.
void ReadUntilInterrupt(Input& input, const std::function<void(std::span<const float>)>& consume);

}  // namespace pelorus::cli
