#pragma once

#include <vector>

#include "core/doa/plan.h"

namespace pelorus {

// Averages, for a summary, the sources of the windows in which the plane-wave refit stood.
class RefitHistory {
 public:
  // `frames` is how full the window was. Windows without evidence are not added.
  void Add(const std::vector<Source>& sources, bool refitted, int frames);

  // Whether the refit stood for most of the input.
  [[nodiscard]] bool prevails() const { return refitted_weight_ > voted_weight_; }

  // The `count` best supported sources, or without a count, all that were present for long enough.
  [[nodiscard]] std::vector<Source> Sources(const Plan& plan) const;

 private:
  struct Entry {
    Source best;  // From the window with the least std_deg.
    Vec3 direction_sum;
    double support = 0;
  };
  std::vector<Entry> entries_;
  double refitted_weight_ = 0;
  double voted_weight_ = 0;
};

}  // namespace pelorus
