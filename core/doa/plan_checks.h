// Checks of what a user gave, before anything is derived from it.
#pragma once

#include <optional>
#include <string>

#include "core/doa/record.h"

namespace pelorus {

// Throws InputError.
void CheckStreamConfig(const StreamConfig& config);

// A warning if the array is implausibly large or small for the stream's wavelengths.
std::optional<Warning> SuspectUnits(const StreamConfig& config, double aperture_m, double speed_mps);

// A number as a message should show it.
std::string Shown(double value);

}  // namespace pelorus
