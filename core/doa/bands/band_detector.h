#pragma once

#include "core/doa/bands/band_kernels.h"

namespace pelorus {

// Tells which bands hold anything with a direction: more than independent noise and a diffuse field explain.
class BandDetector {
 public:
  explicit BandDetector(const Plan& plan);

  // For each band of the batch, 0 if it has nothing, rising to 1 as the evidence grows.
  [[nodiscard]] Lane Measure(int batch, const Weighting& weighting);

 private:
  int sensors_;
  int num_bands_;
  bool sources_given_;  // The user vouches that the field is not merely diffuse.
  // Among echoes a source departs from a diffuse field in only some of its bands, so one such batch vouches
  // for all. Not on a line array, where the components of a diffuse field look like plane waves.
  bool batches_vouch_;
  LaneTable diffuse_;  // [batch][sensor][sensor]
  // [batch]: whether it departed from a diffuse field when last measured.
  std::vector<bool> directed_;
};

// Between two sensors in a field that comes equally from all directions.
inline double DiffuseCoherence(double wavenumber_rad_m, double distance_m) {
  const double phase = std::max(1e-9, wavenumber_rad_m * distance_m);
  return std::sin(phase) / phase;
}

}  // namespace pelorus
