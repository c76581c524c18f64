// The waveform of one simulated source, before it reaches the array. Private to the simulator.
#pragma once

#include <complex>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/scene.h"

namespace pelorus {

// SplitMix64. Unlike the standard distributions, it gives the same numbers with every library.
class SceneRandom {
 public:
  // Each `stream` of a seed is independent of the others.
  SceneRandom(std::uint64_t seed, std::uint64_t stream);

  double Uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(Next() >> 11) * 0x1p-53;
  }
  // Zero mean and unit variance, from a table of 16384 values.
  float Gaussian() { return gaussians_[Next() >> 50]; }

 private:
  std::uint64_t Next() {
    std::uint64_t z = state_ += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
  }

  std::uint64_t state_;
  const float* gaussians_;
};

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
};

}  // namespace pelorus
