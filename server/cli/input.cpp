#include "server/cli/input.h"

#include <unistd.h>

#include <algorithm>

#include "proto/arrays/array_json.h"
#include "proto/arrays/presets.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/files/small_file.h"

namespace pelorus::cli {
namespace {

std::string PathOf(const Arguments& arguments) {
  std::string path = *TextOption(arguments, "file");
  if (path == "-" && isatty(STDIN_FILENO)) {
    throw InputError("bad_usage", "Standard input is a terminal. Pipe the samples in, or name a file.");
  }
  return path;
}

RecordingHints HintsOf(const StreamDefaults& settings) {
  RecordingHints hints{.sample_rate_hz = settings.sample_rate_hz,
                       .channels = settings.channels,
                       .center_frequency_hz = settings.center_frequency_hz};
  if (!settings.format.empty()) hints.format = ParseSampleFormat(settings.format, "format", "bad_setting");
  // A choice of channels says nothing of how many there are.
  if (!hints.channels && settings.array &&
      (settings.array->channels.empty() || FindPreset(settings.array->name))) {
    hints.channels = StreamChannelsOf(*settings.array);
  }
  return hints;
}

Calibration CalibrationOfOffsets(const std::vector<double>& offsets_deg, const StreamConfig& config) {
  Calibration calibration{{config.center_frequency_hz}, {{}}};
  for (std::size_t sensor = 0; sensor < config.array.sensors.size(); ++sensor) {
    const std::size_t channel = config.array.channels.empty() ? sensor : config.array.channels[sensor];
    calibration.gains[0].push_back(std::polar(1.0, Radians(offsets_deg[channel])));
  }
  return calibration;
}

}  // namespace

Option InputOption() {
  return {.name = "file",
          .value_name = "FILE",
          .help = "WAV, FLAC, SigMF or raw samples; - is standard input",
          .positional = true,
          .required = true};
}

int StreamChannelsOf(const Array& array) {
  if (const Preset* board = FindPreset(array.name); board && board->array.channels == array.channels) {
    return board->stream_channels;
  }
  if (array.channels.empty()) return static_cast<int>(array.sensors.size());
  return *std::max_element(array.channels.begin(), array.channels.end()) + 1;
}

Input::Input(const Arguments& arguments, const StreamDefaults& settings)
    : path_(PathOf(arguments)), recording_(OpenRecording(path_, HintsOf(settings))) {
  for (const std::string& note : info().notes) Tell(ShowPath(path_) + ": " + note);
  config_.sample_rate_hz = info().sample_rate_hz;
  config_.channels = info().channels;
  config_.iq = info().format.iq;
  if (config_.iq) config_.center_frequency_hz = info().center_frequency_hz.value_or(0);
  config_.tuning = settings.tuning;
  if (!settings.array && !info().array) return;
  config_.array = settings.array ? *settings.array : *info().array;
  NamingFile(path_, [&] { CheckArrayFitsStream(config_.array, config_.channels); });
  if (!info().phase_offsets_deg.empty() && !config_.tuning.calibration) {
    config_.tuning.calibration = CalibrationOfOffsets(info().phase_offsets_deg, config_);
  }
}

Plan Input::MakeCheckedPlan() const {
  if (config_.array.sensors.empty()) {
    throw InputError("bad_array",
                     "--array is missing. Give a preset (`pelorus arrays` lists them) or an array file.");
  }
  return MakePlan(config_);
}

void Input::ReadBytes(bool progress_bar, const std::function<bool(std::string_view)>& consume) {
  const auto frame_bytes = static_cast<double>(info().format.BytesPerFrame(info().channels));
  const double rate_hz = info().sample_rate_hz;
  ProgressBar bar(info().frames ? std::optional(static_cast<double>(*info().frames) / rate_hz) : std::nullopt,
                  progress_bar);
  double frames = 0;
  while (!Interrupted()) {
    const std::string_view bytes = NamingFile(path_, [&] { return recording_->Read(); });
    frames += static_cast<double>(bytes.size()) / frame_bytes;
    if (bytes.empty() || !consume(bytes)) break;
    bar.Update(frames / rate_hz);
  }
  if (frames < 1) throw InputError("bad_file", ShowPath(path_) + " has no samples.");
}

void Input::ReadSamples(bool progress_bar, const std::function<bool(std::span<const float>)>& consume) {
  SampleDecoder decoder(info().format, info().channels);
  ReadBytes(progress_bar, [&](std::string_view bytes) { return consume(decoder.Decode(bytes)); });
}

}  // namespace pelorus::cli
