#pragma once

#include "core/doa/tracking/mixture.h"

namespace pelorus {

// Interference that reaches all channels electrically has the same phase on each. No wave does that to a
// 3-D array, whose mixture has a wave from nowhere for it. A flat or line array hears a source exactly
// broadside in the same way, and only its steadiness gives interference away.
class CommonMode {
 public:
  explicit CommonMode(const MatchLikelihood& field);

  // Call once the mixture's waves are fitted to its newest ballot. `refitted` are the refit's, if it stood.
  void Update(const FrameWindow& window, const BandSolver& solver, Mixture& mixture,
              std::span<const Vec3> refitted);
  void Clear();

  // Whether a wave from there is interference rather than a source.
  [[nodiscard]] bool Explains(const Vec3& direction) const;

  [[nodiscard]] bool present() const { return present_; }
  [[nodiscard]] Warning Describe() const;

 private:
  [[nodiscard]] double ToleranceDeg(const Wave& wave) const;
  [[nodiscard]] Lane Steadiness(const WindowView& window, const Weighting& weighting);

  const MatchLikelihood& field_;
  Lanes beam_;  // Packed as a Hermitian pair is.
  // Faded sums over the bands of the wave that is in phase: of its weight, and of that where it is steady.
  double weight_ = 0;
  double steady_weight_ = 0;
  double tolerance_deg_ = 0;
  bool present_ = false;
};

}  // namespace pelorus
