#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "dsp/separation/framing.h"
#include "dsp/stft.h"

namespace pelorus {

// The newest frames of a stream's calibrated spectra.
class Spectrogram {
 public:
  // Keeps so many frames, and those that their echo is predicted from.
  Spectrogram(const Framing& framing, int kept_frames);

  void SetCalibration(const std::optional<Calibration>& calibration);

  // Reads whole sample frames until a frame is complete or the input runs out. Returns how many floats.
  [[nodiscard]] std::size_t Push(std::span<const float> interleaved);

  // After the stream's end: completes a frame with silence. False, and nothing is done, once every sample is
  // in all of its frames.
  bool Pad();

  [[nodiscard]] std::int64_t frames() const { return frames_; }

  // Of the output that a frame completes, how many samples lie within the stream.
  [[nodiscard]] int SamplesCompletedBy(std::int64_t frame) const;

  // [sensor], complex. Zero before the first frame.
  [[nodiscard]] const Lane* At(std::int64_t frame, int batch) const { return spectra_[Row(frame, batch)]; }

 private:
  [[nodiscard]] int Row(std::int64_t frame, int batch) const {
    return static_cast<int>((frame + capacity_) % capacity_) * framing_.num_batches() + batch;
  }
  void TakeFrame();

  const Framing& framing_;
  int capacity_;
  Stft stft_;
  std::vector<float> silence_;                   // A hop of it.
  std::vector<std::complex<float>> correction_;  // [sensor][bin], or empty.
  LaneTable spectra_;
  std::int64_t frames_ = 0;
  std::int64_t samples_ = 0;
};

}  // namespace pelorus
