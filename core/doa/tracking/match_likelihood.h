#pragma once

#include <vector>

#include "core/doa/array/geometry.h"
#include "core/doa/plan.h"
#include "core/doa/simd/lanes.h"

namespace pelorus {

// What a component looks like, on this array, when it is and when it is not a source.
//
// Without a source it is taken for a draw from a diffuse field, which is what echoes add up to, plus some
// independent noise: covariance D. Its squared cosine g with a plane wave, in the metric D^-1, then has the
// same law for every direction, frequency and geometry. The likelihood ratio of a source against that is
//
//   L = (1 - sharpness g)^-exponent / Z,      with Z such that L averages 1 without a source.
class MatchLikelihood {
 public:
  MatchLikelihood(const Plan& plan, const Geometry& geometry);

  // Leaves the sensors marked false out of every comparison, and takes the sensor `inverted`, if any, with
  // its sign reversed. Returns whether that is a change; if so, ballots cast before it are void.
  bool UseSensors(const std::vector<bool>& usable, int inverted = -1);

  // Ballots stay valid; a mixture's likelihoods do not, until each wave has been refined.
  void SetSharpness(float sharpness);

  [[nodiscard]] const Geometry& geometry() const { return geometry_; }
  [[nodiscard]] int sensors() const { return geometry_.size(); }
  [[nodiscard]] const std::vector<bool>& usable() const { return usable_; }
  [[nodiscard]] int num_usable() const { return num_usable_; }
  [[nodiscard]] int inverted() const { return inverted_; }
  [[nodiscard]] bool intact() const { return num_usable_ == sensors() && inverted_ < 0; }
  [[nodiscard]] int rank() const { return plan_.rank; }
  [[nodiscard]] int batches() const { return plan_.num_batches(); }
  [[nodiscard]] double top_wavenumber() const {
    return plan_.Wavenumber(plan_.FrequencyHz(plan_.num_bands - 1, 1));
  }
  // How far two directions' phases differ at the top of the band, RMS over the sensors.
  [[nodiscard]] double PhaseDifferenceRad(const Vec3& a, const Vec3& b) const {
    return geometry_.PathDifferenceM(a, b) * top_wavenumber();
  }
  // What one bin's width changes the phases by, RMS over the sensors.
  [[nodiscard]] double bin_phase_rad() const {
    return plan_.Wavenumber(plan_.bin_width_hz()) * geometry_.spread_m();
  }

  [[nodiscard]] const Lane* metric(int batch) const { return metric_[batch]; }  // D^-1: real, by rows.
  // 1 - g grows as this times the mean square path difference, in metres, near a match.
  [[nodiscard]] const Lane* steepness(int batch) const { return &steepness_[batch]; }
  // 0 to 1: low where the array is small against the wavelength, and a band says little about direction.
  [[nodiscard]] const Lane& leverage(int batch) const { return leverage_[batch]; }

  [[nodiscard]] float sharpness() const { return sharpness_; }
  [[nodiscard]] float exponent() const { return exponent_; }
  [[nodiscard]] float log2_normalizer() const { return log2_normalizer_; }

 private:
  void SetLikelihood();
  void SetBand(int band);

  const Plan& plan_;
  const Geometry& geometry_;
  std::vector<bool> usable_;
  int num_usable_ = 0;
  int inverted_ = -1;
  LaneTable metric_;
  Lanes steepness_;
  Lanes leverage_;
  float sharpness_ = 0;
  float exponent_ = 0;
  float log2_normalizer_ = 0;
};

}  // namespace pelorus
