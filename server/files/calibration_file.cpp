#include "server/files/calibration_file.h"

#include "proto/arrays/calibration_json.h"
#include "proto/service/tuning_json.h"
#include "server/files/small_file.h"

namespace pelorus {

Calibration LoadCalibration(const std::string& path) {
  return NamingFile(path, [&] {
    const std::string code = "bad_calibration";
    return CalibrationFromJson(
        JsonDocument(ReadTextFile(path, code), "the calibration", code, {.comments = true}).Root());
  });
}

void ApplyTuningOption(std::string_view key, std::string_view text, std::string_view origin, Tuning& tuning) {
  if (key == "calibration" && text != "auto" && !Trim(text).starts_with('{')) {
    tuning.calibration = LoadCalibration(std::string(text));
  } else {
    ApplyTuningText(key, text, origin, tuning);
  }
}

}  // namespace pelorus
