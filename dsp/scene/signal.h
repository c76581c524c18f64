// The waveform of one simulated source, before it reaches the array.
#pragma once

#include <complex>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/scene.h"
#include "dsp/scene/colour_filter.h"
#include "dsp/scene/random.h"
#include "dsp/scene/waveforms.h"

namespace pelorus {

// Has a mean square of 1 while the source is on, and is real unless the scene is I/Q.
class SceneSignal {
 public:
  SceneSignal(const SceneSource& source, const SceneConfig& scene, SceneRandom random);

  void Fill(std::span<std::complex<float>> samples);

 private:
  std::complex<float> Next();
  std::complex<float> White();
  void MakeSyllable();
  void MakeBurst();

  SceneSource source_;
  double rate_hz_;
  bool iq_;
  SceneRandom random_;
  std::int64_t sample_ = 0;
  std::complex<double> phasor_;  // Of a tone.
  std::complex<double> phasor_step_;
  double pitch_hz_;           // Of a voice.
  std::vector<float> piece_;  // A syllable and the gap after it, or a burst's envelope.
  std::size_t piece_read_ = 0;
  std::unique_ptr<Waveform> waveform_;  // Null for the signals that are made here.
  std::optional<ColourFilter> colour_;
};

}  // namespace pelorus
