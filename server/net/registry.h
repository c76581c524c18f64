#pragma once

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "server/net/auditorium.h"
#include "server/net/hub.h"
#include "server/net/metrics.h"
#include "server/net/stream.h"
#include "server/net/surveyor.h"
#include "server/settings/settings.h"

namespace pelorus::net {

// Hears of every stream. Called on any thread; must not wait, nor call the registry.
class Subscriber {
 public:
  virtual ~Subscriber() = default;
  virtual void Offer(const StreamEvent& event) = 0;
  virtual void OfferPositions(const Survey& /*survey*/) {}
  [[nodiscard]] virtual bool WantsMapOf(const std::string& /*stream*/) const { return false; }
};

class NameInUse : public InputError {
 public:
  NameInUse(const std::string& message, bool soon_free)
      : InputError("name_in_use", message), soon_free_(soon_free) {}

  // The holder is delivering its last records, or may be about to.
  [[nodiscard]] bool soon_free() const { return soon_free_; }

 private:
  bool soon_free_;
};

struct StreamStatus {
  std::shared_ptr<const StreamInfo> info;
  std::shared_ptr<const Publication> newest;  // Null before the first record.
  std::optional<StreamEnd> end;               // Unset while it runs.
  bool calibrated = false;                    // Now; `info` says how the stream began.
  std::uint64_t samples = 0;
  std::uint64_t records = 0;
  std::uint64_t skipped = 0;
  double silent_s = 0;  // As Stream::SilentSeconds.
  std::shared_ptr<const History> history;
};

// The streams by name, the limits on them, and who listens to them. Thread-safe.
class Registry {
 public:
  Registry(const Limits& limits, ThreadPool& solvers, Metrics& metrics);

  struct Application {
    std::string name;
    bool own_name = true;     // The sender chose it, and so may take it from a holder that has fallen silent.
    bool may_rename = false;  // If the name is in use, NAME-2 and so on will do.
    std::string format;
    StreamConfig config;
    Pace pace = Pace::kLive;
    Keep keep = Keep::kNothing;
  };

  // Checks the limits, and reserves the name and the memory, but allocates nothing large. Throws InputError
  // or NameInUse.
  std::shared_ptr<Stream> Admit(const Application& application, std::weak_ptr<Sender> sender);

  // Called by a Stream.
  void Announce(const Stream& stream);
  void Publish(const StreamEvent& record);
  [[nodiscard]] bool HasMapReader(const std::string& stream) const;
  void Retire(const Stream& stream, StreamEnd end);

  [[nodiscard]] const Surveyor& surveyor() const { return surveyor_; }
  [[nodiscard]] Auditorium& auditorium() { return auditorium_; }
  // Called by it: the memory for separating a running stream with this plan. Throws InputError (over_limit).
  void ReserveAudio(const Plan& plan, std::size_t bytes);
  void ReleaseAudio(std::size_t bytes);

  // The subscriber first hears a kStarted for each running stream. An event that is under way may still
  // arrive after Unsubscribe.
  void Subscribe(const std::shared_ptr<Subscriber>& subscriber);
  void Unsubscribe(const Subscriber& subscriber);

  // Running and lately ended streams, by name.
  [[nodiscard]] std::vector<StreamStatus> Statuses();
  // For these, an empty name means the only running stream or, with none running, the last to end. They
  // throw InputError: no_stream, ambiguous_stream or no_record.
  [[nodiscard]] StreamStatus Status(const std::string& name);
  // `with_map` throws no_map too, if the record has none.
  [[nodiscard]] std::shared_ptr<const Publication> Newest(const std::string& name, bool with_map = false);
  // As Stream::AskForMap. Returns whether the first record with a map is still to come.
  [[nodiscard]] bool AskForMap(const std::string& name);
  [[nodiscard]] std::shared_ptr<const Publication> LastSounding(const std::string& name);  // As the hub's.
  [[nodiscard]] std::shared_ptr<Stream> Running(const std::string& name);

  // Why no further stream can start, if that is so.
  [[nodiscard]] std::optional<InputError> Refusal() const;
  void WriteMetrics(MetricsText& out);

  // Admits no more, evicts every sender, and waits for the streams to end, until `deadline_s` at the latest.
  void Drain(double deadline_s);

 private:
  using Subscribers = std::vector<std::shared_ptr<Subscriber>>;

  struct Live {
    std::shared_ptr<Stream> stream;
    std::shared_ptr<const Publication> newest;
    std::shared_ptr<const Publication> last_sounding;
    bool announced = false;
  };
  struct Ended {
    StreamStatus status;
    double end_s = 0;
  };

  void PublishPositions(const Survey& survey);

  // These need the lock.
  [[nodiscard]] std::optional<InputError> RefusalLocked() const;
  [[nodiscard]] std::string ClaimName(const Application& application);
  [[nodiscard]] StreamStatus Find(const std::string& name);
  void ForgetOldStreams();

  const Limits limits_;
  ThreadPool& solvers_;
  Metrics& metrics_;
  Auditorium auditorium_{limits_, *this, metrics_};
  Surveyor surveyor_{solvers_, [this](const Survey& survey) { PublishPositions(survey); }};

  mutable std::mutex mutex_;
  std::condition_variable retired_;
  std::map<std::string, Live> live_;
  std::vector<Ended> ended_;  // Oldest first.
  std::size_t reserved_bytes_ = 0;
  bool draining_ = false;
  // Replaced, never changed, so that records go out without the lock.
  std::shared_ptr<const Subscribers> subscribers_ = std::make_shared<Subscribers>();
};

InputError ShuttingDown();

// "WHAT, but the limit is LIMIT. ...", naming the setting that raises it.
InputError OverLimit(const std::string& what, double limit, const std::string& setting,
                     const std::string& remedy);

}  // namespace pelorus::net
