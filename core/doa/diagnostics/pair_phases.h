#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "core/doa/tracking/observations.h"

namespace pelorus {

inline constexpr int kMaxMappedSensors = 16;  // Of a larger array, the first so many.
inline constexpr int kMaxPairPhaseReach = 1024;

// A guess at how the channels are connected.
struct Wiring {
  Wiring();  // As the array says.

  std::array<int, kMaxMappedSensors> place;  // Sensor i's channel really comes from sensor place[i].
  int inverted = -1;                         // A sensor whose polarity is reversed.
};

// The phase differences between sensors that the decomposition has measured of late. They owe nothing to
// the geometry, so any wiring can be tried against them. Scores run up to 1, for a single perfect plane wave.
class PairPhases {
 public:
  PairPhases(const Plan& plan, const MatchLikelihood& field);

  [[nodiscard]] int sensors() const { return sensors_; }

  void Add(const Observations& ballot, const BandSolver& solver);
  void Clear();

  // Prepares Score. Returns the best score that any geometry at all could have: high only while one source
  // dominates.
  double Correlate();

  // The score of the plane wave that fits best.
  [[nodiscard]] double Score(const Wiring& wiring) const { return Score(wiring, grid_); }
  // The same, sought only round some directions.
  [[nodiscard]] double Score(const Wiring& wiring, std::span<const Vec3> starts) const;
  // The directions that fit a wiring best, among which one that is nearly the same will find its own. Valid
  // until the next call.
  [[nodiscard]] std::span<const Vec3> Shortlist(const Wiring& wiring);
  // The same of a near source's curved wave, with the array wired as it says.
  [[nodiscard]] double NearScore() const;

  // The RMS spread of the evidence in frequency, over its mean frequency.
  [[nodiscard]] double RelativeBandwidth() const;

 private:
  struct Pair {
    int first = 0;
    int second = 0;
  };

  [[nodiscard]] double ScoreAt(const Wiring& wiring, const Place& place) const;
  // Starts at this inverse range, which it changes too unless it is 0.
  [[nodiscard]] double Climb(const Wiring& wiring, std::span<const Vec3> starts,
                             double inverse_range_per_m) const;
  [[nodiscard]] bool IsUsable(const Pair& pair) const;

  const Plan& plan_;
  const MatchLikelihood& field_;
  int sensors_;
  Geometry geometry_;  // Of those sensors.
  std::vector<Pair> pairs_;
  LaneTable products_;  // [batch][pair], complex: the weighted sum of exp(j (phase of first - of second)).
  Lanes weights_;       // [batch]
  Lanes cycles_per_m_;  // [batch]
  std::vector<Vec3> grid_;
  std::vector<std::pair<float, int>> ranking_;  // Scores, with their places in the grid.
  std::vector<Vec3> shortlist_;
  double step_m_;                    // Between path differences in correlations_.
  int reach_;                        // Steps on each side of zero.
  std::vector<float> correlations_;  // [pair][path difference]
};

}  // namespace pelorus
