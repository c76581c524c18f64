#include "server/net/auditorium.h"

#include <algorithm>
#include <utility>

#include "proto/formats/wav_header.h"
#include "proto/text.h"
#include "server/net/registry.h"
#include "server/pipeline/audio_path.h"

namespace pelorus::net {
namespace {

constexpr double kLeastRateHz = 1;  // A WAV header states whole hertz.

void CheckAudible(const StreamInfo& stream) {
  const StreamConfig& config = stream.plan.config;
  if (!config.iq && config.sample_rate_hz >= kLeastRateHz && config.sample_rate_hz <= kMostWavRateHz) return;
  throw InputError("no_audio", "Stream " + Quote(stream.name) + " has " +
                                   (config.iq ? "I/Q samples"
                                              : "a rate of " + FormatNumber(config.sample_rate_hz) + " Hz") +
                                   ", which cannot be played live. Record it, and use `pelorus separate`.");
}

}  // namespace

// One stream's listeners, as its one audience.
class Auditorium::Crowd final : public Audience {
 public:
  using Listeners = std::vector<std::shared_ptr<AudioListener>>;

  explicit Crowd(Counter& skipped_samples) : skipped_samples_(skipped_samples) {}

  [[nodiscard]] std::shared_ptr<const Listeners> listeners() const {
    const std::lock_guard lock(mutex_);
    return listeners_;
  }

  void set_listeners(Listeners listeners) {
    std::shared_ptr<const Listeners> other = std::make_shared<Listeners>(std::move(listeners));
    const std::lock_guard lock(mutex_);
    listeners_.swap(other);
  }

  void Hear(LiveSeparator& separator) override {
    for (const auto all = listeners(); const auto& listener : *all) listener->Hear(separator);
  }

  void OnFollow(const Record& record) override {
    for (const auto all = listeners(); const auto& listener : *all) listener->OnFollow(record);
  }

  void OnLost(std::int64_t samples) override { skipped_samples_ += samples; }

 private:
  Counter& skipped_samples_;
  mutable std::mutex mutex_;
  // Replaced, never changed, so that nobody waits while a hop is rendered.
  std::shared_ptr<const Listeners> listeners_ = std::make_shared<Listeners>();
};

void Auditorium::Join(const std::string& stream, const std::shared_ptr<AudioListener>& listener) {
  const std::lock_guard lock(mutex_);
  if (SizeLocked() >= limits_.listeners) {
    throw OverLimit("This is listener " + std::to_string(SizeLocked() + 1), limits_.listeners,
                    "max_listeners", "Wait for one to leave");
  }
  auto room = stream.empty() ? rooms_.begin() : rooms_.find(stream);
  // The registry has the words for an ambiguous choice.
  if (stream.empty() && rooms_.size() > 1) room = rooms_.find(registry_.Running("")->info()->name);
  if (room != rooms_.end()) return Seat(listener, room->second);
  waiting_.push_back({stream, listener});
}

void Auditorium::Seat(const std::shared_ptr<AudioListener>& listener, Room& room) {
  const StreamInfo& info = *room.stream->info();
  CheckAudible(info);
  if (!room.crowd) {
    auto crowd = std::make_shared<Crowd>(metrics_.skipped_audio_samples);
    registry_.ReserveAudio(info.plan, AudioPath::MemoryBytes(info.plan));
    room.crowd = std::move(crowd);
    try {
      room.stream->SetAudience(room.crowd);
    } catch (const std::bad_alloc&) {
      Vacate(room);
      throw InputError("over_limit", "The service is out of memory. Try again later.");
    }
  }
  Crowd::Listeners listeners = *room.crowd->listeners();
  listeners.push_back(listener);
  listener->OnStart(room.stream->info());
  room.crowd->set_listeners(std::move(listeners));
}

void Auditorium::Vacate(Room& room) {
  room.stream->SetAudience(nullptr);
  room.crowd.reset();
  registry_.ReleaseAudio(AudioPath::MemoryBytes(room.stream->info()->plan));
}

void Auditorium::Leave(const AudioListener& listener) {
  const auto is_it = [&](const std::shared_ptr<AudioListener>& other) { return other.get() == &listener; };
  const std::lock_guard lock(mutex_);
  std::erase_if(waiting_, [&](const Waiting& waiting) { return is_it(waiting.listener); });
  for (auto& [name, room] : rooms_) {
    if (!room.crowd) continue;
    Crowd::Listeners rest = *room.crowd->listeners();
    if (std::erase_if(rest, is_it) == 0) continue;
    const bool empty = rest.empty();
    room.crowd->set_listeners(std::move(rest));
    if (empty) Vacate(room);
  }
}

void Auditorium::Open(const std::shared_ptr<Stream>& stream) {
  const std::string& name = stream->info()->name;
  const std::lock_guard lock(mutex_);
  Room& room = rooms_[name] = {stream, nullptr};
  std::erase_if(waiting_, [&](const Waiting& waiting) {
    if (!waiting.stream.empty() && waiting.stream != name) return false;
    try {
      Seat(waiting.listener, room);
    } catch (const InputError& refusal) {
      waiting.listener->OnEnd(refusal);
    }
    return true;
  });
}

void Auditorium::Close(const Stream& stream) {
  const std::lock_guard lock(mutex_);
  const auto found = rooms_.find(stream.info()->name);
  if (found == rooms_.end()) return;
  Room room = std::move(rooms_.extract(found).mapped());
  if (!room.crowd) return;
  const auto listeners = room.crowd->listeners();
  Vacate(room);
  for (const auto& listener : *listeners) listener->OnEnd(std::nullopt);
}

int Auditorium::size() const {
  const std::lock_guard lock(mutex_);
  return SizeLocked();
}

int Auditorium::SizeLocked() const {
  std::size_t count = waiting_.size();
  for (const auto& [name, room] : rooms_) count += room.crowd ? room.crowd->listeners()->size() : 0;
  return static_cast<int>(count);
}

}  // namespace pelorus::net
