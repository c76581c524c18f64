// A sound card as a recording with no end. See docs/capture.md.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "server/capture/card_format.h"
#include "server/files/recording.h"

namespace pelorus {

// Samples that were lost, to an overrun, a suspend or the card's absence.
struct Gap {
  double start_s = 0;  // Stream time.
  double length_s = 0;
  bool overrun = false;  // The card was there, but was not read in time.

  [[nodiscard]] std::string Text() const;
};

// From the first Read on, a thread reads the card into a queue. When that is full the thread waits, and the
// card overruns. Silence takes the place of what is lost.
class Card final : public Recording {
 public:
  static constexpr double kQueueS = 10;
  static constexpr double kLongestSilenceS = 10;  // So that a night unplugged does not fill a disk.

  // Called within Read, through which their exceptions pass.
  struct Observer {
    std::function<bool()> stopped;  // Once it is true, Read gives what is queued, and then ends.
    std::function<void(const Gap&)> on_gap;
    std::function<void(const std::string& reason)> on_away;  // Read then waits for the card.
  };

  // `name` is as for FindAlsaName. Throws InputError or CardError.
  Card(const std::string& name, const StreamDefaults& settings, Observer observer);

  [[nodiscard]] const std::string& alsa_name() const { return alsa_name_; }
  // What is captured from where, as a sentence.
  [[nodiscard]] const std::string& description() const { return description_; }

  std::string_view Read() override;

 private:
  // Has one of the three.
  struct Item {
    std::string bytes = {};
    std::optional<Gap> gap = {};
    std::string away = {};
  };

  // On the thread.
  void Run(const std::stop_token& stop);
  void Reopen();
  void ReadUntilFailure(const std::stop_token& stop);
  void Push(Item item, const std::stop_token& stop);

  std::optional<Item> Pop();
  [[nodiscard]] double BytesPerSecond() const;

  const Observer observer_;
  const std::string alsa_name_;
  std::string description_;
  CardFormat format_;

  // The thread's.
  std::unique_ptr<Pcm> pcm_;
  std::optional<double> read_until_s_;  // By the clock: when the first sample that is not read was recorded.
  std::string away_;                    // The last reason given, since the last samples.

  // Read's.
  std::string block_;
  std::uint64_t bytes_given_ = 0;
  std::uint64_t silent_bytes_ = 0;  // Still to give.

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<Item> queue_;
  std::size_t queued_bytes_ = 0;
  std::jthread thread_;  // Last, so that it is joined first.
};

}  // namespace pelorus
