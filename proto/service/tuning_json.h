// The one table of the keys of `Tuning`, for stream headers, settings files, variables and flags.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/doa/stream_config.h"
#include "proto/json_fields.h"

namespace pelorus {

inline constexpr std::string_view kLearnPrefix = "learn:";  // Of the setting `background`.

struct TuningKey {
  std::string_view name;  // As in JSON: fft_size. The flag is --fft-size, the variable PELORUS_FFT_SIZE.
  std::string_view value_name;  // The text form, for the help: LO:HI.
  std::string_view help;
};

// The value "auto" returns a key to its default.
const std::vector<TuningKey>& TuningKeys();
std::vector<std::string_view> TuningKeyNames();

// Applies those members of `object` that are tuning keys, and leaves the others to the caller. Throws
// InputError with the object's code. `calibration` must be an object: a caller that may open files reads a
// path with LoadCalibration (server/files) itself, and removes the member first.
void ApplyTuningJson(const JsonField& object, Tuning& tuning);

// Applies one key from a flag's or a variable's text; `origin` names that in messages, as in "--band".
// Several masks are separated by commas. The text of `calibration` is JSON here; for a path see
// ApplyTuningOption (server/files/tuning_files.h). Throws InputError (bad_setting).
void ApplyTuningText(std::string_view key, std::string_view text, std::string_view origin, Tuning& tuning);

// An object with the keys that differ from a default `Tuning`, which ApplyTuningJson reads back.
nlohmann::json TuningToJson(const Tuning& tuning);

// The same members as text, each with a comma before it.
std::string TuningMembers(const Tuning& tuning);

std::string_view ToString(Refiner refiner);
std::string_view ToString(Engine engine);

}  // namespace pelorus
