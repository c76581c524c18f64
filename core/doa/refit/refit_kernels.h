// The arithmetic of the plane-wave refit. Here a lane is a frame, not a band. Nothing allocates.
//
// For one frequency, with covariances C[t] and the model R[t] = sum_k gain_k envelope_k[t] a_k a_k^H + noise
// I, the cost is sum_t log det R + tr(R^-1 C): minus the Gaussian log-likelihood of one snapshot a frame.
#pragma once

#include <span>

#include "core/doa/array/response.h"

namespace pelorus {

inline constexpr int kMaxRefitWaves = 10;
inline constexpr int kMaxRefitGroups = 4;  // Of kLanes frames.

// One frequency's data, and the parameters that belong to it alone.
struct RefitCell {
  int groups = 0;
  const Lane* covariances = nullptr;  // [group][sensor][sensor], complex.
  const Lane* valid = nullptr;        // [group]: 1 for a frame, 0 for padding.
  float noise = 0;
  float gains[kMaxRefitWaves] = {};
};

// What the cells share.
struct RefitWaves {
  int sensors = 0;
  int count = 0;
  Lane envelopes[kMaxRefitWaves][kMaxRefitGroups];
};

// The cost's derivative by a power is `expected` - `observed`, so multiplying by their ratio lowers it.
struct Balance {
  float observed = 0;
  float expected = 0;
};

struct CellBalances {
  float cost = 0;
  Balance noise;
  Balance gains[kMaxRefitWaves];
  float removal_cost[kMaxRefitWaves] =
      {};  // What the cost would rise by without the wave, the rest unchanged.
};

// Sums over cells; zero them first.
struct RefitSums {
  Lane observed[kMaxRefitWaves][kMaxRefitGroups];
  Lane expected[kMaxRefitWaves][kMaxRefitGroups];
  Lane gradient[2 * kMaxRefitWaves];                    // Of minus the cost, along the tangents.
  Lane fisher[2 * kMaxRefitWaves][2 * kMaxRefitWaves];  // Lower triangle.
};

// The workspace begins with the caller's responses, one cell a lane: [wave][the vector, then its derivative
// along each tangent][sensor], complex. `lane` is the cell's.
constexpr int RefitWorkspaceLanes(int sensors) { return sensors * (16 * kMaxRefitWaves + 6 + 14 * sensors); }

// The gradient and the Fisher information are summed only `with_directions`.
CellBalances BalanceCell(const RefitCell& cell, int lane, const RefitWaves& waves, bool with_directions,
                         RefitSums& sums, Lane* workspace);

// Returns the model's mismatch: |mean of R^-1 C - I|^2, which sampling alone puts at sensors^2 / snapshots.
// Leaves what ScanCells needs in the workspace.
float SurveyCell(const RefitCell& cell, int lane, const RefitWaves& waves, Lane* workspace);

// gains[i] += roughly what the cost of the cells in the first `count` lanes would fall by with a further,
// steady wave from grid[i].
void ScanCells(const ArrayResponse& response, const Lane& cycles_per_m, int count, int frames,
               std::span<const Vec3> grid, float* gains, Lane* workspace);

}  // namespace pelorus
