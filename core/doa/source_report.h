// From a wave of the mixture, and the components that it claims, to a Source of a record.
#pragma once

#include <span>

#include "core/doa/tracker.h"

namespace pelorus {

// Sets the direction and the angles.
void SetDirection(const Plan& plan, const Vec3& direction, Source& source);

// The RMS error, in degrees, of a direction whose paths to the sensors are uncertain by `path_std_m`.
double AngularStdDeg(const Geometry& geometry, const Vec3& direction, double path_std_m);

// Gathers, for each finding, the power and the best steering vectors of the components that it explains.
class SourceReporter {
 public:
  SourceReporter(const Plan& plan, const Field& field);

  void Begin(std::span<const Finding> findings);

  // `fits` are those, one a batch, from which the mixture's ballot `back` was filled.
  void Gather(Mixture& mixture, int back, std::span<const BandFit* const> fits);

  // Fills in `source` for findings[index]. If none of its components was seen, the power, band and steering
  // stay as they were. Never allocates once the source has held every bin.
  void Report(const Mixture& mixture, int index, Source& source) const;

 private:
  struct BandPart {
    double power[kSets] = {};
    float best_score = 0;
    const BandFit* best_fit = nullptr;
    int best_component = 0;
  };
  void SetSteering(std::span<const BandPart> parts, Steering& steering) const;

  const Plan& plan_;
  const Field& field_;
  std::span<const Finding> findings_;
  std::vector<BandPart> parts_;  // [finding][band]
  Lanes best_claim_;             // [batch][component]
  Lanes owner_;
  int ballots_ = 0;
};

}  // namespace pelorus
