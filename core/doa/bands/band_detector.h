#pragma once

#include "core/doa/bands/band_kernels.h"

namespace pelorus {

// How many independent dimensions a diffuse field fills at a frequency: from 1 to the number of sensors.
double DiffuseDimensions(const ArrayResponse& response, double cycles_per_m);

// Tells which bands hold anything with a direction: more than independent noise and a diffuse field explain.
class BandDetector {
 public:
  explicit BandDetector(const Plan& plan);

  // Whether a band of this presence holds a signal by its own evidence.
  [[nodiscard]] bool StandsOut(float presence) const { return presence > (narrowband_ ? 0 : kFaintPresence); }

  // For each band of the batch, 0 if it has nothing, rising to 1 as the evidence grows.
  [[nodiscard]] Lane Measure(int batch, const Weighting& weighting);
  // The same for a reduced plan, by the share of the strongest dimension.
  [[nodiscard]] Lane Measure(int batch, const Weighting& weighting, const Subspace& subspace);

 private:
  // Of a band that shows nothing by itself, where its batch as a whole does.
  static constexpr float kFaintPresence = 0.3F;

  // `coherent` and `directed` are a band's figures over what independent noise, and a diffuse field, give.
  // By chance they scatter about 1 as the mean over so many `pairs` of sensors does.
  [[nodiscard]] Lane Judge(int batch, const Lane& coherent, const Lane& directed, float pairs);

  const Plan& plan_;
  int sensors_;
  bool narrowband_;
  bool sources_given_;  // The user vouches that the field is not merely diffuse.
  LaneTable diffuse_;  // [batch][sensor][sensor], or for a reduced plan the share of its strongest dimension.
  // [batch]: whether it departed from a diffuse field when last measured.
  std::vector<bool> directed_;
};

}  // namespace pelorus
