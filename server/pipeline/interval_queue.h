#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "core/doa/bands/frames.h"
#include "core/doa/plan.h"

namespace pelorus {

// Passes Intervals from ingest to the solver and back for reuse. It owns a fixed number of them, and its
// lock is held only to move a pointer.
class IntervalQueue {
 public:
  explicit IntervalQueue(const Plan& plan);

  // An Interval to fill. If none is free, the oldest queued one is dropped and reused.
  [[nodiscard]] Interval* Acquire();
  void Push(Interval* interval);

  // The oldest queued Interval, or null. Give it back with Release before the next Pop.
  [[nodiscard]] Interval* Pop();
  void Release(Interval* interval);

  [[nodiscard]] int size() const;

 private:
  Interval* PopLocked();

  std::vector<std::unique_ptr<Interval>> storage_;
  mutable std::mutex mutex_;
  std::vector<Interval*> queued_;  // Oldest first.
  std::vector<Interval*> free_;    // A stack, so a solver that keeps up touches the memory of only a few.
};

}  // namespace pelorus
