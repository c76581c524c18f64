// The signals of instruments, machines, transmitters and recordings.
#pragma once

#include <complex>
#include <memory>

#include "dsp/scene.h"
#include "dsp/scene/random.h"

namespace pelorus {

// An endless signal with a mean square of about 1.
class Waveform {
 public:
  virtual ~Waveform() = default;
  virtual std::complex<float> Next() = 0;
};

// Null for speech, noise, bursts and tones.
std::unique_ptr<Waveform> MakeWaveform(const SceneSource& source, const SceneConfig& scene,
                                       SceneRandom random);

// The rate that sounds are made for. In other media their pitch scales with the sample rate.
inline double AudioRateHz(double rate_hz) { return rate_hz >= 8000 && rate_hz <= 384000 ? rate_hz : 16000; }

inline double WidthHz(const SceneSource& source, const SceneConfig& scene) {
  return source.width_hz.value_or(scene.sample_rate_hz / 16);
}

}  // namespace pelorus
