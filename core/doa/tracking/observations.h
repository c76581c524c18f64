#pragma once

#include <vector>

#include "core/doa/bands/band_solver.h"
#include "core/doa/tracking/match_likelihood.h"

namespace pelorus {

// What is known of a component besides its vector. A wave's means of these are evidence of what it is.
enum Trait {
  kOnset,  // See ComponentFigures, for the first four.
  kSteadiness,
  kShare,
  kPurity,
  kPresence,  // Of its band; see BandDetector.
  kLoudness,  // log10 of its band's level over the strongest band's.
  kOctave,    // log2 of its frequency over the highest.
  kSquareOctave,
  kNumTraits
};

// The components of one solve, in the form in which they are compared with directions.
struct Observations {
  explicit Observations(const MatchLikelihood& matcher)
      : cycles_per_m(matcher.batches()),
        weights(matcher.batches(), matcher.rank()),
        vectors(matcher.batches(), 2 * matcher.rank() * matcher.sensors()),
        stray(matcher.batches(), matcher.rank()),
        powers(matcher.batches(), matcher.rank()),
        traits(matcher.batches(), matcher.rank() * kNumTraits),
        cast(matcher.batches()) {}

  double end_s = 0;
  double time_s = 0;  // When the components were heard, on average.
  double total_weight = 0;
  double total_power = 0;
  Lanes cycles_per_m;  // [batch]: each band's frequency over the speed.
  LaneTable weights;   // [batch][component]
  LaneTable vectors;   // [batch][component][sensor], complex: D^-1 z / sqrt(z^H D^-1 z); see MatchLikelihood.
  // [batch][component]: its likelihood ratio if it is no wave's. A stray component is diffuse, or else a
  // single echo, from a direction that will not come again.
  LaneTable stray;
  LaneTable powers;        // [batch][component]: in the fresh frames, over total_power.
  LaneTable traits;        // [batch][component][trait]
  std::vector<char> cast;  // [batch]: whether any of its weights is above 0.
};

// Turns the solver's present components into observations.
class Observer {
 public:
  explicit Observer(const MatchLikelihood& matcher);

  void Observe(const BandSolver& solver, double end_s, Observations& observations) const;

  // Sets `stray` from the vectors.
  void SetStray(Observations& observations) const;

 private:
  const MatchLikelihood& matcher_;
  std::vector<std::vector<Place>> grids_;  // [batch]: where a single echo may come from.
};

}  // namespace pelorus
