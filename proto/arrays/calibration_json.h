// {"version": 1, "frequencies_hz": [...], "gains": [[[re, im], ... one a sensor], ... one a frequency]}
#pragma once

#include <string>

#include "core/doa/stream_config.h"
#include "proto/json_fields.h"

namespace pelorus {

// Throws InputError (bad_calibration).
Calibration CalibrationFromJson(const JsonField& field);

// One line, without a line end.
std::string CalibrationToJson(const Calibration& calibration);

}  // namespace pelorus
