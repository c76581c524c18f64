// Takes a stream from a sound card. Each time the card appears, a new stream and a new recording begin.
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <system_error>
#include <thread>

#include "core/doa/input_error.h"
#include "proto/text.h"
#include "server/bridges/parts.h"
#include "server/capture/card.h"
#include "server/capture/cards.h"
#include "server/files/wav_recorder.h"
#include "server/net/logging.h"

namespace pelorus {
namespace {

class CardBridge final : public Bridge {
 public:
  CardBridge(const Settings& settings, Hub& hub)
      : settings_(settings.stream),
        name_(settings.bridges.device),
        record_path_(settings.bridges.record),
        hub_(hub),
        log_("Sound card"),
        overruns_(hub.AddCounter("pelorus_capture_overruns_total", "Times the card was not read in time.")),
        lost_(hub.AddCounter("pelorus_capture_lost_samples_total", "Samples that those overruns lost.")),
        outages_(hub.AddCounter("pelorus_capture_outages_total", "Times the card was unplugged or failed.")),
        record_errors_(hub.AddCounter("pelorus_capture_record_errors_total", "Recordings cut short.")) {
    // Settings that do not suit a card that is there are wrong, and stop the service from starting.
    try {
      Open();
    } catch (const InputError& error) {
      if (error.code() != kNoCard) throw;
      log_.Failing(error.what());
    } catch (const CardError& error) {
      log_.Failing(error.what());
    }
    thread_ = std::jthread([this] { Run(); });
  }

  ~CardBridge() override { stop_.request_stop(); }

  void StopSending() override { stop_.request_stop(); }

 private:
  void Run() {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any pause;
    while (!stop_.stop_requested()) {
      StreamEnd end = StreamEnd::kShutdown;
      try {
        if (!stream_) Open();
        Pump();
      } catch (const std::exception& error) {
        end = dynamic_cast<const CardError*>(&error) ? StreamEnd::kReset : StreamEnd::kError;
        if (!stop_.stop_requested()) log_.Failing(error.what());
      }
      card_.reset();
      recorder_.reset();
      if (stream_) stream_->Finish(end);
      stream_.reset();
      pause.wait_for(lock, stop_.get_token(), std::chrono::duration<double>(kRetryS), [] { return false; });
    }
  }

  void Open() {
    card_.emplace(name_, settings_,
                  Card::Observer{.stopped = [this] { return stop_.stop_requested(); },
                                 .on_gap = [this](const Gap& gap) { Count(gap); },
                                 .on_away =
                                     [this](const std::string& reason) {
                                       ++outages_;
                                       throw CardError(reason);
                                     }});
    name_ = card_->alsa_name();
    stream_ = hub_.OpenStream(settings_.name, {.sample_rate_hz = card_->info().sample_rate_hz,
                                               .channels = card_->info().channels,
                                               .array = *settings_.array,
                                               .tuning = settings_.tuning});
    log_.Working(card_->description());
    if (record_path_.empty()) return;
    KeepingDirections([&] { LogInfo(recorder_.emplace(record_path_, card_->info()).description()); });
  }

  void Pump() {
    SampleDecoder decoder(card_->info().format, card_->info().channels);
    for (std::string_view bytes; !(bytes = card_->Read()).empty();) {
      if (recorder_) KeepingDirections([&] { recorder_->Write(bytes); });
      // At a stop the stream ends first, and what is still queued belongs in the recording.
      if (!stream_->Push(decoder.Decode(bytes)) && !stop_.stop_requested()) return;
    }
  }

  // A recording that fails is given up, and the stream goes on.
  void KeepingDirections(const auto& record) {
    try {
      record();
    } catch (const std::exception& error) {
      ++record_errors_;
      LogError(error.what() + std::string(". The stream goes on, unrecorded."));
      recorder_.reset();
    }
  }

  void Count(const Gap& gap) {
    ++overruns_;
    lost_ += std::llround(gap.length_s * card_->info().sample_rate_hz);
    LogWarning("Sound card: " + gap.Text());
  }

  const StreamDefaults settings_;
  std::string name_;
  const std::string record_path_;
  Hub& hub_;
  LinkLog log_;
  Counter& overruns_;
  Counter& lost_;
  Counter& outages_;
  Counter& record_errors_;
  std::stop_source stop_;  // Not the thread's own, since the first card is opened before it starts.
  std::optional<Card> card_;
  std::optional<WavRecorder> recorder_;
  std::unique_ptr<LocalStream> stream_;
  std::jthread thread_;  // Last, so that it is joined first.
};

}  // namespace

std::unique_ptr<Bridge> StartCard(const Settings& settings, Hub& hub) {
  if (settings.bridges.device.empty()) {
    throw InputError("bad_setting",
                     "\"record\" keeps a sound card's samples, but no card is set. Add --device NAME.");
  }
  if (!settings.stream.array) {
    throw InputError("bad_setting",
                     "\"device\" is set, but no array is. Add --array; `pelorus devices` lists the presets "
                     "that fit each card.");
  }
  if (!settings.bridges.record.empty()) WavRecorder::CheckPath(settings.bridges.record);
  return std::make_unique<CardBridge>(settings, hub);
}

}  // namespace pelorus
