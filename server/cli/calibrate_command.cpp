#include <algorithm>
#include <cmath>
#include <filesystem>

#include "dsp/calibrator.h"
#include "proto/arrays/calibration_json.h"
#include "server/cli/calibrate_responses.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/input.h"
#include "server/cli/options.h"
#include "server/cli/remote.h"
#include "server/files/small_file.h"
#include "server/files/variables/variables.h"

namespace pelorus::cli {
namespace {

std::optional<Vec3> ReadDirection(const Arguments& arguments) {
  const std::optional<double> azimuth_deg = NumberOption(arguments, "azimuth", -360, 360);
  const std::optional<double> elevation_deg = NumberOption(arguments, "elevation", -90, 90);
  if (arguments.contains("wired") ? azimuth_deg || elevation_deg : !azimuth_deg) {
    throw InputError("bad_usage",
                     "Give either the source's direction, with --azimuth and --elevation, or --wired.");
  }
  if (!azimuth_deg) return std::nullopt;
  return DirectionFromAngles(*azimuth_deg, elevation_deg.value_or(0));
}

// Each sensor's mean over the frequencies, and how far its phase strays from that.
std::string Report(const Calibration& calibration, const Plan& plan) {
  const auto count = static_cast<double>(calibration.gains.size());
  std::string text =
      Format("Measured at %.0f %s from %.9g to %.9g Hz.\n  channel  gain dB  phase deg  spread deg", count,
             count == 1 ? "frequency" : "frequencies", std::floor(calibration.frequencies_hz.front()),
             std::ceil(calibration.frequencies_hz.back()));
  double widest_deg = 0;
  for (std::size_t sensor = 0; sensor < plan.channels.size(); ++sensor) {
    double gain_db = 0, variance = 0;
    std::complex<double> mean = 0;
    for (const auto& gains : calibration.gains) {
      gain_db += 20 * std::log10(std::abs(gains[sensor])) / count;
      mean += gains[sensor] / std::abs(gains[sensor]);
    }
    for (const auto& gains : calibration.gains)
      variance += std::pow(std::arg(gains[sensor] * std::conj(mean)), 2) / count;
    widest_deg = std::max(widest_deg, Degrees(std::sqrt(variance)));
    text += Format("\n%9d %8.2f %10.1f %11.1f", plan.channels[sensor], gain_db, Degrees(std::arg(mean)),
                   Degrees(std::sqrt(variance)));
  }
  constexpr double kSuspectSpreadDeg = 20;
  if (widest_deg > kSuspectSpreadDeg) {
    text +=
        "\nThe phases change much with frequency. Unless the channels have unequal delays, suspect the "
        "direction given, the channel order or echoes.";
  }
  return text;
}

int Calibrate(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  const std::optional<std::string> path = TextOption(arguments, "out");
  for (const std::string& file : FilesOf(arguments)) {
    if (std::error_code none; path && std::filesystem::equivalent(*path, VariablePath(file).file, none))
      RefuseValue("--out", *path, "another file than the recording");
  }
  if (arguments.contains("directions")) {
    CalibrateResponses(arguments, settings);
    return 0;
  }
  if (path && Lowercase(*path).ends_with(".sofa"))
    RefuseValue("--out", *path, "a JSON file, unless --directions gives a direction for each recording");
  const std::optional<Vec3> direction = ReadDirection(arguments);
  Input input(arguments, settings.stream,
              direction ? SigmfContent::kRadiatedCalibration : SigmfContent::kWiredCalibration);
  const Plan plan = input.MakeCheckedPlan();
  for (const Warning& warning : plan.warnings) Tell("Warning: " + warning.message);
  Calibrator calibrator(plan, direction);
  ReadUntilInterrupt(input, [&](std::span<const float> samples) { calibrator.Push(samples); });

  const Calibration calibration = calibrator.Result();
  const std::string json = CalibrationToJson(calibration);
  Tell(Report(calibration, plan));
  if (path && *path != "-") {
    ReplaceFile(*path, json + "\n");
  } else if (path || !arguments.contains("apply")) {
    PrintResults(json + "\n");
  }
  if (arguments.contains("apply")) {
    const Reply reply =
        ResultsClient(settings, settings.access.send_token)
            .Ask("calibrate", StreamMember(arguments, settings) + R"(,"calibration":)" + json);
    reply.ThrowIfError();
    Tell("The running stream now uses this calibration.");
  }
  return 0;
}

}  // namespace

Command CalibrateCommand() {
  return {
      "calibrate", "Measure the sensors' gains and phases from a source in a known direction",
      WithSettings(WithInput({{"azimuth", "DEGREES", "Where the source is, as the records should report it"},
                              {"elevation", "DEGREES", "Default: 0"},
                              {"wired", "", "The signal reaches every channel alike, as from a splitter"},
                              {"directions", "AZ[:EL],...",
                               "One for each FILE: measure the whole array, and write --out NAME.sofa"},
                              {"out", "FILE", "Where to write the calibration. Default: standard output"},
                              {"apply", "", "Hand the calibration to a running stream"},
                              {"stream", "NAME", "That stream, if the service has several"}}),
                   {SettingGroup::kAnalysis, SettingGroup::kPorts, SettingGroup::kRemote}),
      Calibrate};
}

}  // namespace pelorus::cli
