#pragma once

#include <vector>

#include "core/doa/tracking/match_likelihood.h"

namespace pelorus {

// Averages, for a summary, the sources of the windows in which the refit stood.
class RefitHistory {
 public:
  explicit RefitHistory(const MatchLikelihood& matcher) : matcher_(matcher) {}

  // `frames` is how full the record's window was. Windows without evidence are not added.
  void Add(const Record& record, int frames);

  // Whether the refit stood for most of the input.
  [[nodiscard]] bool prevails() const { return refitted_weight_ > other_weight_; }

  // As many as the plan says, or else all that were present for long enough; the best supported first.
  [[nodiscard]] std::vector<Source> Sources() const;

 private:
  struct Entry {
    Source best;  // From the window with the least std_deg.
    Vec3 direction_sum;
    double weight = 0;
    double support = 0;  // Weight times confidence.
  };

  const MatchLikelihood& matcher_;
  std::vector<Entry> entries_;
  double refitted_weight_ = 0;
  double other_weight_ = 0;
};

}  // namespace pelorus
