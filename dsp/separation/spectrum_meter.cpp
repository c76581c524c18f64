#include "dsp/separation/spectrum_meter.h"

#include <algorithm>

#include "dsp/separation/framing.h"

namespace pelorus {
namespace {

constexpr int kLeastSize = 512;
constexpr int kHops = 4;  // In a transform. The squares of such Hann windows add up to a constant.

}  // namespace

SpectrumMeter::SpectrumMeter(const Plan& plan, const CastMember& member)
    : plan_(plan),
      member_(member),
      size_(std::max(kLeastSize, Framing(plan).size())),
      stft_({.channels = {0}, .iq = plan.config.iq, .fft_size = size_, .hop = size_ / kHops}),
      sums_(plan.config.iq ? size_ : size_ / 2 + 1) {
  // With silence before and after, the first and last samples count as fully as the rest.
  Push(std::vector<float>(2UL * size_));
}

void SpectrumMeter::Add(std::int64_t position, std::span<const float> samples) {
  if (member_.MaySoundAt(static_cast<double>(position) / plan_.config.sample_rate_hz, plan_.window_s))
    Push(samples);
}

void SpectrumMeter::Push(std::span<const float> samples) {
  while (!samples.empty()) {
    samples = samples.subspan(stft_.Push(samples));
    if (!stft_.ready()) continue;
    const std::span<const std::complex<float>> bins = stft_.Spectrum(0);
    for (std::size_t bin = 0; bin < sums_.size(); ++bin) sums_[bin] += std::norm(bins[bin]);
  }
}

PowerSpectrum SpectrumMeter::Finish(double sounding_s) {
  if (sounding_s <= 0) return {};
  Push(std::vector<float>(2UL * size_));
  const StreamConfig& config = plan_.config;
  PowerSpectrum spectrum{0, config.sample_rate_hz / size_, sums_};
  const double snapshots = sounding_s * spectrum.step_hz * kHops;
  for (double& density : spectrum.densities) density /= snapshots * spectrum.step_hz;
  if (config.iq) {
    std::rotate(spectrum.densities.begin(), spectrum.densities.begin() + size_ / 2, spectrum.densities.end());
    spectrum.first_hz = config.center_frequency_hz - config.sample_rate_hz / 2;
  }
  return spectrum;
}

}  // namespace pelorus
