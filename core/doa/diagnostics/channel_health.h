#pragma once

#include <array>
#include <vector>

#include "core/doa/bands/frames.h"
#include "core/doa/plan.h"

namespace pelorus {

// Finds the faults that show in the samples themselves: dead, clipped and copied channels, invalid
// numbers, and a misdeclared format. A fault is held for a while after it was last seen.
class ChannelHealth {
 public:
  explicit ChannelHealth(const Plan& plan);

  // Returns whether the faults have changed. Never allocates.
  bool Update(const Interval& interval);

  // The sensors to take directions from. At least two.
  [[nodiscard]] const std::vector<bool>& usable() const { return usable_; }
  [[nodiscard]] bool misdeclared() const { return misdeclared_.on; }

  void AppendWarnings(std::vector<Warning>& warnings) const;

 private:
  enum Fault { kDead, kClipping, kOverdriven, kCopy, kNumFaults };

  // A condition that counts as present until it has been absent for some time.
  struct Latch {
    double until_s = 0;
    bool on = false;
  };
  struct Sensor {
    std::array<Latch, kNumFaults> faults;
    bool was_faint = true;  // In the last interval. The stream's first needs no second witness.
    int original = -1;      // Of a copy.
  };

  void Set(Latch& latch, bool seen, double hold_s);
  void Gather(const Interval& interval, double samples);
  void CheckLevels(const Interval& interval);
  [[nodiscard]] bool LooksMisdeclared() const;
  void ChooseUsable();
  [[nodiscard]] std::vector<int> ChannelsWith(Fault fault) const;

  const Plan& plan_;
  std::vector<Sensor> sensors_;
  std::vector<bool> usable_;
  // Intervals too short to be judged alone are gathered here.
  std::vector<SensorLevel> levels_;
  double samples_ = 0;
  double invalid_samples_ = 0;
  Latch invalid_;
  Latch misdeclared_;
  double now_s_ = 0;
  bool changed_ = false;
};

}  // namespace pelorus
