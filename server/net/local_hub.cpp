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
      stream->Finish();
      throw;
    }
    const std::lock_guard lock(mutex_);
    stream_ = std::move(stream);
    if (evicted_) Finish();
  }

  bool Push(std::span<const float> interleaved) {
    const std::lock_guard lock(mutex_);
    return !evicted_ && stream_->Push(interleaved) == interleaved.size();
  }

  // The solver's threads are gone once the service has stopped, so an evicted stream is not waited for.
  void FinishAndWait() {
    std::unique_lock lock(mutex_);
    Finish();
    changed_.wait(lock, [this] { return ended_ || evicted_; });
  }

  void OnEvicted(const InputError&) override {
    const std::lock_guard lock(mutex_);
    evicted_ = true;
    Finish();
    changed_.notify_all();
  }

  void OnEnded() override {
    const std::lock_guard lock(mutex_);
    ended_ = true;
    changed_.notify_all();
  }

 private:
  void Finish() {
    if (const auto stream = std::exchange(stream_, nullptr)) stream->Finish();
  }

  std::recursive_mutex mutex_;  // A Finish that fails evicts.
  std::condition_variable_any changed_;
  std::shared_ptr<Stream> stream_;
  bool evicted_ = false;
  bool ended_ = false;
};

class OpenLocalStream final : public LocalStream {
 public:
  explicit OpenLocalStream(std::shared_ptr<LocalSender> sender) : sender_(std::move(sender)) {}
  ~OpenLocalStream() override { sender_->FinishAndWait(); }

  bool Push(std::span<const float> interleaved) override { return sender_->Push(interleaved); }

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
    if (status.running) streams.push_back(status.info);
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

std::unique_ptr<LocalStream> LocalHub::OpenStream(const std::string& name, const StreamConfig& config) {
  const auto sender = std::make_shared<LocalSender>();
  sender->Start(
      registry_.Admit({.name = name, .format = config.iq ? "cf32le" : "f32le", .config = config}, sender));
  return std::make_unique<OpenLocalStream>(sender);
}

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
