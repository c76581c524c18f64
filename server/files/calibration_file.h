#pragma once

#include <string>
#include <string_view>

#include "core/doa/stream_config.h"

namespace pelorus {

// Throws InputError (bad_calibration).
Calibration LoadCalibration(const std::string& path);

// ApplyTuningText for flags and variables, where the text of `calibration` is a path.
void ApplyTuningOption(std::string_view key, std::string_view text, std::string_view origin, Tuning& tuning);

}  // namespace pelorus
