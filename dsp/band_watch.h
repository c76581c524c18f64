#pragma once

#include <optional>
#include <vector>

#include "core/doa/plan.h"
#include "dsp/stft.h"

namespace pelorus {

// Notices a strong, lasting signal outside the band, from a few spectra a window.
class BandWatch {
 public:
  explicit BandWatch(const Plan& plan);

  void Add(const Stft& stft);

  // The absolute frequency of its strongest bin.
  [[nodiscard]] std::optional<double> outside_hz() const { return outside_hz_; }

 private:
  [[nodiscard]] std::optional<double> Look(const Stft& stft);

  const Plan& plan_;
  int lowest_bin_;  // Signed, as Plan::first_bin is.
  int snapshots_per_look_;
  int wait_ = 0;
  std::vector<float> power_;       // Summed over the sensors, in the order of Stft::Spectrum.
  std::vector<float> mean_power_;  // [bin - lowest_bin_], over the last few looks.
  int dissent_ = 0;                // Looks in a row that contradict outside_hz_.
  std::optional<double> outside_hz_;
};

}  // namespace pelorus
