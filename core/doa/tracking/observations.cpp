#include "core/doa/tracking/observations.h"

#include <algorithm>

#include "core/doa/tracking/match_kernels.h"

namespace pelorus {
namespace {

constexpr int kNeighbourBands = 4;
constexpr float kProminentRatio = 30;  // Of power.
constexpr float kMostProminence = 6;

float LevelOf(const BandSolver& solver, int band) {
  return solver.weighting(band / kLanes).mean_level.band[band % kLanes];
}

// A tone has one band to speak for it where a voice has dozens, so a band that stands far above its
// neighbours on both sides counts several times.
float Prominence(const Plan& plan, const BandSolver& solver, int band) {
  const float level = LevelOf(solver, band);
  float surroundings = 0;
  for (const int side : {-1, 1}) {
    float quietest = level;
    const int next = band + side;
    if (next >= 0 && next < plan.num_bands && LevelOf(solver, next) > 4 * level) return 1;
    for (int other = next; other >= 0 && other < plan.num_bands && std::abs(other - band) <= kNeighbourBands;
         other += side) {
      quietest = std::min(quietest, LevelOf(solver, other));
    }
    if (next >= 0 && next < plan.num_bands) surroundings = std::max(surroundings, quietest);
  }
  if (!(level > kProminentRatio * surroundings) || surroundings == 0) return 1;
  return std::min(kMostProminence, std::sqrt(level / (kProminentRatio * surroundings)));
}

}  // namespace

void Observe(const Plan& plan, const MatchLikelihood& field, const BandSolver& solver, double end_s,
             Observations& ballot) {
  ballot.end_s = end_s;
  ballot.total_weight = 0;
  double aged_weight = 0;
  for (int batch = 0; batch < field.batches(); ++batch) {
    ballot.cast[batch] = solver.solved(batch) ? 1 : 0;
    if (!solver.solved(batch)) continue;
    const BandFit& fit = solver.fit(batch);
    Lane band_weight = {};
    for (int lane = 0; lane < std::min(kLanes, plan.num_bands - batch * kLanes); ++lane) {
      const int band = batch * kLanes + lane;
      band_weight.band[lane] = solver.presence(batch).band[lane] * field.leverage(batch).band[lane] *
                               Prominence(plan, solver, band);
      // A narrow signal need not lie at the centre of its band.
      double power[kSets] = {};
      for (const ComponentFigures& figures : fit.figures) {
        for (int set = 0; set < kSets; ++set) power[set] += figures.set_power[set].band[lane];
      }
      const double offset_bins = (power[2] - power[0]) / (power[0] + power[1] + power[2] + 1e-300);
      ballot.cycles_per_m[batch].band[lane] = static_cast<float>(
          (plan.FrequencyHz(band, 1) + offset_bins * plan.bin_width_hz()) / plan.speed_mps);
    }
    PrepareComponents(field, fit, solver.weighting(batch), band_weight, batch, ballot);
    for (int r = 0; r < fit.rank; ++r) {
      for (int lane = 0; lane < kLanes; ++lane) {
        ballot.total_weight += ballot.weights[batch][r].band[lane];
        aged_weight += ballot.weights[batch][r].band[lane] * fit.figures[r].age_s.band[lane];
      }
    }
  }
  ballot.time_s = end_s - (ballot.total_weight > 0 ? aged_weight / ballot.total_weight : 0);
}

}  // namespace pelorus
