#pragma once

#include <optional>
#include <vector>

#include "core/doa/bands/frames.h"
#include "core/doa/plan.h"

namespace pelorus {

// Turns what ingest has noticed of the stream as a whole into warnings: silence, lost packets, tuners'
// offsets, a signal outside the band, and channels out of step.
class StreamFaults {
 public:
  explicit StreamFaults(const Plan& plan);

  // Each returns whether the faults have changed. Neither allocates.
  bool Update(const Interval& interval);
  bool NoteSource();  // One has been found, so a band that the user chose is the right one.

  [[nodiscard]] bool out_of_step(int sensor) const { return delays_s_[sensor] != 0; }
  [[nodiscard]] bool synchronised() const;

  // `overcome`: the sensors that are in step are enough for directions.
  void AppendWarnings(bool overcome, std::vector<Warning>& warnings) const;
  // Whether later samples have shown that a warning of this class was about no fault.
  [[nodiscard]] bool IsWithdrawn(const Warning& warning) const;

 private:
  [[nodiscard]] Warning Unsynchronised(bool overcome) const;

  const Plan& plan_;
  std::int64_t changes_ = 0;
  std::int64_t gaps_ = 0;
  double changed_s_;  // When the samples last did.
  double gap_s_;      // When there last was one.
  double dropouts_until_s_ = 0;
  bool silent_ = false;
  bool dropouts_ = false;
  bool offset_ = false;
  bool band_confirmed_ = false;
  std::optional<double> outside_hz_;
  std::vector<double> delays_s_;
};

}  // namespace pelorus
