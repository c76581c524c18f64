#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <span>

#include "core/doa/input_error.h"
#include "server/net/history.h"
#include "server/net/hub.h"
#include "server/net/metrics.h"

namespace pelorus::net {

class Registry;
class ThreadPool;

// Where a stream's samples come from. Called on any thread; must not wait, nor call the registry.
class Sender {
 public:
  virtual ~Sender() = default;

  virtual void OnRecord(const Publication&) {}
  [[nodiscard]] virtual bool WantsMap() const { return false; }
  // While this is true nothing is solved. Call Stream::Wake when it stops being so.
  [[nodiscard]] virtual bool IsCongested() const { return false; }
  // A Push that stopped short is worth repeating.
  virtual void OnRoom() {}
  // The sender should call Stream::Finish.
  virtual void OnEvicted(const InputError& reason) = 0;
  // The last record is out, and the name is free.
  virtual void OnEnded() = 0;
};

// A pipeline, whose solver side takes short turns on the pool, so that no stream starves another.
// Registry::Admit makes it; its sender must then call Finish, sooner or later, whatever else happens.
class Stream : public std::enable_shared_from_this<Stream> {
 public:
  Stream(std::shared_ptr<const StreamInfo> info, Keep keep, std::weak_ptr<Sender> sender, Registry& registry,
         ThreadPool& solvers, Metrics& metrics);

  [[nodiscard]] const std::shared_ptr<const StreamInfo>& info() const { return info_; }
  [[nodiscard]] const StreamCounters& counters() const { return counters_; }
  [[nodiscard]] std::shared_ptr<const History> history() const { return history_; }

  // The sender's side, for one thread at a time.
  // Builds the pipeline, which is slow, and announces the stream. Throws InputError.
  void Start();
  // As Pipeline::Push.
  [[nodiscard]] std::size_t Push(std::span<const float> interleaved);
  [[nodiscard]] std::int64_t FramesUntilWork() const { return pipeline_->FramesUntilWork(); }
  // For a fault that only the sender can see, in the samples of the next `duration_s`: each record whose
  // window holds some of them has the warning. It replaces the one before.
  void Warn(Warning warning, double duration_s);
  // Solves what is left, and ends. A summary, if one was kept, goes to the sender alone.
  void Finish(StreamEnd end);

  // Any thread.
  void Wake();
  void Evict(const InputError& reason);
  // The next record has a map, and so have those of the next few seconds, for a reader that polls.
  void AskForMap() { map_asked_ = true; }
  // Only once announced. Throws InputError.
  void SetCalibration(const std::optional<Calibration>& calibration);
  // For the auditorium.
  void SetAudience(std::shared_ptr<Audience> audience) { pipeline_->SetAudience(std::move(audience)); }
  [[nodiscard]] bool calibrated() const { return calibrated_; }
  // How long the sender has sent nothing although it was free to.
  [[nodiscard]] double SilentSeconds() const;
  // Whether the sender has just had to wait for us. If so it may have closed, unseen behind its samples.
  [[nodiscard]] bool IsCatchingUp() const;
  [[nodiscard]] bool IsEnding() const;

 private:
  void TakeTurn();
  void SolveAndPublish(Sender* sender, std::optional<double> due_since_s);
  std::shared_ptr<const Publication> SolveOne();
  void AddSendersWarning(Record& record) const;
  void Fail(const std::exception& cause);
  void End(Sender* sender, StreamEnd end);

  const std::shared_ptr<const StreamInfo> info_;
  const Keep keep_;
  const std::weak_ptr<Sender> sender_;
  Registry& registry_;
  ThreadPool& solvers_;
  Metrics& metrics_;
  StreamCounters counters_;
  const std::shared_ptr<History> history_ = std::make_shared<History>();
  std::unique_ptr<Pipeline> pipeline_;
  std::atomic<bool> calibrated_ = info_->plan.config.tuning.calibration.has_value();
  std::atomic<bool> failed_ = false;  // The pipeline has thrown, and is not used again.
  std::atomic<bool> evicted_ = false;
  std::atomic<bool> map_asked_ = false;
  double map_until_s_ = 0;  // The solver's side only.

  mutable std::mutex mutex_;
  bool scheduled_ = false;  // A turn is queued or running. Stays set after the end.
  bool woken_ = false;      // Since the running turn began.
  bool wants_room_ = false;
  std::optional<StreamEnd> finished_;
  std::optional<double> last_push_s_;  // Unset while the sender is waiting for us.
  std::optional<double> last_room_s_;  // When such a wait last ended.
  std::optional<double> due_since_s_;
  std::optional<Warning> warning_;
  double warning_until_s_ = 0;  // In stream time.
};

}  // namespace pelorus::net
