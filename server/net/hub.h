// The running service as other code in its process sees it. Every function here is thread-safe unless it
// says otherwise, and no user of the hub can hold up a stream that is not its own.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/doa/input_error.h"
#include "core/doa/plan.h"
#include "core/doa/record.h"
#include "core/positions/pose.h"
#include "server/net/stream_end.h"
#include "server/pipeline/pipeline.h"

namespace pelorus {

// A stream's placement, which a request may change while it runs.
class SharedPlacement {
 public:
  explicit SharedPlacement(const Plan& plan) : placement_(plan) {}

  [[nodiscard]] Placement Get() const;
  void Move(const std::optional<Position>& position, const std::optional<Mounting>& mounting);

 private:
  mutable std::mutex mutex_;
  Placement placement_;
};

struct StreamInfo {
  std::string name;  // Any UTF-8 without control characters: escape it for wherever it goes.
  std::string format;
  Plan plan;
  Pace pace = Pace::kLive;
  double started_unix_time = 0;
  // As it is now; `plan` says how the stream began.
  std::shared_ptr<SharedPlacement> placement = std::make_shared<SharedPlacement>(plan);
};

// A record as it was published: in the frame in which its stream was placed at that time.
class Publication {
 public:
  // `record` is the estimator's, in the frame of the plan.
  Publication(std::shared_ptr<const StreamInfo> stream, Record record, double unix_time);

  [[nodiscard]] const StreamInfo& stream() const { return *stream_; }
  [[nodiscard]] const Record& record() const { return record_; }
  [[nodiscard]] const std::optional<Pose>& pose() const { return pose_; }
  [[nodiscard]] double unix_time() const { return unix_time_; }

  // One line without its newline, encoded at the first call and shared by all readers.
  [[nodiscard]] const std::shared_ptr<const std::string>& Json(bool steering, bool map = false) const;

 private:
  struct Encoding {
    std::once_flag once;
    std::shared_ptr<const std::string> text;
  };

  std::shared_ptr<const StreamInfo> stream_;
  Record record_;
  std::optional<Pose> pose_;
  double unix_time_;
  mutable Encoding encodings_[2][2];  // [steering][map]
};

// Under one name, events come in order: started, records, ended, and only then started again.
struct StreamEvent {
  enum class Kind { kStarted, kRecord, kEnded };

  Kind kind = Kind::kRecord;
  std::shared_ptr<const StreamInfo> stream;
  std::shared_ptr<const Publication> publication;  // For kRecord only.
  StreamEnd end = StreamEnd::kClosed;              // For kEnded only.
};

// A bounded queue of every stream's events. When it is full the oldest is dropped, and counted.
class Feed {
 public:
  virtual ~Feed() = default;

  // Waits for the next event. Nothing after `timeout_s`, or at once if the feed is closed and empty.
  virtual std::optional<StreamEvent> Next(double timeout_s) = 0;
  // Takes no more events, and wakes a waiting Next.
  virtual void Close() = 0;
  [[nodiscard]] virtual std::uint64_t dropped() const = 0;
};

// A stream at the live pace whose samples come from this process. For one thread at a time. Destroying it
// ends the stream, and waits until its last record is out and its name is free.
class LocalStream {
 public:
  virtual ~LocalStream() = default;

  // Whole sample frames, as for Pipeline::Push, whose work it does on the calling thread. Waits for the
  // solver while ahead of real time. False once the service has ended the stream, as it does when it stops.
  virtual bool Push(std::span<const float> interleaved) = 0;
  // As Stream::Warn.
  virtual void Warn(Warning warning, double duration_s) = 0;
  // Takes no more samples. Without this call, the stream ends as kClosed.
  virtual void Finish(StreamEnd end) = 0;
};

// Takes one stream's separated sound. Its calls come one at a time, on any thread, and must neither wait nor
// call the hub.
class AudioListener : public Audience {
 public:
  // Before the first hop.
  virtual void OnStart(const std::shared_ptr<const StreamInfo>& stream) = 0;
  // The last call: the stream has ended, or it was waited for and has turned out to be one that cannot be
  // heard.
  virtual void OnEnd(const std::optional<InputError>& refusal) = 0;
};

using Counter = std::atomic<std::uint64_t>;

struct RouteReply {
  int status = 200;
  std::string content_type = "text/plain; charset=utf-8";
  std::string body;
};

// Takes the decoded query. Runs on an I/O thread, perhaps on several at once, and must not wait.
using Route = std::function<RouteReply(const std::map<std::string, std::string>& query)>;

class Hub {
 public:
  virtual ~Hub() = default;

  // Begins with a kStarted for each stream that is running.
  virtual std::unique_ptr<Feed> Observe(std::size_t max_events) = 0;

  // The running streams, by name.
  [[nodiscard]] virtual std::vector<std::shared_ptr<const StreamInfo>> Streams() const = 0;

  // The newest record of a running or lately ended stream, or null. An empty name means the only running
  // stream or, with none running, the last to end.
  [[nodiscard]] virtual std::shared_ptr<const Publication> Newest(const std::string& stream) const = 0;

  // The same stream's newest record in which a source was sounding. Null if there is none, or it has ended.
  [[nodiscard]] virtual std::shared_ptr<const Publication> LastSounding(const std::string& stream) const = 0;

  // Throws InputError: a bad configuration, over_limit, name_in_use or shutting_down.
  virtual std::unique_ptr<LocalStream> OpenStream(const std::string& name, const StreamConfig& config) = 0;

  // From now on or, if the stream is not running, from its first sample. An empty name means the only running
  // stream, or else the next to start. Throws InputError: ambiguous_stream, no_audio or over_limit.
  virtual void Listen(const std::string& stream, const std::shared_ptr<AudioListener>& listener) = 0;
  // Harmless after OnEnd. A call that is under way may still arrive.
  virtual void StopListening(const AudioListener& listener) = 0;

  // A counter in /metrics that lives as long as the service; `name` is as in pelorus_nats_errors_total. The
  // same name gives the same counter.
  virtual Counter& AddCounter(const std::string& name, const std::string& help) = 0;

  // Answers GET `path` on the HTTP port, behind the read token, and on the Kraken port. The route is kept,
  // and may be called, until the service stops: let it own what it uses, the hub apart.
  virtual void AddRoute(const std::string& path, Route route) = 0;
};

}  // namespace pelorus
