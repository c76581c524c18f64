#pragma once

#include <vector>

#include "core/doa/bands/band_solver.h"
#include "core/doa/tracking/match_likelihood.h"

namespace pelorus {

// The components of one solve, in the form in which they vote for directions.
struct Observations {
  explicit Observations(const MatchLikelihood& field)
      : cycles_per_m(field.batches()),
        weights(field.batches(), field.rank()),
        vectors(field.batches(), 2 * field.rank() * field.sensors()),
        cast(field.batches()) {}

  double end_s = 0;
  double time_s = 0;  // When the voting components were heard, on average.
  double total_weight = 0;
  Lanes cycles_per_m;  // [batch]: each band's frequency over the speed.
  LaneTable weights;   // [batch][component]
  LaneTable vectors;   // [batch][component][sensor], complex: D^-1 z / sqrt(z^H D^-1 z); see MatchLikelihood.
  std::vector<char> cast;  // [batch]: whether any of its weights is above 0.
};

// Turns the solver's present components into votes.
void Observe(const Plan& plan, const MatchLikelihood& field, const BandSolver& solver, double end_s,
             Observations& ballot);

}  // namespace pelorus
