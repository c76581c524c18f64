#pragma once

#include <bitset>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/doa/tracking/component_sample.h"

namespace pelorus {

// Room for the most sources reported, a few masked ones, and one on trial.
inline constexpr int kMaxWaves = kMaxSources + 4;

// One wave of the mixture. It may be a source, an echo, a blend of two sources, or chance.
struct Wave {
  Vec3 direction;
  Vec3 velocity;  // Radians a second, at right angles to the direction.
  double inverse_range_per_m = 0;
  double odds = 0;           // Of a component being this wave's rather than stray.
  std::uint64_t serial = 0;  // From 1; never reused.
  double born_s = 0;
  // Its direction and velocity are fitted to the entries that end after this. Before, it stays where it was.
  double turned_s = -1;
  double leapt_s = -1e300;  // See Mixture::Leap.
  Vec3 leap;
  int slot = -1;  // Of its likelihoods; fixed for its life.
  Vec3 last_step;
  double relaxation = 1;  // Lengthens the steps while they agree, and shortens them when they swing.

  // Over the history, in which old entries count less:
  double gain = 0;       // The log-likelihood that the mixture would lose without it.
  double claim = 0;      // The weight of the components that it explains.
  double misfit = 0;     // Their mean 1 - g; see MatchLikelihood.
  double steepness = 0;  // Their mean steepness.

  [[nodiscard]] Place place() const { return {direction, inverse_range_per_m}; }
  // On its great circle, so many seconds from now.
  [[nodiscard]] Vec3 DirectionIn(double seconds) const;
};

// Explains a history of observations as stray components plus waves. Each component is shared out among the
// waves that could have made it, so it counts once, and a side lobe earns nothing.
class Mixture {
 public:
  // Evidence fades by 1/e in `fading_s`. With 0 it never fades, and the waves stand still.
  Mixture(const MatchLikelihood& matcher, int capacity, double fading_s);

  // Adds an entry to the history, in place of the oldest. Call Commit when it is filled, or filled anew.
  Observations& Next();
  Observations& Newest() { return history_[newest_]; }
  void Commit();
  void Clear();

  [[nodiscard]] const MatchLikelihood& matcher() const { return matcher_; }
  [[nodiscard]] double fading_s() const { return fading_s_; }
  [[nodiscard]] double now_s() const { return now_s_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int capacity() const { return static_cast<int>(history_.size()); }
  // `back` counts from 0, the newest entry.
  [[nodiscard]] const Observations& entry(int back) const { return history_[Index(back)]; }
  // Where a wave was when an entry was tallied, and the tally's gradient in the same terms.
  struct Sighting {
    Place place;
    Place gradient;
  };

  // Below capacity(), and fixed for an entry's life.
  [[nodiscard]] int Index(int back) const { return newest_ - back + (back > newest_ ? capacity() : 0); }
  [[nodiscard]] double Fade(int back) const { return fades_[back]; }
  [[nodiscard]] const Tally& tally(const Wave& wave, int back) const {
    return tallies_[Cell(wave.slot, back)];
  }
  [[nodiscard]] const Vec3& place(const Wave& wave, int back) const {
    return sightings_[Cell(wave.slot, back)].place.direction;
  }
  [[nodiscard]] double total_weight() const { return total_weight_; }
  [[nodiscard]] const std::vector<Wave>& waves() const { return waves_; }

  // Where a new wave may be proposed: on a grid, and for a 3-D array from nowhere.
  [[nodiscard]] std::vector<Place> ProposalGrid() const;
  // gains[i] += scale times the gain that a further wave from grid[i] would have in one entry.
  void ScanEntry(int back, std::span<const Place> grid, double scale, std::span<float> gains);
  // gains[i] = the same for a wave that takes the place of those in whose main lobe grid[i] lies. So every
  // wave shows what it has, and its side lobes show nothing.
  void ScanInPlace(int back, std::span<const Place> grid, std::span<float> gains);
  // The same for the newest entry, from a sample of its components.
  void ScanNewest(ComponentSample& sample, std::span<const Place> grid, double scale, std::span<float> gains);
  // The gain at which a wave is worth its place. Chance, a field that is not quite diffuse and the strongest
  // wave's echoes give about so much.
  [[nodiscard]] double WorthwhileGain() const;

  // Adds a wave at the end of waves(), and fits it with the others held.
  void Add(const Place& place, int steps);
  void Remove(int wave);
  // Moves a wave that was last heard `back` entries ago to where it is in the newest. Those between are
  // smeared along the way, and are left out from now on.
  void Leap(int wave, int back, const Vec3& direction);
  // One step of expectation-maximisation on a wave's place, velocity and odds. The newest `turns` entries
  // are tallied anew, one in `turns` of the others, and any from whose place the wave has moved away.
  void Refine(int wave, int turns = 1);
  void RefineAll(int rounds);
  // One round for a history that has just gained an entry. Most of the others keep their tallies.
  void Follow();
  // Brings every wave's tally of the newest entry up to date.
  void TallyNewest();

  // Whether the array cannot tell two directions apart. Two waves there share one source's evidence, and
  // each seems to be needed.
  [[nodiscard]] bool AreTwins(const Vec3& a, const Vec3& b) const;
  [[nodiscard]] bool HasTwin(const Wave& wave) const;

  // The chance that each component of an entry belongs to a wave: [batch][component].
  const Lane* Claims(int wave, int back);

 private:
  using WaveSet = std::bitset<kMaxWaves>;  // By index in waves().

  [[nodiscard]] std::size_t Cell(int slot, int back) const { return slot * history_.size() + Index(back); }
  [[nodiscard]] Lane* Likelihood(int slot, int back) { return &likelihoods_[Cell(slot, back) * components_]; }
  [[nodiscard]] double RivalOdds(int wave) const;
  [[nodiscard]] Place ShiftSinceTally(const Wave& wave, int back) const;
  void LeaveBehind(Wave& wave) const;
  [[nodiscard]] double RangeStep(const Wave& wave, double gradient, double stiffness) const;
  void Mix(int back, WaveSet without = {});
  const Tally& Look(int wave, int back);

  const MatchLikelihood& matcher_;
  double fading_s_;
  std::vector<Observations> history_;
  std::vector<double> fades_;  // [back]
  int newest_ = 0;
  int size_ = 0;
  double now_s_ = 0;
  double total_weight_ = 0;
  std::vector<Wave> waves_;
  std::uint64_t last_serial_ = 0;
  int components_;                       // Lanes in one entry's likelihoods.
  std::unique_ptr<Lane[]> likelihoods_;  // [slot][entry][batch][component]; untouched until a slot is used.
  std::vector<Tally> tallies_;           // [slot][entry]
  std::vector<Sighting> sightings_;      // [slot][entry]

  Lanes density_;
};

}  // namespace pelorus
