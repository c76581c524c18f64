#include "core/doa/report/still_waves.h"

#include <algorithm>

#include "core/doa/tracking/source_test.h"

namespace pelorus {
namespace {

constexpr int kAddSteps = 6;
constexpr int kProposals = 3;
constexpr int kRounds = 5;
constexpr int kSpareWaves = 2;
constexpr float kFinalSharpness = 0.75F;
constexpr int kFinalRounds = 10;

// Adds the wave that gains most, of those that start from the grid's best few peaks. Returns
// false if they all lead to waves that are there already.
bool AddBestWave(const MatchLikelihood& field, const std::vector<Vec3>& grid, Mixture& mixture) {
  std::vector<float> gains(grid.size());
  for (int back = 0; back < mixture.size(); ++back) mixture.ScanObservations(back, grid, gains);
  std::optional<Wave> best;
  for (int proposal = 0; proposal < kProposals; ++proposal) {
    const Vec3 peak = grid[std::max_element(gains.begin(), gains.end()) - gains.begin()];
    for (std::size_t i = 0; i < grid.size(); ++i) {
      if (field.PhaseDifferenceRad(grid[i], peak) < 1) gains[i] = -1e30F;
    }
    mixture.Add(peak, kAddSteps);
    const Wave& wave = mixture.waves().back();
    if (!HasTwin(mixture, wave) && (!best || wave.gain > best->gain)) best = wave;
    mixture.Remove(static_cast<int>(mixture.waves().size()) - 1);
  }
  if (!best) return false;
  mixture.Add(best->direction, 2);
  mixture.RefineAll(kRounds);
  return true;
}

}  // namespace

void FitStillWaves(const Plan& plan, const CommonMode& common_mode, double windows, Mixture& mixture) {
  const MatchLikelihood& field = mixture.field();
  const std::vector<Wave>& waves = mixture.waves();
  const std::vector<Vec3> grid = ProposalGrid(field);
  const std::optional<int>& wanted = plan.config.tuning.sources;
  const auto counts = [&](const Wave& wave) {
    return !IsMasked(plan, wave.direction) && !common_mode.Explains(wave.direction);
  };
  const auto weakest = [&] {
    return static_cast<int>(std::min_element(waves.begin(), waves.end(),
                                             [](const Wave& a, const Wave& b) { return a.gain < b.gain; }) -
                            waves.begin());
  };
  // Spare waves soak up echoes, and let one that settled between two sources move on to one of them.
  int spare = 0;
  while (std::ssize(waves) < kMaxWaves && spare < kSpareWaves) {
    if (!AddBestWave(field, grid, mixture)) break;
    if (wanted ? std::count_if(waves.begin(), waves.end(), counts) > *wanted
               : waves[weakest()].gain < SourceThreshold(mixture, windows)) {
      ++spare;
    }
  }
  for (; spare > 0; --spare) {
    mixture.Remove(weakest());
    mixture.RefineAll(kRounds);
  }
  // What is left of a source's echoes goes back to it.
  for (int wave = static_cast<int>(waves.size()) - 1; !wanted && wave >= 0; --wave) {
    if (Standing(mixture, waves[wave], SourceThreshold(mixture, windows)) > 1) continue;
    mixture.Remove(wave);
    mixture.RefineAll(kRounds);
  }
  mixture.RefineAll(kFinalRounds);
}

void SettleStillWaves(MatchLikelihood& field, Mixture& mixture) {
  // An echo swings a source's vectors to either side of the truth. A sharp likelihood tells sources apart,
  // but settles towards one side; a blunter one then averages the swing away.
  field.SetSharpness(kFinalSharpness);
  mixture.RefineAll(kFinalRounds);
}

}  // namespace pelorus
