#pragma once

#include <vector>

#include "core/doa/diagnostics/channel_health.h"
#include "core/doa/diagnostics/stream_faults.h"
#include "core/doa/diagnostics/wiring_check.h"

namespace pelorus {

// Watches a stream for faults of the rig and of the settings. It changes no result itself: the estimator asks
// it which sensors to trust.
class Diagnostics {
 public:
  Diagnostics(const Plan& plan, const MatchLikelihood& matcher);

  void Inspect(const Interval& interval);
  void Inspect(const Observations& observations, const BandSolver& solver);
  // Whether a steady signal has the very same phase on every channel.
  void SetCommonMode(bool present);
  // The calibration has changed.
  void Forget();

  [[nodiscard]] const std::vector<bool>& usable() const { return usable_; }
  [[nodiscard]] int inverted() const { return wiring_.inverted(); }  // A sensor, or -1.
  // False while a fault makes every direction meaningless.
  [[nodiscard]] bool directions_valid() const { return directions_valid_; }

  // Sets the warnings of a record that is otherwise complete. Allocates only when they change.
  void Warn(Record& record);
  // Sets those of a summary: the newest of each kind.
  void WarnOfAll(Record& summary) const;

 private:
  void ChooseUsable();

  const Plan& plan_;
  ChannelHealth health_;
  StreamFaults faults_;
  WiringCheck wiring_;
  std::vector<bool> usable_;
  bool calibrated_ = false;
  bool common_mode_ = false;
  bool directions_valid_ = true;
  bool stale_ = true;
  std::vector<Warning> all_warnings_;
};

}  // namespace pelorus
