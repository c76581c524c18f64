#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <map>
#include <system_error>

#include "core/doa/input_error.h"
#include "dsp/level_meter.h"
#include "dsp/separation/file_separator.h"
#include "dsp/separation/live_separator.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/input.h"
#include "server/cli/options.h"
#include "server/cli/separate_result.h"
#include "server/files/input_file.h"
#include "server/pipeline/pipeline.h"

namespace pelorus::cli {
namespace {

using Consume = std::function<void(std::span<const float>)>;

// Keeps what came through a pipe, for a second reading, in a file that has no name.
class Spool {
 public:
  explicit Spool(const std::string& folder) : folder_(folder) {
    std::string path = folder + "/.samples-XXXXXX";
    file_.reset(fdopen(mkstemp(path.data()), "w+"));
    Check(file_ != nullptr);
    unlink(path.c_str());
  }

  void Write(std::span<const float> samples) {
    Check(std::fwrite(samples.data(), sizeof(float), samples.size(), file_.get()) == samples.size());
  }

  void Read(std::size_t frame_floats, const Consume& consume) {
    Check(std::fseek(file_.get(), 0, SEEK_SET) == 0);
    std::vector<float> block(1024 * frame_floats);
    while (const std::size_t count = std::fread(block.data(), sizeof(float), block.size(), file_.get()))
      consume(std::span(block).first(count));
    Check(std::ferror(file_.get()) == 0);
  }

 private:
  void Check(bool worked) const {
    if (!worked)
      throw std::system_error(errno, std::generic_category(),
                              "Cannot keep the piped samples in " + ShowPath(folder_));
  }

  std::string folder_;
  std::unique_ptr<std::FILE, decltype(&std::fclose)> file_{nullptr, &std::fclose};
};

// Listens to every source at once.
class Recorder final : public Audience {
 public:
  explicit Recorder(SeparateResult& result) : result_(result) {}

  void Hear(LiveSeparator& separator) override {
    for (const std::uint64_t id : separator.sources()) overlaps_.try_emplace(id);
    for (auto& [id, overlap] : overlaps_)
      result_.Write(id, separator.position(), separator.Render({Focus::Kind::kSource, id}, overlap));
    std::erase_if(overlaps_, [&](const auto& entry) {
      return std::ranges::count(separator.sources(), entry.first) == 0 &&
             std::ranges::all_of(entry.second, [](float sample) { return sample == 0; });
    });
  }

 private:
  SeparateResult& result_;
  std::map<std::uint64_t, Overlap> overlaps_;
};

class Separation {
 public:
  Separation(const Arguments& arguments, const Settings& settings)
      : arguments_(arguments),
        settings_(settings),
        input_(arguments, settings.stream),
        plan_(input_.MakeCheckedPlan()),
        frame_floats_(input_.info().format.FloatsPerFrame(plan_.config.channels)),
        result_(arguments.at("out").back(), plan_, input_.info().format),
        finder_(plan_) {
    // A live input has no end but Ctrl-C, and its sound is still wanted.
    if (input_.info().piped) CatchInterrupt();
  }

  void Live() {
    const Record summary = Follow("Separating", std::make_shared<Recorder>(result_));
    result_.Finish(finder_.AsReported(), length_, summary.warnings);
  }

  void WithHindsight() {
    if (input_.info().piped || std::ranges::count(arguments_.at("file"), "-") > 0)
      spool_.emplace(result_.folder());
    const Record summary = Follow("Finding the sources", nullptr);
    const std::vector<CastMember> cast = finder_.WithHindsight(summary);
    if (!cast.empty()) Extract(cast, summary);
    result_.Finish(cast, length_, summary.warnings);
  }

 private:
  [[nodiscard]] double Seconds(std::int64_t samples) const {
    return static_cast<double>(samples) / plan_.config.sample_rate_hz;
  }

  // Reads the input for the first time, and returns its summary.
  Record Follow(const std::string& task, std::shared_ptr<Audience> audience) {
    Pipeline pipeline(plan_, Pace::kExact, Keep::kSummary);
    pipeline.SetAudience(std::move(audience));
    const std::optional<std::uint64_t> frames = input_.info().frames;
    ProgressBar bar(frames ? std::optional(Seconds(static_cast<std::int64_t>(*frames))) : std::nullopt, true,
                    task);
    const auto on_samples = [&](std::span<const float> samples) {
      if (spool_) spool_->Write(samples);
      bar.Update(Seconds(length_ += static_cast<std::int64_t>(samples.size() / frame_floats_)));
    };
    input_.ReadRecords(false, pipeline, std::bind_front(&CastFinder::Add, &finder_), on_samples);
    return pipeline.Summary();
  }

  void Extract(std::span<const CastMember> cast, const Record& summary) {
    FileSeparator separator(plan_, cast, summary.sensor_signs,
                            std::bind_front(&SeparateResult::Write, &result_));
    LevelMeter meter(plan_);  // It clears invalid samples.
    ProgressBar bar(Seconds(length_), true, "Separating");
    std::int64_t done = 0;
    const Consume consume = [&](std::span<const float> samples) {
      // A file that is still being recorded has grown since.
      samples = samples.first(std::min(samples.size(), (length_ - done) * frame_floats_));
      bar.Update(Seconds(done += static_cast<std::int64_t>(samples.size() / frame_floats_)));
      while (!samples.empty()) {
        const std::span<const float> valid = meter.Push(samples);
        separator.Push(valid);
        samples = samples.subspan(valid.size());
      }
    };
    if (spool_) {
      spool_->Read(frame_floats_, consume);
    } else {
      input_.Reopen(arguments_, settings_.stream);
      input_.ReadSamples(false, [&](std::span<const float> samples) {
        consume(samples);
        return done < length_;
      });
    }
    separator.Finish();
  }

  const Arguments& arguments_;
  const Settings& settings_;
  Input input_;
  const Plan plan_;
  const std::size_t frame_floats_;
  SeparateResult result_;
  CastFinder finder_;
  std::optional<Spool> spool_;
  std::int64_t length_ = 0;  // In samples.
};

int Separate(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  Separation separation(arguments, settings);
  arguments.contains("live") ? separation.Live() : separation.WithHindsight();
  return 0;
}

}  // namespace

Command SeparateCommand() {
  return {"separate", "Write each source of a recording to a file of its own",
          WithSettings(
              WithInput({{.name = "out",
                          .value_name = "FOLDER",
                          .help = "For source-ID.wav and sources.json. An earlier result there is replaced",
                          .required = true},
                         {"live", "", "Give what the service would have given, with no foresight"}}),
              {SettingGroup::kAnalysis}),
          Separate};
}

}  // namespace pelorus::cli
