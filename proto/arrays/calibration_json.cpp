#include "proto/arrays/calibration_json.h"

#include <algorithm>
#include <functional>

#include "core/doa/plan.h"

namespace pelorus {
namespace {

constexpr int kVersion = 1;

std::vector<std::complex<double>> ReadGains(const JsonField& row) {
  std::vector<std::complex<double>> gains;
  for (const JsonField& item : row.Items()) {
    const std::vector<double> pair = item.Numbers(2, 2, "a complex gain, [re, im]");
    const double size = std::abs(gains.emplace_back(pair[0], pair[1]));
    if (size < 1e-6 || size > 1e6) item.Fail("a gain whose size is from 1e-6 to 1e6");
  }
  if (gains.size() < 2 || gains.size() > kMaxSensors) row.Fail("a list with one gain for each sensor");
  return gains;
}

}  // namespace

Calibration CalibrationFromJson(const JsonField& field) {
  const JsonField root(field.json(), field.name(), "bad_calibration");
  if (!root.IsObject()) root.Fail("an object, as `pelorus calibrate` writes it");
  const JsonField version = root.Require("version", "1");
  if (version.Int(1) != kVersion)
    version.Fail("1", "A newer Pelorus wrote this: upgrade, or calibrate again.");
  root.AllowOnly({"version", "frequencies_hz", "gains", "description"});

  Calibration calibration;
  const JsonField frequencies = root.Require("frequencies_hz", "[1000]");
  std::vector<double>& hz = calibration.frequencies_hz;
  hz = frequencies.Numbers(1, 65536, "a list of 1 to 65536 frequencies");
  if (std::adjacent_find(hz.begin(), hz.end(), std::greater_equal<>()) != hz.end())
    frequencies.Fail("ascending");
  const JsonField gains = root.Require("gains", "[[[1, 0], [0.9, 0.1]]]");
  const std::vector<JsonField> rows = gains.Items();
  if (rows.size() != hz.size())
    gains.Fail("a list of " + std::to_string(hz.size()) + ", one for each frequency");
  for (const JsonField& row : rows) {
    calibration.gains.push_back(ReadGains(row));
    const std::size_t sensors = calibration.gains[0].size();
    if (calibration.gains.back().size() != sensors) {
      row.Fail("a list of " + std::to_string(sensors) + " gains, like the first");
    }
  }
  return calibration;
}

std::string CalibrationToJson(const Calibration& calibration) {
  std::string text = R"({"version":)" + std::to_string(kVersion) + R"(,"frequencies_hz":)" +
                     JsonList(calibration.frequencies_hz) + R"(,"gains":[)";
  for (const auto& row : calibration.gains) {
    text += text.back() == '[' ? "[" : ",[";
    for (const std::complex<double>& gain : row) {
      text.append(text.back() == '[' ? "" : ",").append(JsonList({gain.real(), gain.imag()}));
    }
    text += ']';
  }
  return text + "]}";
}

}  // namespace pelorus
