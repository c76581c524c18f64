#include "dsp/separation/synthesizer.h"

#include <fftw3.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "dsp/fftw_planner.h"

namespace pelorus {

Synthesizer::Synthesizer(const Framing& framing)
    : framing_(framing),
      bins_(2 * static_cast<std::size_t>(framing.num_batches())),
      samples_(framing.size() * framing.parts() / kLanes + 1) {
  const int size = framing.size();
  const bool iq = framing.plan.config.iq;
  // Undoes Stft's gain, and the 3/2 to which four squared Hann windows add up.
  const double gain = 1 / (1.5 * std::sqrt((iq ? 1 : 2) * 8.0 / 3));
  for (int n = 0; n < size; ++n) {
    const double weight = gain * (0.5 - 0.5 * std::cos(2 * std::numbers::pi * n / size));
    window_.insert(window_.end(), framing.parts(), static_cast<float>(weight));
  }
  auto* bins = reinterpret_cast<fftwf_complex*>(bins_.data());
  const std::lock_guard lock(PlannerMutex());
  transform_ =
      iq ? fftwf_plan_dft_1d(size, bins, reinterpret_cast<fftwf_complex*>(samples_.data()), FFTW_BACKWARD,
                             FFTW_ESTIMATE)
         : fftwf_plan_dft_c2r_1d(size, bins, reinterpret_cast<float*>(samples_.data()), FFTW_ESTIMATE);
}

Synthesizer::~Synthesizer() {
  const std::lock_guard lock(PlannerMutex());
  fftwf_destroy_plan(transform_);
}

std::span<const float> Synthesizer::Add(std::span<const Lane> spectrum, int samples, Overlap& overlap) {
  overlap.resize(window_.size());
  const int hop_floats = framing_.hop * framing_.parts();
  std::fill(std::copy(overlap.begin() + hop_floats, overlap.end(), overlap.begin()), overlap.end(), 0.0F);
  if (!spectrum.empty()) {
    auto* bins = reinterpret_cast<std::complex<float>*>(bins_.data());
    for (int bin = 0; bin < framing_.num_bins(); ++bin)
      bins[bin] = GetComplex(spectrum.data(), bin / kLanes, bin % kLanes);
    fftwf_execute(transform_);
    const auto* frame = reinterpret_cast<const float*>(samples_.data());
    for (std::size_t i = 0; i < window_.size(); ++i) overlap[i] += window_[i] * frame[i];
  }
  return {overlap.data(), static_cast<std::size_t>(samples) * framing_.parts()};
}

}  // namespace pelorus
