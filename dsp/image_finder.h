#pragma once

#include <cstdint>
#include <vector>

#include "core/doa/plan.h"
#include "dsp/stft.h"

namespace pelorus {

// Recognises audio that was upsampled from a common rate R by holding or by linear interpolation. Its
// spectrum at R - f is then an image of that at f, with the phases of f, and points to directions that do not
// exist.
//
// Two signs are compared between each bin and its mirror: that of the power's change over time and frequency,
// and that of the phase between two sensors. A periodic sound can mirror the first, and a delay of a multiple
// of 1 / R the second. Images mirror both.
class ImageFinder {
 public:
  explicit ImageFinder(const Plan& plan);

  void Add(const Stft& stft);

  // How many of the plan's bands lie below any images.
  [[nodiscard]] int true_bands() const;

 private:
  struct Candidate {
    int mirror = 0;  // R in bins: bin k has its image at mirror - k.
    int first_bin = 0;
    int end_bin = 0;
    int bands_below = 0;
    // Fading sums of 1, and of the products of signs.
    double count = 0;
    double changes = 0;
    double phases = 0;
    std::int64_t found_until = 0;  // In looks.
  };

  void TakeSigns(const Stft& stft);
  [[nodiscard]] static int Agreement(const std::vector<std::int8_t>& signs, const Candidate& candidate,
                                     int mirror);
  [[nodiscard]] bool IsPeriodic(const Candidate& candidate, int changes) const;

  const Plan& plan_;
  std::vector<Candidate> candidates_;  // Lowest rate first.
  int snapshots_per_look_;
  std::int64_t held_looks_;
  int wait_ = 0;
  std::int64_t looks_ = 0;
  std::vector<float> power_;  // [bin]
  std::vector<float> last_power_;
  std::vector<std::int8_t> change_signs_;  // [bin]: -1, 0 or 1.
  std::vector<std::int8_t> phase_signs_;
};

}  // namespace pelorus
