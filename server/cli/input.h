// The FILE or the sound card of analyze, separate, send and calibrate.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "core/doa/plan.h"
#include "server/cli/command.h"
#include "server/files/recording.h"
#include "server/pipeline/pipeline.h"
#include "server/settings/settings.h"

namespace pelorus::cli {

// The options that Input reads, followed by a command's own.
std::vector<Option> WithInput(const std::vector<Option>& own);

// None, for a sound card.
std::vector<std::string> FilesOf(const Arguments& arguments);

class Input {
 public:
  // Opens the files or the card, and shows what there is to say about them. Throws InputError or CardError.
  Input(const Arguments& arguments, const StreamDefaults& settings,
        SigmfContent wanted = SigmfContent::kSignal);

  [[nodiscard]] const RecordingInfo& info() const { return recording_->info(); }
  // Where the samples that are read begin, in the whole input's time.
  [[nodiscard]] double start_s() const { return start_s_; }
  // The file's facts with the user's settings. Its array has no sensors if neither gives one.
  [[nodiscard]] const StreamConfig& config() const { return config_; }
  // Needs an array.
  [[nodiscard]] Plan MakeCheckedPlan() const;

  // Each reads to the end, to an interrupt (see CatchInterrupt) or until `consume` returns false, and throws
  // InputError if there was not one sample.
  void ReadBytes(bool progress_bar, const std::function<bool(std::string_view)>& consume);
  void ReadSamples(bool progress_bar, const std::function<bool(std::span<const float>)>& consume);

  // Reads the samples through a pipeline at the exact pace, and finishes it. `on_samples`, if there is one,
  // sees each block first.
  void ReadRecords(bool progress_bar, Pipeline& pipeline, const std::function<void(const Record&)>& on_record,
                   const std::function<void(std::span<const float>)>& on_samples = nullptr);

  // Goes back to the start of what was not piped, with the constructor's arguments.
  void Reopen(const Arguments& arguments, const StreamDefaults& settings);

 private:
  void Open(const Arguments& arguments, const StreamDefaults& settings, SigmfContent wanted);
  void KeepPart(std::optional<double> start_s, std::optional<double> duration_s);
  void Naming(const std::function<void()>& action) const;  // NamingFile, if there is only one.
  void TellNewNotes();

  std::string path_;  // The first, or the card's name.
  bool alone_;
  bool from_card_;
  std::size_t told_ = 0;
  double start_s_ = 0;
  std::unique_ptr<Recording> recording_;
  StreamConfig config_;
};

}  // namespace pelorus::cli
