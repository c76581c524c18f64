#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>

#include "core/doa/plan.h"
#include "server/pipeline/audience.h"

namespace pelorus {

// Carries a pipeline's samples from ingest to a separator on the solver's side, while there is an audience.
//
// Record k steers the samples of interval k + 1. They wait for that record and for nothing else, so the sound
// is the same whatever the threads' timing, unless a solve is skipped. Positions count the stream's samples.
class AudioPath {
 public:
  // `plan` must outlive it.
  explicit AudioPath(const Plan& plan) : plan_(plan) {}

  // An upper estimate of what an audience adds to Plan::memory_bytes.
  [[nodiscard]] static std::size_t MemoryBytes(const Plan& plan);

  // Any thread.
  void SetAudience(std::shared_ptr<Audience> audience);
  [[nodiscard]] bool heard() const { return heard_; }
  [[nodiscard]] bool HasWork() const;

  // Ingest side. If the queue is full, its oldest samples are lost.
  void Push(std::span<const float> interleaved, std::int64_t position);
  void SetCalibration(const std::optional<Calibration>& calibration, std::int64_t position);
  void Finish();
  [[nodiscard]] bool finished() const { return finished_; }

  // Solver side. Separates all the samples that need no later record than `newest`, which may be null.
  // `last` says that the input has finished and has had all its records.
  void Separate(const Record* newest, bool last);

 private:
  struct Hearing;

  [[nodiscard]] std::shared_ptr<Hearing> Current() const;
  void SeparateUntil(std::int64_t end, Hearing& hearing);

  const Plan& plan_;
  std::atomic<bool> heard_ = false;  // Spares a stream with no audience even the lock.
  std::atomic<bool> finished_ = false;

  mutable std::mutex mutex_;
  std::shared_ptr<Hearing> hearing_;
  // The last change, or null.
  std::shared_ptr<const std::optional<Calibration>> calibration_;
  std::int64_t calibration_position_ = 0;
};

}  // namespace pelorus
