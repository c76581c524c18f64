#pragma once

#include <complex>
#include <vector>

#include "core/doa/tracking/match_likelihood.h"

namespace pelorus {

// In a narrow band an echo keeps its phase against the source, so the two make one steering vector, which
// points a little off. This fits that vector with the source and one weaker echo from the horizon.
class EchoFit {
 public:
  explicit EchoFit(const MatchLikelihood& matcher);

  // The source's direction in that fit if it is far better than a lone wave's, and otherwise its own. Never
  // allocates.
  [[nodiscard]] Vec3 Direction(const Source& source);

 private:
  using Vector = std::vector<std::complex<double>>;

  void Average(const Steering& steering);
  [[nodiscard]] double Misfit(const Vec3& direction, bool with_echo);
  [[nodiscard]] double Descend(Vec3& direction, bool with_echo);

  const MatchLikelihood& matcher_;
  double cycles_per_m_ = 0;
  Vector measured_;  // With unit norm.
  Vector wave_;
  Vector echoes_;    // [azimuth][sensor]
  Vector overlaps_;  // [azimuth]: of the echo with the measured vector.
};

}  // namespace pelorus
