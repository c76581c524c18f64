#pragma once

#include <vector>

#include "core/doa/array/response.h"
#include "core/doa/bands/background.h"

namespace pelorus {

// With more, one component says so much that searches can be sparser.
inline constexpr int kManySensors = 8;

// What a component looks like, on this array, when it is and when it is not a source.
//
// Without a source it is taken for a draw from a diffuse field, which is what echoes add up to, plus some
// independent noise: covariance D. Its squared cosine g with a response, in the metric D^-1, then has the
// same law for every direction, frequency and geometry. The likelihood ratio of a source against that is
//
//   L = (1 - sharpness g)^-exponent / Z,      with Z such that L averages 1 without a source.
// A background that has been learned joins D, so that what it has mixed into a component counts for little.
//
// Applying D^-1 costs the square of the sensors, so a reduced plan has the plain metric,
// and g then has the law of as many dimensions as a diffuse field fills in that band.
//
// No rig is as drawn, so the sharpness falls as the wavelength shortens, however much evidence there is.
class MatchLikelihood {
 public:
  enum class Metric { kDiagonal, kReal, kComplex };

  // What one batch of bands needs.
  struct Bands {
    Lanes metric;                // D^-1 by rows, or its diagonal.
    Lanes novelty = {};          // With a background B: B^-1 times its trace, complex, by rows.
    Lane background_level = {};  // That trace.
    Lane sharpness = {};
    Lane exponent = {};
    Lane log2_normalizer = {};
    Lane steepness =
        {};              // Near a match, 1 - g grows as this times the mean square path difference in metres.
    Lane leverage = {};  // 0 to 1: low where the array is small against the wavelength.
  };

  // Both must outlive it.
  MatchLikelihood(const Plan& plan, const ArrayResponse& response);

  // Leaves the sensors marked false out of every comparison, and takes the sensor `inverted`, if any, with
  // its sign reversed. Returns whether that is a change; if so, observations made before it are void.
  bool UseSensors(const std::vector<bool>& usable, int inverted = -1);

  // `background` must outlive it, and not be empty. Observations made before are void.
  void SetBackground(const Background& background);

  // Allows for a further mean 1 - g of a source's own components. Observations stay valid; a mixture's
  // likelihoods do not, until each wave has been refined.
  //
  // A large array goes further. A weaker echo multiplies g by a factor that circles about 1 from band to
  // band, and the logarithm of that has a mean of 0. With few sensors, other sources would pull too hard on
  // it.
  void Blunt(double misfit);

  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] const ArrayResponse& response() const { return response_; }
  [[nodiscard]] const Geometry& geometry() const { return response_.geometry(); }
  [[nodiscard]] int sensors() const { return response_.size(); }
  [[nodiscard]] const std::vector<bool>& usable() const { return usable_; }
  [[nodiscard]] int num_usable() const { return num_usable_; }
  [[nodiscard]] int inverted() const { return inverted_; }
  [[nodiscard]] bool intact() const { return num_usable_ == sensors() && inverted_ < 0; }
  [[nodiscard]] bool has_background() const { return background_ != nullptr; }
  // Whether waves settle where the mean of log g is greatest; see Blunt.
  [[nodiscard]] bool averages_logarithms() const { return bluntness_ > 0 && metric_ == Metric::kDiagonal; }
  [[nodiscard]] int rank() const { return plan_.rank; }
  [[nodiscard]] int batches() const { return static_cast<int>(bands_.size()); }
  [[nodiscard]] const Bands& bands(int batch) const { return bands_[batch]; }
  [[nodiscard]] Metric metric() const { return metric_; }

  [[nodiscard]] double top_cycles_per_m() const { return top_cycles_per_m_; }
  [[nodiscard]] double top_wavenumber() const { return response_.Wavenumber(top_cycles_per_m_); }
  // 0 if the array is too small to tell a range, and takes every source for a far one.
  [[nodiscard]] double most_inverse_range_per_m() const { return most_inverse_range_per_m_; }
  // Directions whose neighbours are about `separation_rad` away, and sparser ones at each range that differs.
  [[nodiscard]] std::vector<Place> Grid(double separation_rad) const;
  // How much more a band's phases across the array differ from one bin to the next, RMS.
  [[nodiscard]] double bin_rad() const;
  // At the top of the band.
  [[nodiscard]] double SeparationRad(const Vec3& a, const Vec3& b) const {
    return response_.SeparationRad(a, b, top_cycles_per_m_);
  }

 private:
  void SetLikelihood();
  void SetMetric(int band);

  const Plan& plan_;
  const ArrayResponse& response_;
  const Background* background_ = nullptr;
  double top_cycles_per_m_;
  std::vector<bool> usable_;
  int num_usable_ = 0;
  int inverted_ = -1;
  std::vector<Bands> bands_;
  double bluntness_ = 0;
  Metric metric_;
  std::vector<double> freedoms_;  // [band]: the most dimensions that a stray component is spread over.
  double most_inverse_range_per_m_;
};

}  // namespace pelorus
