// Comparing components with plane waves, one band a lane. Nothing here allocates.
#pragma once

#include <span>

#include "core/doa/tracking/observations.h"

namespace pelorus {

// Sets one batch's weights and vectors.
void PrepareComponents(const MatchLikelihood& field, const BandFit& fit, const Weighting& weighting,
                       const Lane& band_weight, int batch, Observations& ballot);

// A source already in the mixture.
struct Rival {
  const Lane* likelihood;  // [batch][component]
  float odds;              // Against the background.
};

// density[batch][component] = (1 + sum of odds L) / (1 + sum of odds): how well the rivals explain each
// component, relative to the background alone.
void MixRivals(const MatchLikelihood& field, const Observations& ballot, std::span<const Rival> rivals,
               Lane* density);

// A plane wave that would take `share` of the components.
struct Probe {
  float share = 0;
  float path_m[kMaxSensors];       // k.u for each sensor.
  float slopes_m[2][kMaxSensors];  // Its derivatives along the two tangents.
};

// Sums over a ballot, each component counted by its weight. `claim` is the chance that it is the probe's.
struct Tally {
  float gain = 0;  // Of the log-likelihood, in nats.
  float claim = 0;
  float misfit = 0;        // Of claim (1 - g).
  float gradient[2] = {};  // Of the gain, along the tangents.
  float stiffness = 0;     // The gain falls by half this times the mean square path difference.
  float steepness = 0;     // Of claim times the field's steepness.
};

// Also writes each component's likelihood ratio, [batch][component].
Tally Appraise(const MatchLikelihood& field, const Observations& ballot, const Probe& probe,
               const Lane* density, Lane* likelihood);

// gains[i] += scale times the gain of a wave from grid[i].
void Scan(const MatchLikelihood& field, const Observations& ballot, std::span<const Vec3> grid, float share,
          const Lane* density, float scale, float* gains);

}  // namespace pelorus
