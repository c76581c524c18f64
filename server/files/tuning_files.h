// The tuning keys whose value can be a file.
#pragma once

#include <string>
#include <string_view>

#include "core/doa/stream_config.h"

namespace pelorus {

// Throws InputError (bad_calibration).
Calibration LoadCalibration(const std::string& path);

// Whether this text of a tuning key is a path, as that of `calibration` or `background` can be.
bool NamesFile(std::string_view key, std::string_view text);

// ApplyTuningText for flags, variables and settings files, which may name files.
void ApplyTuningOption(std::string_view key, std::string_view text, std::string_view origin, Tuning& tuning);

}  // namespace pelorus
