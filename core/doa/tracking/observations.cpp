#include "core/doa/tracking/observations.h"

#include <algorithm>

#include "core/doa/tracking/match_kernels.h"

namespace pelorus {
namespace {

constexpr int kNeighbourBands = 4;
constexpr float kProminentRatio = 30;  // Of power.
constexpr float kMostProminence = 6;
constexpr float kEchoShare = 0.5F;  // Of the stray components.
constexpr double kEchoGridRad = 1.2;
constexpr double kSparseEchoGridRad = 1.7;
constexpr double kMostBluntness = 8;  // Of a low batch, whose grid is so much sparser than the top one's.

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

// A narrow signal need not lie at the centre of its band.
double CentroidHz(const Plan& plan, const BandFit& fit, int band) {
  double power[kSets] = {};
  for (const ComponentFigures& figures : fit.figures) {
    for (int set = 0; set < kSets; ++set) power[set] += figures.set_power[set].band[band % kLanes];
  }
  const double offset_bins = (power[2] - power[0]) / (power[0] + power[1] + power[2] + 1e-300);
  return plan.FrequencyHz(band, 1) + offset_bins * plan.bin_width_hz();
}

}  // namespace

Observer::Observer(const MatchLikelihood& matcher) : matcher_(matcher), grids_(matcher.batches()) {
  // A large array hears several echoes in any component that is no source's.
  if (matcher.plan().reduced()) return;
  const double step_rad = matcher.sensors() > kManySensors ? kSparseEchoGridRad : kEchoGridRad;
  const auto steepest = [&](int batch) {
    return double{std::ranges::max(matcher.bands(batch).steepness.band)};
  };
  for (int batch = 0; batch < matcher.batches(); ++batch) {
    const double bluntness = std::sqrt(steepest(matcher.batches() - 1) / steepest(batch));
    grids_[batch] = matcher.Grid(step_rad * std::clamp(bluntness, 1.0, kMostBluntness));
  }
}

void Observer::SetStray(Observations& observations) const {
  for (int batch = 0; batch < matcher_.batches(); ++batch) {
    if (observations.cast[batch] == 0) continue;
    MeasureStray(matcher_, BatchOf(matcher_, observations, batch), grids_[batch],
                 grids_[batch].empty() ? 0 : kEchoShare, observations.stray[batch]);
  }
}

void Observer::Observe(const BandSolver& solver, double end_s, Observations& observations) const {
  const Plan& plan = matcher_.plan();
  observations.end_s = end_s;
  observations.total_weight = observations.total_power = 0;
  float peak_level = 1e-35F;
  for (int band = 0; band < plan.num_bands; ++band) {
    peak_level = std::max(peak_level, LevelOf(solver, band));
    for (const ComponentFigures& figures : solver.fit(band / kLanes).figures) {
      if (solver.presence(band / kLanes).band[band % kLanes] > 0)
        observations.total_power += figures.fresh_power.band[band % kLanes];
    }
  }
  double aged_weight = 0;
  for (int batch = 0; batch < matcher_.batches(); ++batch) {
    observations.cast[batch] = solver.solved(batch) ? 1 : 0;
    if (!solver.solved(batch)) continue;
    const BandFit& fit = solver.fit(batch);
    Lane band_weight = {};
    Lane loudness = {};
    Lane octave = {};
    for (int lane = 0; lane < plan.LanesIn(batch); ++lane) {
      const int band = batch * kLanes + lane;
      band_weight.band[lane] = solver.presence(batch).band[lane] * matcher_.bands(batch).leverage.band[lane] *
                               Prominence(plan, solver, band);
      const double cycles_per_m = CentroidHz(plan, fit, band) / plan.speed_mps;
      observations.cycles_per_m[batch].band[lane] = static_cast<float>(cycles_per_m);
      loudness.band[lane] = std::log10(LevelOf(solver, band) / peak_level + 1e-9F);
      octave.band[lane] = static_cast<float>(std::log2(cycles_per_m / matcher_.top_cycles_per_m()));
    }
    PrepareComponents(matcher_, fit, solver.weighting(batch), band_weight, batch, observations);
    for (int r = 0; r < fit.rank; ++r) {
      const ComponentFigures& figures = fit.figures[r];
      Lane* traits = observations.traits[batch] + r * kNumTraits;
      traits[kOnset] = figures.onset;
      traits[kSteadiness] = figures.steadiness;
      traits[kShare] = figures.share;
      traits[kPurity] = figures.purity;
      traits[kPresence] = solver.presence(batch);
      traits[kLoudness] = loudness;
      traits[kOctave] = octave;
      for (int lane = 0; lane < kLanes; ++lane) {
        const float weight = observations.weights[batch][r].band[lane];
        traits[kSquareOctave].band[lane] = octave.band[lane] * octave.band[lane];
        observations.powers[batch][r].band[lane] =
            weight > 0
                ? static_cast<float>(figures.fresh_power.band[lane] / (observations.total_power + 1e-300))
                : 0;
        observations.total_weight += weight;
        aged_weight += weight * figures.age_s.band[lane];
      }
    }
  }
  observations.time_s = end_s - (observations.total_weight > 0 ? aged_weight / observations.total_weight : 0);
  SetStray(observations);
}

}  // namespace pelorus
