#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/doa/tracking/match_kernels.h"

namespace pelorus {

// Room for the most sources reported, a few masked ones, and one on trial.
inline constexpr int kMaxWaves = kMaxSources + 4;

// The zero vector stands for a wave that reaches all sensors at once, as no true wave does in three
// dimensions.
inline bool IsNowhere(const Vec3& direction) { return direction == Vec3{}; }

// Where a new wave may be proposed: on a grid, and for a 3-D array from nowhere.
std::vector<Vec3> ProposalGrid(const MatchLikelihood& field);

// One plane wave of the mixture, and what the last look at the ballots said of it.
struct Wave {
  Vec3 direction;
  Vec3 velocity;    // Radians a second, at right angles to the direction.
  double odds = 0;  // Of a component being this wave's rather than the background's.
  int slot = -1;    // Of its likelihoods; fixed for its life.
  Vec3 last_step;
  double relaxation = 1;  // Lengthens the steps while they agree, and shortens them when they swing.

  double gain = 0;        // Log-likelihood that the mixture would lose without it; old ballots count less.
  double fresh_gain = 0;  // The same for the newest ballot.
  double fresh_claim = 0;
  double claim = 0;      // The weight of the components that it explains.
  double misfit = 0;     // Their mean 1 - g; see MatchLikelihood.
  double steepness = 0;  // Their mean steepness.
  double heard_s = 0;    // Their mean time.
};

// Explains the components of many ballots as a background plus plane waves. Each component is shared out
// among the waves that could have made it, so it counts once, and a side lobe earns nothing.
class Mixture {
 public:
  // Evidence fades by 1/e in `fading_s`. With 0 it never fades, and the waves stand still.
  Mixture(const MatchLikelihood& field, int capacity, double fading_s);

  // The ballot to fill next, in place of the oldest. Call Commit when it is filled.
  Observations& Next();
  void Commit();
  void Clear();

  [[nodiscard]] const MatchLikelihood& field() const { return field_; }
  [[nodiscard]] double fading_s() const { return fading_s_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const Observations& ballot(int back) const {
    return ballots_[Index(back)];
  }  // 0 is the newest.
  [[nodiscard]] double total_weight() const;
  [[nodiscard]] const std::vector<Wave>& waves() const { return waves_; }

  // Adds a wave at the end of waves(), and fits it with the others held.
  void Add(const Vec3& direction, int steps);
  void Remove(int wave);
  // One step of expectation-maximisation on a wave's direction, velocity and odds.
  void Refine(int wave);
  void RefineAll(int rounds);

  // gains[i] += the gain that a further wave from grid[i] would have in one ballot.
  void ScanObservations(int back, std::span<const Vec3> grid, std::span<float> gains);

  // The chance that each component of a ballot belongs to a wave: [batch][component].
  const Lane* Claims(int wave, int back);

 private:
  [[nodiscard]] int Index(int back) const;
  [[nodiscard]] double Fade(int back) const;
  [[nodiscard]] Lane* Likelihood(int slot, int back);
  [[nodiscard]] double RivalOdds(int wave) const;
  void Mix(int back, int without_wave);
  Tally Look(int wave, int back);

  const MatchLikelihood& field_;
  double fading_s_;
  std::vector<Observations> ballots_;
  int newest_ = 0;
  int size_ = 0;
  double now_s_ = 0;
  std::vector<Wave> waves_;
  int components_;                       // Lanes in one ballot's likelihoods.
  std::unique_ptr<Lane[]> likelihoods_;  // [slot][ballot][batch][component]; untouched until a slot is used.
  Lanes density_;
};

}  // namespace pelorus
