#pragma once

#include <functional>
#include <memory>

#include "core/doa/bands/frames.h"
#include "core/doa/plan.h"

namespace pelorus {

// The solver's side of a stream: covariances in, records out. One thread at a time.
class Estimator {
 public:
  // `plan` must outlive it. `is_late` is asked during Solve, before work that can be done without.
  Estimator(const Plan& plan, bool keep_summary, std::function<bool()> is_late);
  ~Estimator();

  // Takes in part of a recording of the background. Call before the first Absorb.
  void LearnBackground(const Interval& interval);

  // Whether records and summaries have a map from now on. Without one, nothing is kept for it.
  void SetMapWanted(bool wanted);

  void Absorb(const Interval& interval);

  // Solves the window that ends with the last interval absorbed. The record is valid until the next call.
  [[nodiscard]] const Record& Solve();

  // Throws std::logic_error unless built with `keep_summary`.
  [[nodiscard]] const Record& Summary();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace pelorus
