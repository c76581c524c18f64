// Checks of what a user gave, before anything is derived from it. Each throws InputError.
#pragma once

#include <string>

#include "core/doa/stream_config.h"

namespace pelorus {

void CheckStreamConfig(const StreamConfig& config);

// A number as a message should show it.
std::string Shown(double value);

}  // namespace pelorus
