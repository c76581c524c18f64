#pragma once

#include <vector>

#include "core/doa/tracking/match_kernels.h"

namespace pelorus {

// A few of an entry's components, one a lane, that stand for all of them in a scan. Each is drawn with a
// chance that follows what a new wave could gain from it, and weighs more as that chance is less, so a scan
// of the sample has the mean of a scan of the whole.
class ComponentSample {
 public:
  explicit ComponentSample(const MatchLikelihood& matcher);

  // As ScanBatch, for all batches. `density` is the entry's; see MixRivals.
  void Scan(const Observations& entry, const Lane* density, std::span<const Place> grid, float share,
            float scale, float* gains);

 private:
  struct Drawn {
    MatchLikelihood::Bands bands;
    Lanes vectors;
    Lane cycles_per_m = {};
    Lane weight = {};
    Lane density = Filled(1);
  };

  // Returns the sum of the components' weights.
  float SetChances(const Observations& entry, const Lane* density);
  void Copy(const Observations& entry, const Lane* density, int component, int place);

  const MatchLikelihood& matcher_;
  std::vector<float> chances_;  // [batch][component][lane]
  std::vector<Drawn> drawn_;
  float phase_ = 0;  // Of the systematic draw, from 0 to 1.
};

}  // namespace pelorus
