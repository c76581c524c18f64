#include "server/cli/input.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "proto/arrays/array_json.h"
#include "proto/arrays/presets.h"
#include "proto/text.h"
#include "server/cli/card_input.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/files/recording_part.h"
#include "server/files/small_file.h"
#include "server/files/wav_recorder.h"
#include "server/pipeline/exact_pace.h"

namespace pelorus::cli {
namespace {

[[noreturn]] void Refuse(const std::string& message) { throw InputError("bad_usage", message); }

// The first file's, or the card's.
std::string CheckedName(const Arguments& arguments) {
  const std::vector<std::string> paths = FilesOf(arguments);
  if (const std::optional<std::string> device = TextOption(arguments, "device")) {
    if (!paths.empty())
      Refuse("--device takes the place of FILE, but " + ShowPath(paths[0]) + " is given too.");
    return *device;
  }
  if (paths.empty()) Refuse("FILE is missing. Give a recording, - for standard input, or --device NAME.");
  if (arguments.contains("record")) Refuse("--record keeps a sound card's samples, and needs --device.");
  if (std::ranges::count(paths, "-") > 0 && isatty(STDIN_FILENO))
    Refuse("Standard input is a terminal. Pipe the samples in, or name a file.");
  return paths[0];
}

RecordingHints HintsOf(const StreamDefaults& settings, SigmfContent wanted) {
  RecordingHints hints{.sample_rate_hz = settings.sample_rate_hz,
                       .channels = settings.channels,
                       .center_frequency_hz = settings.center_frequency_hz,
                       .wanted = wanted};
  if (!settings.format.empty()) hints.format = ParseSampleFormat(settings.format, "format", "bad_setting");
  if (!settings.array) return hints;
  const Array& array = *settings.array;
  hints.raw = array.raw;
  if (!hints.channels) hints.channels = array.raw.channels;
  // A choice of channels says nothing of how many there are.
  if (!hints.channels && (array.channels.empty() || FindPreset(array.name)))
    hints.channels = StreamChannelsOf(array);
  return hints;
}

// The one channel that each label names, as "YKR1" does "CN.YKR1..SHZ". Empty unless each has its own.
std::vector<int> ChannelsOfLabels(const std::vector<std::string>& labels,
                                  const std::vector<std::string>& names) {
  std::vector<int> channels;
  for (const std::string& label : labels) {
    const auto has_label = [&](const std::string& name) {
      return Lowercase("." + name + ".").find(Lowercase("." + label + ".")) != std::string::npos;
    };
    const auto channel = static_cast<int>(std::ranges::find_if(names, has_label) - names.begin());
    if (std::ranges::count_if(names, has_label) != 1 || std::ranges::count(channels, channel) > 0) return {};
    channels.push_back(channel);
  }
  return channels;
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

std::vector<Option> WithInput(const std::vector<Option>& own) {
  std::vector<Option> options = {
      {.name = "file",
       .value_name = "FILE",
       .help = "WAV, FLAC, SigMF, NumPy, MATLAB, HDF5, CSV, miniSEED or raw samples, or a file for each "
               "sensor; - is standard input",
       .positional = true,
       .repeatable = true},
      {"device", "NAME", "A sound card, in place of FILE; see `pelorus devices`"},
      {"record", "FILE", "Keep the card's samples in this WAV file"},
      {"start", "TIME", "Leave out so much of the input: seconds, or [H:]M:S"},
      {"duration", "TIME", "Use only so much of it"}};
  options.insert(options.end(), own.begin(), own.end());
  return options;
}

std::vector<std::string> FilesOf(const Arguments& arguments) {
  return arguments.contains("file") ? arguments.at("file") : std::vector<std::string>();
}

Input::Input(const Arguments& arguments, const StreamDefaults& settings, SigmfContent wanted)
    : path_(CheckedName(arguments)),
      alone_(FilesOf(arguments).size() <= 1),
      from_card_(arguments.contains("device")) {
  Open(arguments, settings, wanted);
  TellNewNotes();
  config_.sample_rate_hz = info().sample_rate_hz;
  config_.channels = info().channels;
  config_.iq = info().format.iq;
  if (config_.iq) config_.center_frequency_hz = info().center_frequency_hz.value_or(0);
  config_.tuning = settings.tuning;
  if (!settings.array && !info().array) return;
  config_.array = settings.array ? *settings.array : *info().array;
  ApplySpeed(settings.speed, config_.array);
  if (config_.array.channels.empty()) {
    config_.array.channels = ChannelsOfLabels(config_.array.labels, info().channel_names);
    if (!config_.array.channels.empty()) Tell("The sensors are matched with the channels by their names.");
  }
  Naming([&] { CheckArrayFitsStream(config_.array, config_.channels); });
  const std::vector<double>& offsets = info().phase_offsets_deg;
  if (std::ranges::adjacent_find(offsets, std::not_equal_to()) != offsets.end() &&
      !config_.tuning.calibration)
    config_.tuning.calibration = CalibrationOfOffsets(offsets, config_);
}

void Input::Reopen(const Arguments& arguments, const StreamDefaults& settings) {
  recording_.reset();
  Open(arguments, settings, SigmfContent::kSignal);
}

void Input::Open(const Arguments& arguments, const StreamDefaults& settings, SigmfContent wanted) {
  const std::optional<double> start_s = TimeOption(arguments, "start");
  const std::optional<double> duration_s = TimeOption(arguments, "duration");
  if (duration_s == 0) RefuseValue("--duration", *TextOption(arguments, "duration"), "more than 0");
  recording_ = from_card_ ? OpenCardInput(path_, settings)
                          : OpenRecordings(FilesOf(arguments), HintsOf(settings, wanted));
  if (start_s || duration_s) KeepPart(start_s, duration_s);
  if (const std::optional<std::string> path = TextOption(arguments, "record")) {
    auto recorder = std::make_unique<WavRecorder>(*path, info());
    Tell(recorder->description());
    recording_ = Recorded(std::move(recording_), std::move(recorder));
  }
}

void Input::KeepPart(std::optional<double> start_s, std::optional<double> duration_s) {
  const double rate_hz = info().sample_rate_hz;
  const auto frames_in = [&](double seconds) {
    return static_cast<std::uint64_t>(std::min(std::round(seconds * rate_hz), 0x1p62));
  };
  const std::uint64_t first_frame = frames_in(start_s.value_or(0));
  start_s_ = static_cast<double>(first_frame) / rate_hz;
  std::optional<std::uint64_t> frames;
  if (duration_s) frames = std::max<std::uint64_t>(1, frames_in(*duration_s));
  Naming([&] { recording_ = PartOf(std::move(recording_), first_frame, frames); });
}

void Input::Naming(const std::function<void()>& action) const {
  alone_ ? NamingFile(path_, action) : action();
}

void Input::TellNewNotes() {
  for (; told_ < info().notes.size(); ++told_)
    Tell((alone_ ? ShowPath(path_) + ": " : "") + info().notes[told_]);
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
  std::optional<ProgressBar> bar;
  bar.emplace(info().frames ? std::optional(static_cast<double>(*info().frames) / rate_hz) : std::nullopt,
              progress_bar);
  double frames = 0;
  while (from_card_ || !Interrupted()) {  // A card ends by itself then, after what it has queued.
    std::string_view bytes;
    Naming([&] { bytes = recording_->Read(); });
    frames += static_cast<double>(bytes.size()) / frame_bytes;
    if (bytes.empty() || !consume(bytes)) break;
    bar->Update(frames / rate_hz);
  }
  bar.reset();
  TellNewNotes();
  if (frames < 1) throw InputError("bad_file", ShowPath(path_) + " has no samples.");
}

void Input::ReadSamples(bool progress_bar, const std::function<bool(std::span<const float>)>& consume) {
  SampleDecoder decoder(info().format, info().channels);
  ReadBytes(progress_bar, [&](std::string_view bytes) { return consume(decoder.Decode(bytes)); });
}

void Input::ReadRecords(bool progress_bar, Pipeline& pipeline,
                        const std::function<void(const Record&)>& on_record,
                        const std::function<void(std::span<const float>)>& on_samples) {
  ReadSamples(progress_bar, [&](std::span<const float> samples) {
    if (on_samples) on_samples(samples);
    PushAndSolve(pipeline, samples, on_record);
    return true;
  });
  FinishAndSolve(pipeline, on_record);
}

}  // namespace pelorus::cli
