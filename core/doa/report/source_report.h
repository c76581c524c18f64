// From a wave of the mixture, and the components that it claims, to a Source of a record.
#pragma once

#include <algorithm>
#include <span>

#include "core/doa/tracking/tracker.h"

namespace pelorus {

// Sets the direction and the angles.
void SetDirection(const Plan& plan, const Vec3& direction, Source& source);

// The RMS error, in degrees, of a direction whose paths to the sensors are uncertain by `path_std_m`.
double AngularStdDeg(const Geometry& geometry, const Vec3& direction, double path_std_m);

// Appends the three bins of one component of a band.
void AppendSteering(const Plan& plan, const BandFit& fit, int band, int component, Steering& steering);

struct SpectrumPart {
  double frequency_hz = 0;
  double width_hz = 0;
  double power = 0;
};

// Sets the power, and the band that holds 95% of it, from part(0) to part(count - 1) in order of frequency.
template <typename Function>
void SetPowerAndBand(int count, const Function& part, Source& source) {
  constexpr double kTail = 0.025;
  double total = 0;
  for (int i = 0; i < count; ++i) total += part(i).power;
  if (!(total > 0)) return;
  source.power_db = std::max(kSilenceDb, 10 * std::log10(total));
  double below = 0;
  for (int i = 0; i < count; ++i) {
    const SpectrumPart next = part(i);
    if (below <= kTail * total) source.band.low_hz = next.frequency_hz - next.width_hz / 2;
    if (below < (1 - kTail) * total) source.band.high_hz = next.frequency_hz + next.width_hz / 2;
    below += next.power;
  }
}

// Gathers, for each finding, the power and the best steering vectors of the components that it explains.
class SourceReporter {
 public:
  SourceReporter(const Plan& plan, const MatchLikelihood& field);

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

  const Plan& plan_;
  const MatchLikelihood& field_;
  std::span<const Finding> findings_;
  std::vector<BandPart> parts_;  // [finding][band]
  Lanes best_claim_;             // [batch][component]
  Lanes owner_;
  int ballots_ = 0;
};

}  // namespace pelorus
