#include <algorithm>
#include <cerrno>
#include <cmath>
#include <fstream>
#include <system_error>

#include "proto/arrays/array_json.h"
#include "proto/arrays/presets.h"
#include "proto/formats/sigmf.h"
#include "proto/formats/wav_header.h"
#include "proto/service/tuning_json.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/cli/remote.h"
#include "server/cli/scene_options.h"
#include "server/files/recording.h"
#include "server/files/small_file.h"

namespace pelorus::cli {
namespace {

constexpr double kTruthIntervalS = 0.1;

[[noreturn]] void Refuse(const std::string& message) { throw InputError("bad_usage", message); }

class OutputFile {
 public:
  explicit OutputFile(const std::string& path) : path_(path), file_(path, std::ios::binary) { Check(); }

  void Write(std::string_view bytes) {
    file_.write(bytes.data(), std::ssize(bytes)).flush();
    Check();
  }

 private:
  void Check() const {
    if (!file_) throw std::system_error(errno, std::generic_category(), "Cannot write " + ShowPath(path_));
  }

  std::string path_;
  std::ofstream file_;
};

// A raw file must hold what its extension says, or it would be read back wrongly.
SampleFormat ChooseFormat(const StreamDefaults& settings, const std::string& path) {
  const std::optional<SampleFormat> named = FormatOfName(path);
  const std::string usual = named ? ToString(*named) : settings.center_frequency_hz ? "cf32le" : "s16le";
  const SampleFormat format =
      ParseSampleFormat(settings.format.empty() ? usual : settings.format, "format", "bad_setting");
  if (named && format != *named)
    RefuseValue("--format", settings.format, usual + ", as the extension of --out says");
  return format;
}

StreamConfig DescribeStream(const StreamDefaults& settings, const SampleFormat& format) {
  if (format.iq && !(settings.center_frequency_hz && settings.array)) {
    Refuse(
        "I/Q samples need --center-frequency and --array, as in --center-frequency 433.92M --array "
        "ring:5:0.25.");
  }
  StreamConfig stream;
  stream.array = settings.array.value_or(NamedArray("ring:6:0.05"));
  const Preset* board = FindPreset(stream.array.name);
  stream.sample_rate_hz = settings.sample_rate_hz.value_or(format.iq ? 1e6
                                                           : board   ? board->sample_rate_hz
                                                                     : 16000);
  stream.channels = settings.channels.value_or(StreamChannelsOf(stream.array));
  stream.iq = format.iq;
  if (format.iq) stream.center_frequency_hz = *settings.center_frequency_hz;
  stream.tuning = settings.tuning;
  CheckArrayFitsStream(stream.array, stream.channels);
  return stream;
}

// Plays a scene in the stream's layout: each sensor on its own channel, and silence on the others.
class Simulation {
 public:
  Simulation(const Arguments& arguments, const StreamDefaults& settings)
      : format(ChooseFormat(settings, TextOption(arguments, "out").value_or(""))),
        stream(DescribeStream(settings, format)),
        duration_s(NumberOption(arguments, "duration", 0, 1e7).value_or(5)),
        frames(static_cast<std::uint64_t>(std::ceil(duration_s * stream.sample_rate_hz - 1e-6))),
        scene_(ReadScene(arguments, stream)),
        truth_path_(TextOption(arguments, "truth")) {
    std::string none;
    EncodeSamples(format, {}, none);  // Refuses a format that cannot be written, before any file is touched.
  }

  void Play(bool progress_bar, const std::function<void(std::string_view)>& write) {
    std::optional<OutputFile> truth;
    if (truth_path_) truth.emplace(*truth_path_);
    ProgressBar bar(duration_s, progress_bar);
    constexpr std::uint64_t kBlockFrames = 2048;
    for (std::uint64_t done = 0, truths = 0; done < frames || duration_s == 0;) {
      const std::size_t count = duration_s == 0 ? kBlockFrames : std::min(kBlockFrames, frames - done);
      write(NextBytes(count));
      const double time_s = static_cast<double>(done += count) / stream.sample_rate_hz;
      while (truth && static_cast<double>(truths) * kTruthIntervalS <= time_s + 1e-9) {
        truth->Write(TruthLine(static_cast<double>(truths++) * kTruthIntervalS));
      }
      bar.Update(time_s);
    }
    if (clipped_) Tell("The samples clip. Lower the sources' level, or use a format of floats.");
  }

  [[nodiscard]] bool InOpenAir() const { return scene_.config().InOpenAir(); }

  const SampleFormat format;
  const StreamConfig stream;
  const double duration_s;  // 0: endless.
  const std::uint64_t frames;

 private:
  std::string_view NextBytes(std::size_t count) {
    const std::size_t sensors = stream.array.sensors.size(), parts = format.FloatsPerFrame(1);
    received_.resize(count * sensors * parts);
    scene_.Fill(received_);
    samples_.assign(count * stream.channels * parts, 0);
    for (std::size_t sensor = 0; sensor < sensors; ++sensor) {
      const std::size_t channel = stream.array.channels.empty() ? sensor : stream.array.channels[sensor];
      for (std::size_t i = 0; i < count; ++i) {
        std::copy_n(&received_[(i * sensors + sensor) * parts], parts,
                    &samples_[(i * stream.channels + channel) * parts]);
      }
    }
    clipped_ = clipped_ ||
               (format.encoding != Encoding::kFloat &&
                std::any_of(received_.begin(), received_.end(), [](float x) { return std::abs(x) > 1; }));
    bytes_.clear();
    EncodeSamples(format, samples_, bytes_);
    return bytes_;
  }

  [[nodiscard]] std::string TruthLine(double time_s) const {
    std::string line = R"({"type":"truth","t":)" + FormatNumber(time_s) + R"(,"sources":[)";
    const std::vector<SceneSource>& sources = scene_.config().sources;
    for (std::size_t i = 0; i < sources.size(); ++i) {
      if (!sources[i].IsOn(time_s)) continue;
      const Vec3 u = sources[i].DirectionAt(time_s);
      line +=
          Format(R"(%s{"id":%zu,"azimuth_deg":%g,"elevation_deg":%g,"direction":[%.6f,%.6f,%.6f])",
                 line.back() == '[' ? "" : ",", i + 1, std::fmod(std::round(AzimuthDeg(u) * 1e3) / 1e3, 360),
                 std::round(ElevationDeg(u) * 1e3) / 1e3, u.x, u.y, u.z);
      if (sources[i].distance_m) {
        const Vec3 p = sources[i].PositionAt(time_s);
        line += Format(R"(,"position_m":[%.6g,%.6g,%.6g])", p.x, p.y, p.z);
      }
      line += '}';
    }
    return line + "]}\n";
  }

  Scene scene_;
  std::optional<std::string> truth_path_;
  std::vector<float> received_, samples_;
  std::string bytes_;
  bool clipped_ = false;
};

std::string WavHeaderOf(const Simulation& simulation) {
  const double rate_hz = simulation.stream.sample_rate_hz;
  const std::uint64_t frame_bytes = simulation.format.BytesPerFrame(simulation.stream.channels);
  if (rate_hz != std::floor(rate_hz) || rate_hz > 0xFFFFFFFF || frame_bytes > 0xFFFF) {
    Refuse("WAV cannot hold this sample rate or channel count. Write SigMF, with --out NAME.sigmf-meta.");
  }
  return MakeWavHeader(simulation.format, simulation.stream.channels, static_cast<std::uint32_t>(rate_hz),
                       simulation.frames > 0 ? std::optional(simulation.frames * frame_bytes) : std::nullopt);
}

std::string SigmfMetaOf(const Simulation& simulation) {
  const StreamConfig& stream = simulation.stream;
  SigmfMeta meta;
  meta.format = simulation.format;
  meta.channels = stream.channels;
  meta.sample_rate_hz = stream.sample_rate_hz;
  if (stream.iq) meta.center_frequency_hz = stream.center_frequency_hz;
  // SigMF has no place for a speed, a kind or a choice of channels, so such an array would be read back
  // wrongly.
  const Array& array = stream.array;
  if (array.channels.empty() && !array.speed_mps && !array.speed_unknown && simulation.InOpenAir())
    meta.sensors = array.sensors;
  return SigmfMetaToJson(meta);
}

void WriteFile(Simulation& simulation, std::string path) {
  if (simulation.duration_s == 0)
    Refuse("--duration 0 is endless, and would fill the disk. Give it in seconds.");
  const std::size_t dot = std::min(path.rfind('.'), path.size());
  const std::string extension = Lowercase(path.substr(dot));
  if (extension == ".flac" || extension == ".sigmf" || extension == ".mp3" || extension == ".ogg") {
    RefuseValue("--out", path, "NAME.wav, NAME.sigmf-meta, or for raw samples a name such as NAME.raw");
  }
  const std::string header = extension == ".wav" ? WavHeaderOf(simulation) : "";
  if (extension == ".sigmf-meta" || extension == ".sigmf-data") {
    path.resize(dot);
    ReplaceFile(path + ".sigmf-meta", SigmfMetaOf(simulation));
    path += ".sigmf-data";
  }
  OutputFile file(path);
  file.Write(header);
  simulation.Play(true, [&](std::string_view bytes) { file.Write(bytes); });
}

// They tune the service's estimator and leave the scene as it is, which --sources and --band do not suggest.
void RefuseSendersOptions(const Arguments& arguments) {
  std::vector<std::string> names;
  for (const Option& option : Sender::Flags()) names.push_back(option.name);
  for (const TuningKey& key : TuningKeys()) {
    std::string& name = names.emplace_back(key.name);
    std::replace(name.begin(), name.end(), '_', '-');
  }
  for (const std::string& name : names) {
    if (arguments.contains(name))
      Refuse("--" + name + " is for --send. Add that, or leave it out; --source describes the scene.");
  }
}

int Simulate(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  const std::string path = TextOption(arguments, "out").value_or("-");
  Simulation simulation(arguments, settings.stream);
  if (arguments.contains("send")) {
    if (arguments.contains("out")) Refuse("--send and --out do not go together. Choose one.");
    const Sender::Options options = Sender::ReadFlags(arguments, settings, /*live=*/false);
    Sender sender(settings, simulation.stream, simulation.format, options);
    simulation.Play(!options.results, [&](std::string_view bytes) { sender.Write(bytes); });
    sender.Finish();
    return 0;
  }
  RefuseSendersOptions(arguments);
  if (path == TextOption(arguments, "truth")) RefuseValue("--truth", path, "another file than the samples'");
  if (path != "-") {
    WriteFile(simulation, path);
  } else {
    if (ResultsGoToTerminal())
      Refuse("Samples do not belong on a terminal. Give --out FILE or --send, or pipe them.");
    if (!simulation.format.iq) PrintResults(WavHeaderOf(simulation));
    simulation.Play(false, PrintResults);
  }
  return 0;
}

}  // namespace

Command SimulateCommand() {
  std::vector<Option> options = {
      {"out", "FILE", "NAME.wav, NAME.sigmf-meta or raw. Default: standard output, as WAV or raw I/Q"},
      {"send", "", "Stream the scene to a service instead"},
      {"duration", "SECONDS", "Default: 5. With 0 the scene is endless"},
      {"truth", "FILE", "Write the true directions there, as a JSON line every 0.1 s"}};
  for (const std::vector<Option>& more : {SceneOptions(), Sender::Flags()})
    options.insert(options.end(), more.begin(), more.end());
  return {"simulate", "Write or stream a scene with known directions",
          WithSettings(options, {SettingGroup::kAnalysis, SettingGroup::kStream, SettingGroup::kPorts,
                                 SettingGroup::kRemote}),
          Simulate};
}

}  // namespace pelorus::cli
