// Comparing components with the array's responses, one band a lane. Nothing here allocates.
#pragma once

#include <span>

#include "core/doa/tracking/observations.h"

namespace pelorus {

// Sets one batch's weights and vectors.
void PrepareComponents(const MatchLikelihood& matcher, const BandFit& fit, const Weighting& weighting,
                       const Lane& band_weight, int batch, Observations& observations);

// Components side by side: in each lane so many, of one band.
struct ComponentBatch {
  const MatchLikelihood::Bands& bands;
  const Lane& cycles_per_m;
  int lanes;  // Those in use.
  int rank;
  const Lane* vectors;  // [component][sensor], as in Observations.
};

inline ComponentBatch BatchOf(const MatchLikelihood& matcher, const Observations& observations, int batch) {
  return {matcher.bands(batch), observations.cycles_per_m[batch], matcher.plan().LanesIn(batch),
          matcher.rank(), observations.vectors[batch]};
}

// stray[component] = 1 - echo_share + echo_share times the mean of L over the grid.
void MeasureStray(const MatchLikelihood& matcher, const ComponentBatch& batch, std::span<const Place> grid,
                  float echo_share, Lane* stray);

// A wave already in the mixture.
struct Rival {
  const Lane* likelihood;  // [batch][component]
  float odds;              // Against a component being stray.
};

// density[batch][component] = (stray + sum of odds L) / (1 + sum of odds): how well the rivals explain each
// component, relative to a diffuse field.
void MixRivals(const MatchLikelihood& matcher, const Observations& observations,
               std::span<const Rival> rivals, Lane* density);

// A wave that would take `share` of the components.
struct Probe {
  Place place;
  std::span<const Place> moves;  // Up to three ways in which it can change.
  float share = 0;
  float stray_share = 1;  // 1 / (1 + the sum of its rivals' odds).
};

// Sums over the components of one solve. A component's claim is its weight times the chance that it is the
// probe's.
struct Tally {
  float gain = 0;  // Of the log-likelihood, in nats.
  float claim = 0;
  // Of the claim times:
  float misfit = 0;       // 1 - g,
  float log2_misfit = 0;  // its logarithm, which tells the very close from the close,
  float company = 0;      // the rivals' share of the same band,
  float steepness = 0;    // the band's steepness,
  float traits[kNumTraits] = {};

  float crowding = 0;      // Of each band's claim, squared.
  double power = 0;        // Mean square at one sensor, in the fresh frames.
  float gradient[3] = {};  // Of the gain, along the moves.
  float stiffness = 0;     // The gain falls by half this times the mean square path difference.
};

// Also writes each component's likelihood ratio, [batch][component].
Tally Appraise(const MatchLikelihood& matcher, const Observations& observations, const Probe& probe,
               const Lane* density, Lane* likelihood);

// gains[i] += scale times the gain of a wave from grid[i]. `weights` and `density` are [component].
void ScanBatch(const MatchLikelihood& matcher, const ComponentBatch& batch, const Lane* weights,
               const Lane* density, std::span<const Place> grid, float share, float scale, float* gains);

// The same for all batches.
void Scan(const MatchLikelihood& matcher, const Observations& observations, std::span<const Place> grid,
          float share, const Lane* density, float scale, float* gains);

}  // namespace pelorus
