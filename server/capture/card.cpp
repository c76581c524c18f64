#include "server/capture/card.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>
#include <utility>

#include "proto/text.h"
#include "server/capture/cards.h"

namespace pelorus {
namespace {

constexpr std::chrono::milliseconds kLookForStop(100);
constexpr std::chrono::milliseconds kLookForCard(250);
constexpr double kStalledAfterS = 2;

// Unlike the steady clock, this one runs during a suspend.
double BootSeconds() {
  timespec now{};
  clock_gettime(CLOCK_BOOTTIME, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

}  // namespace

std::string Gap::Text() const {
  return Format(overrun ? "An overrun lost %.2f s of samples at %.2f s."
                        : "The card is back. It lost %.2f s of samples at %.2f s.",
                length_s, start_s) +
         (length_s > Card::kLongestSilenceS
              ? Format(" Only %g s of silence take their place.", Card::kLongestSilenceS)
              : " Silence takes their place.");
}

Card::Card(const std::string& name, const StreamDefaults& settings, Observer observer)
    : observer_(std::move(observer)),
      alsa_name_(FindAlsaName(name)),
      pcm_(std::make_unique<Pcm>(alsa_name_)) {
  format_ = ChooseCardFormat(*pcm_, alsa_name_, settings);
  pcm_->Prepare();
  info_.format = format_.format;
  info_.channels = format_.channels;
  info_.sample_rate_hz = format_.sample_rate_hz;
  info_.piped = true;
  description_ = "Capturing " + format_.Text() + " from " + Quote(alsa_name_) + ".";
  if (!pcm_->IsCardItself())
    description_ += " That is not a card itself, so a sound server or a plugin may resample or mix them.";
}

std::string_view Card::Read() {
  if (!thread_.joinable()) thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
  const std::size_t frame_bytes = format_.format.BytesPerFrame(format_.channels);
  for (block_.clear(); block_.empty();) {
    if (silent_bytes_ > 0) {
      block_.assign(std::min<std::uint64_t>(silent_bytes_, (kBlockBytes / frame_bytes + 1) * frame_bytes), 0);
      silent_bytes_ -= block_.size();
      break;
    }
    std::optional<Item> item = Pop();
    if (!item) break;
    block_ = std::move(item->bytes);
    if (!item->away.empty()) observer_.on_away(item->away);
    if (std::optional<Gap>& gap = item->gap) {
      gap->start_s = static_cast<double>(bytes_given_) / BytesPerSecond();
      silent_bytes_ =
          frame_bytes * std::llround(std::min(gap->length_s, kLongestSilenceS) * format_.sample_rate_hz);
      observer_.on_gap(*gap);
    }
  }
  bytes_given_ += block_.size();
  return block_;
}

std::optional<Card::Item> Card::Pop() {
  std::unique_lock lock(mutex_);
  for (;;) {
    const bool stopped = observer_.stopped();
    if (stopped) thread_.request_stop();
    if (!queue_.empty()) break;
    if (stopped) return std::nullopt;
    changed_.wait_for(lock, kLookForStop);
  }
  Item item = std::move(queue_.front());
  queue_.pop_front();
  queued_bytes_ -= item.bytes.size();
  changed_.notify_all();
  return item;
}

void Card::Push(Item item, const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, stop, [&] { return static_cast<double>(queued_bytes_) < kQueueS * BytesPerSecond(); });
  queued_bytes_ += item.bytes.size();
  queue_.push_back(std::move(item));
  changed_.notify_all();
}

void Card::Run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    try {
      if (!pcm_) Reopen();
      ReadUntilFailure(stop);
    } catch (const std::exception& error) {
      pcm_.reset();
      if (std::exchange(away_, error.what()) != error.what()) Push({.away = away_}, stop);
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, stop, kLookForCard, [] { return false; });
    }
  }
}

void Card::Reopen() {
  pcm_ = std::make_unique<Pcm>(alsa_name_);
  if (!pcm_->SetChannels(format_.channels) || !pcm_->SetRate(format_.sample_rate_hz) ||
      !pcm_->SetFormat(format_.format))
    throw CardError(Quote(alsa_name_) + " no longer has " + format_.Text() + ".");
  pcm_->Prepare();
}

void Card::ReadUntilFailure(const std::stop_token& stop) {
  std::optional<double> started_s;  // Until the first samples since then.
  const auto start = [&] {
    pcm_->Start();
    started_s = BootSeconds();
  };
  start();
  std::optional<double> empty_since_s;
  while (!stop.stop_requested()) {
    std::optional<std::string> bytes = pcm_->Read();
    if (!bytes || bytes->empty()) {
      if (!empty_since_s) empty_since_s = BootSeconds();
      if (BootSeconds() - *empty_since_s > kStalledAfterS)
        throw CardError(Quote(alsa_name_) + " sends no samples.");
      if (!bytes) start();
      continue;
    }
    empty_since_s.reset();
    std::optional<Gap> gap;
    if (started_s && read_until_s_)
      gap = {.length_s = std::max(0.0, *started_s - *read_until_s_), .overrun = away_.empty()};
    if (started_s) read_until_s_ = std::exchange(started_s, std::nullopt);
    away_.clear();
    *read_until_s_ += static_cast<double>(bytes->size()) / BytesPerSecond();
    // The card's clock drifts from ours, so counting will do only if the card can no longer be asked.
    const double now_s = BootSeconds();
    if (const std::optional<long> frames = pcm_->WaitingFrames())
      read_until_s_ = now_s - static_cast<double>(*frames) / format_.sample_rate_hz;
    if (gap) Push({.gap = gap}, stop);
    Push({.bytes = std::move(*bytes)}, stop);
  }
}

double Card::BytesPerSecond() const {
  return format_.sample_rate_hz * static_cast<double>(format_.format.BytesPerFrame(format_.channels));
}

}  // namespace pelorus
