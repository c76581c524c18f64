#include "dsp/separation/spectrogram.h"

#include <algorithm>

#include "dsp/band_covariance.h"

namespace pelorus {
namespace {

Stft::Options StftOptions(const Framing& framing) {
  const StreamConfig& config = framing.plan.config;
  Stft::Options options{config.channels, {}, config.iq, framing.size(), framing.hop};
  for (const int sensor : framing.sensors) options.channels.push_back(framing.plan.channels[sensor]);
  return options;
}

}  // namespace

Spectrogram::Spectrogram(const Framing& framing, int kept_frames)
    : framing_(framing),
      capacity_(kept_frames + framing.past_frames()),
      stft_(StftOptions(framing)),
      silence_(static_cast<std::size_t>(framing.hop) * framing.stride()),
      spectra_(capacity_ * framing.num_batches(), 2 * framing.num_sensors()) {
  SetCalibration(framing.plan.config.tuning.calibration);
  for (int i = 1; i < Framing::kHops; ++i) (void)stft_.Push(silence_);
}

void Spectrogram::SetCalibration(const std::optional<Calibration>& calibration) {
  correction_.clear();
  if (!calibration) return;
  for (const int sensor : framing_.sensors) {
    for (int bin = 0; bin < framing_.num_bins(); ++bin)
      correction_.emplace_back(1.0 / GainAt(*calibration, sensor, framing_.FrequencyHz(bin)));
  }
}

std::size_t Spectrogram::Push(std::span<const float> interleaved) {
  const std::size_t taken = stft_.Push(interleaved);
  samples_ += static_cast<std::int64_t>(taken) / framing_.stride();
  if (stft_.ready()) TakeFrame();
  return taken;
}

bool Spectrogram::Pad() {
  if (samples_ == 0 || framing_.FirstSample(frames_) >= samples_) return false;
  (void)stft_.Push(silence_);
  TakeFrame();
  return true;
}

int Spectrogram::SamplesCompletedBy(std::int64_t frame) const {
  const std::int64_t first = framing_.FirstSample(frame);
  return first < 0 ? 0 : static_cast<int>(std::min<std::int64_t>(framing_.hop, samples_ - first));
}

void Spectrogram::TakeFrame() {
  const int bins = framing_.num_bins();
  for (int sensor = 0; sensor < framing_.num_sensors(); ++sensor) {
    const std::span<std::complex<float>> spectrum = stft_.MutableSpectrum(sensor);
    for (int bin = 0; !correction_.empty() && bin < bins; ++bin)
      spectrum[bin] *= correction_[sensor * bins + bin];
    for (int first = 0; first < bins; first += kLanes) {
      Lane* batch = spectra_[Row(frames_, first / kLanes)];
      for (int lane = 0; lane < std::min(kLanes, bins - first); ++lane)
        SetComplex(batch, sensor, lane, spectrum[first + lane]);
    }
  }
  ++frames_;
}

}  // namespace pelorus
