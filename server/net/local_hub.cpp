#include "server/net/local_hub.h"

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <utility>

namespace pelorus::net {
namespace {

class EventQueue final : public Subscriber {
 public:
  EventQueue(std::size_t capacity, Counter& all_dropped) : capacity_(capacity), all_dropped_(all_dropped) {}

  void Offer(const StreamEvent& event) override {
    const std::lock_guard lock(mutex_);
    if (closed_) return;
    events_.push_back(event);
    if (events_.size() > capacity_) {
      events_.pop_front();
      ++dropped_;
      ++all_dropped_;
    }
    changed_.notify_one();
  }

  std::optional<StreamEvent> Next(double timeout_s) {
    constexpr double kLongestWaitS = 1e8;  // Infinity would overflow the clock.
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, std::chrono::duration<double>(std::min(timeout_s, kLongestWaitS)),
                      [this] { return closed_ || !events_.empty(); });
    if (events_.empty()) return std::nullopt;
    StreamEvent event = std::move(events_.front());
    events_.pop_front();
    return event;
  }

  void Close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    changed_.notify_all();
  }

  [[nodiscard]] std::uint64_t dropped() const { return dropped_; }

 private:
  const std::size_t capacity_;
  Counter& all_dropped_;
  Counter dropped_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<StreamEvent> events_;
  bool closed_ = false;
};

class SubscribedFeed final : public Feed {
 public:
  SubscribedFeed(Registry& registry, std::shared_ptr<EventQueue> queue)
      : registry_(registry), queue_(std::move(queue)) {
    registry_.Subscribe(queue_);
  }
  ~SubscribedFeed() override { registry_.Unsubscribe(*queue_); }

  std::optional<StreamEvent> Next(double timeout_s) override { return queue_->Next(timeout_s); }
  void Close() override { queue_->Close(); }
  [[nodiscard]] std::uint64_t dropped() const override { return queue_->dropped(); }

 private:
  Registry& registry_;
  const std::shared_ptr<EventQueue> queue_;
};

// An eviction finishes the stream at once, since the thread that pushes may be busy elsewhere for long.
class LocalSender final : public Sender {
 public:
  void Start(std::shared_ptr<Stream> stream) {
    try {
      stream->Start();
    } catch (...) {
      stream->Finish(StreamEnd::kError);
      throw;
    }
    const std::lock_guard lock(mutex_);
    stream_ = std::move(stream);
    if (evicted_) Finish(*evicted_);
  }

  bool Push(std::span<const float> interleaved) {
    std::unique_lock lock(mutex_);
    while (stream_) {
      room_ = false;
      interleaved = interleaved.subspan(stream_->Push(interleaved));
      if (interleaved.empty()) return true;
      changed_.wait(lock, [this] { return room_ || !stream_; });
    }
    return false;
  }

  void Warn(Warning warning, double duration_s) {
    const std::lock_guard lock(mutex_);
    if (stream_) stream_->Warn(std::move(warning), duration_s);
  }

  void Finish(StreamEnd end) {
    const std::lock_guard lock(mutex_);
    if (const auto stream = std::exchange(stream_, nullptr)) stream->Finish(end);
  }

  // The solver's threads are gone once the service has stopped, so an evicted stream is not waited for.
  void FinishAndWait() {
    std::unique_lock lock(mutex_);
    Finish(StreamEnd::kClosed);
    changed_.wait(lock, [this] { return ended_ || evicted_; });
  }

  void OnRoom() override {
    const std::lock_guard lock(mutex_);
    room_ = true;
    changed_.notify_all();
  }

  void OnEvicted(const InputError& reason) override {
    const std::lock_guard lock(mutex_);
    evicted_ = EndForError(reason.code());
    Finish(*evicted_);
    changed_.notify_all();
  }

  void OnEnded() override {
    const std::lock_guard lock(mutex_);
    ended_ = true;
    changed_.notify_all();
  }

 private:
  std::recursive_mutex mutex_;  // A Finish that fails evicts.
  std::condition_variable_any changed_;
  std::shared_ptr<Stream> stream_;
  std::optional<StreamEnd> evicted_;
  bool room_ = false;
  bool ended_ = false;
};

class OpenLocalStream final : public LocalStream {
 public:
  explicit OpenLocalStream(std::shared_ptr<LocalSender> sender) : sender_(std::move(sender)) {}
  ~OpenLocalStream() override { sender_->FinishAndWait(); }

  bool Push(std::span<const float> interleaved) override { return sender_->Push(interleaved); }
  void Warn(Warning warning, double duration_s) override { sender_->Warn(std::move(warning), duration_s); }
  void Finish(StreamEnd end) override { sender_->Finish(end); }

 private:
  const std::shared_ptr<LocalSender> sender_;
};

}  // namespace

std::unique_ptr<Feed> LocalHub::Observe(std::size_t max_events) {
  return std::make_unique<SubscribedFeed>(registry_,
                                          std::make_shared<EventQueue>(max_events, metrics_.dropped_events));
}

std::vector<std::shared_ptr<const StreamInfo>> LocalHub::Streams() const {
  std::vector<std::shared_ptr<const StreamInfo>> streams;
  for (const StreamStatus& status : registry_.Statuses()) {
    if (!status.end) streams.push_back(status.info);
  }
  return streams;
}

std::shared_ptr<const Publication> LocalHub::Newest(const std::string& stream) const {
  try {
    return registry_.Newest(stream);
  } catch (const InputError&) {
    return nullptr;
  }
}

std::shared_ptr<const Publication> LocalHub::LastSounding(const std::string& stream) const {
  try {
    return registry_.LastSounding(stream);
  } catch (const InputError&) {
    return nullptr;
  }
}

std::unique_ptr<LocalStream> LocalHub::OpenStream(const std::string& name, const StreamConfig& config) {
  const auto sender = std::make_shared<LocalSender>();
  sender->Start(
      registry_.Admit({.name = name, .format = config.iq ? "cf32le" : "f32le", .config = config}, sender));
  return std::make_unique<OpenLocalStream>(sender);
}

void LocalHub::Listen(const std::string& stream, const std::shared_ptr<AudioListener>& listener) {
  registry_.auditorium().Join(stream, listener);
}

void LocalHub::StopListening(const AudioListener& listener) { registry_.auditorium().Leave(listener); }

Counter& LocalHub::AddCounter(const std::string& name, const std::string& help) {
  return metrics_.AddCounter(name, help);
}

void LocalHub::AddRoute(const std::string& path, Route route) {
  const std::lock_guard lock(mutex_);
  routes_[path] = std::move(route);
}

Route LocalHub::FindRoute(const std::string& path) const {
  const std::lock_guard lock(mutex_);
  const auto found = routes_.find(path);
  return found == routes_.end() ? Route() : found->second;
}

}  // namespace pelorus::net
