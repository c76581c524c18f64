// ODAS's `separated` and `postfiltered` streams.
#include <algorithm>
#include <condition_variable>
#include <deque>
#include <optional>
#include <thread>
#include <utility>

#include "dsp/separation/live_separator.h"
#include "proto/text.h"
#include "server/bridges/hop_packer.h"
#include "server/bridges/parts.h"
#include "server/pipeline/clock.h"

namespace pelorus {
namespace {

constexpr double kLookS = 0.1;  // How long the thread waits for sound before it looks at anything else.

// Renders each slot on the solver's side, and queues the result for the bridge's thread.
class SlotListener final : public AudioListener {
 public:
  struct Taken {
    std::shared_ptr<const StreamInfo> stream;  // Null until it starts.
    std::vector<float> interleaved;
    bool ended = false;
    std::optional<InputError> refusal;
  };

  SlotListener(const OdasAudioLink& link, Counter& dropped) : link_(link), dropped_(dropped) {}

  void OnStart(const std::shared_ptr<const StreamInfo>& stream) override {
    const std::lock_guard lock(mutex_);
    stream_ = stream;
  }

  void OnFollow(const Record& record) override { slots_ = link_.tracks->Follow(stream_, record); }

  void Hear(LiveSeparator& separator) override {
    const auto channels = static_cast<std::size_t>(link_.channels);
    std::vector<float> hop;
    for (std::size_t slot = 0; slot < std::min(channels, kOdasSlots); ++slot) {
      // No source has the id 0, so a free slot fades to silence.
      const Focus focus{.kind = Focus::Kind::kSource, .source = slots_[slot], .linear = link_.linear};
      const std::span<const float> sound = separator.Render(focus, overlaps_[slot]);
      hop.resize(sound.size() * channels);
      for (std::size_t i = 0; i < sound.size(); ++i) hop[i * channels + slot] = sound[i];
    }
    const std::lock_guard lock(mutex_);
    queued_.insert(queued_.end(), hop.begin(), hop.end());
    const std::size_t most_floats =
        std::max(link_.backlog_bytes / sizeof(float) / channels * channels, hop.size());
    const std::size_t excess = queued_.size() - std::min(queued_.size(), most_floats);
    queued_.erase(queued_.begin(), queued_.begin() + static_cast<std::ptrdiff_t>(excess));
    dropped_ += excess / channels;
    changed_.notify_one();
  }

  void OnEnd(const std::optional<InputError>& refusal) override {
    const std::lock_guard lock(mutex_);
    ended_ = true;
    refusal_ = refusal;
    changed_.notify_one();
  }

  Taken Take(double timeout_s) {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, std::chrono::duration<double>(timeout_s),
                      [this] { return ended_ || !queued_.empty(); });
    Taken taken{stream_, {queued_.begin(), queued_.end()}, ended_, refusal_};
    queued_.clear();
    return taken;
  }

 private:
  const OdasAudioLink link_;
  Counter& dropped_;
  OdasSlots slots_{};
  std::array<Overlap, kOdasSlots> overlaps_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::shared_ptr<const StreamInfo> stream_;
  std::deque<float> queued_;
  bool ended_ = false;
  std::optional<InputError> refusal_;
};

// It listens only while its consumer is there, so that nothing is separated for nobody.
class OdasAudioBridge final : public Bridge {
 public:
  OdasAudioBridge(OdasAudioLink link, Hub& hub)
      : link_(std::move(link)),
        hub_(hub),
        log_("ODAS consumer " + AddressText(link_.consumer.host, link_.consumer.port)),
        sent_(hub.AddCounter("pelorus_odas_hops_total", "Hops of audio sent to consumers of ODAS.")),
        dropped_(hub.AddCounter("pelorus_odas_dropped_samples_total",
                                "Samples of audio lost because a consumer of ODAS was slow.")),
        thread_([this](const std::stop_token& stop) { Run(stop); }) {}

 private:
  void Run(const std::stop_token& stop) {
    double retry_s = 0;
    for (bool stopping = false; !stopping;) {
      stopping = stop.stop_requested();  // One more round passes on what is queued.
      try {
        if (!listener_ && !stopping && NowSeconds() >= retry_s) Begin();
        if (listener_) {
          PassOn(stopping ? 0 : kLookS);
        } else if (!stopping) {
          std::this_thread::sleep_for(std::chrono::duration<double>(kLookS));
        }
      } catch (const std::exception& error) {
        if (dynamic_cast<const ConnectionError*>(&error) != nullptr) client_.reset();
        log_.Failing(error.what());
        Leave();
        retry_s = NowSeconds() + kRetryS;
      }
    }
    Leave();
  }

  // Empty if any will do.
  [[nodiscard]] std::string WantedStream() const {
    return link_.stream.empty() ? link_.tracks->tracked_stream() : link_.stream;
  }

  void Begin() {
    if (!client_) client_ = Dial(link_.consumer, kIfOdasConsumerAbsent);
    std::string name = WantedStream();
    const auto running = hub_.Streams();
    const auto oldest = std::ranges::min_element(running, {}, &StreamInfo::started_unix_time);
    if (name.empty() && oldest != running.end()) name = (*oldest)->name;
    listener_ = std::make_shared<SlotListener>(link_, dropped_);
    hub_.Listen(name, listener_);
    asked_for_ = name;
  }

  void PassOn(double timeout_s) {
    const SlotListener::Taken taken = listener_->Take(timeout_s);
    if (taken.refusal) throw InputError(*taken.refusal);
    if (taken.stream) {
      if (!packer_) StartPacking(*taken.stream);
      // A write for each hop, since odas_ros throws away a read that is not a whole one.
      for (const std::string& hop : packer_->Push(taken.interleaved, taken.ended)) {
        client_->Write(hop, kPeerTimeoutS);
        ++sent_;
      }
    }
    const std::string wanted = WantedStream();
    const std::string& current = taken.stream ? taken.stream->name : asked_for_;
    // The messages may still be naming a stream that has ended; it is not waited for once they stop.
    const bool astray = wanted != current && !(wanted.empty() && taken.stream);
    if (taken.ended || astray) Leave();
  }

  void StartPacking(const StreamInfo& stream) {
    const double from_hz = stream.plan.config.sample_rate_hz;
    const double to_hz = link_.rate_hz ? *link_.rate_hz : from_hz;
    packer_.emplace(HopPacker::Options{from_hz, to_hz, link_.channels, link_.hop_samples,
                                       SampleFormat{Encoding::kSigned, link_.bits / 8}});
    // Nothing on the wire says this, and a consumer that expects otherwise hears noise.
    log_.Working("sending " + std::to_string(link_.channels) + " channels of " + std::to_string(link_.bits) +
                 " bits at " + FormatNumber(to_hz) + " Hz, in hops of " + std::to_string(link_.hop_samples));
  }

  void Leave() {
    if (listener_) hub_.StopListening(*listener_);
    listener_.reset();
    packer_.reset();
  }

  const OdasAudioLink link_;
  Hub& hub_;
  LinkLog log_;
  Counter& sent_;
  Counter& dropped_;
  std::optional<Client> client_;
  std::shared_ptr<SlotListener> listener_;
  std::string asked_for_;
  std::optional<HopPacker> packer_;
  std::jthread thread_;  // Last, so that it is joined first.
};

}  // namespace

std::unique_ptr<Bridge> StartOdasAudio(OdasAudioLink link, Hub& hub) {
  return std::make_unique<OdasAudioBridge>(std::move(link), hub);
}

}  // namespace pelorus
