// The model of a frame. In each bin the sensors hear the sum of some sounds, each Gaussian, with a power that
// changes from frame to frame and a spatial covariance, its "shape", that changes only slowly.
#pragma once

#include <span>

#include "core/doa/simd/lanes.h"

namespace pelorus {

// A source, or the diffuse rest. Tables have a row for each batch, and matrices are packed Hermitian.
struct Sound {
  Sound(int batches, int sensors);
  [[nodiscard]] static std::size_t MemoryBytes(int batches, int sensors);

  // Adds a vector, whose entries have a mean square of 1, to the scatter of one bin.
  void Learn(int bin, std::span<const std::complex<float>> vector, float points);

  void Forget(float kept_share);

  // What it is like. A point is one bin of one frame.
  LaneTable scatter;     // Of the points that it has owned, each scaled to a power of 1.
  Lanes mass;            // How many points those are.
  LaneTable covariance;  // Of the same points, at their own power.
  LaneTable shape;       // The prior and the scatter together, with a mean diagonal of 1.
  LaneTable inverse;     // Of the shape.
  Lanes log2_volume;     // Of the shape's determinant.
  Lanes usual_power;     // Over the last seconds.

  // Filters, each [sensor] and complex. A source's output is its part of the sensors' signals, delayed into
  // step and averaged. The rest has no output.
  LaneTable average;  // Does that.
  LaneTable reach;    // The shape times `average`.
  LaneTable steady;   // The Wiener filter that the covariances give.

  // Of the present frame.
  Lanes likelihood;  // Over that of the likeliest sound.
  Lanes owned;       // The probability that it is the strongest at the point.
  Lanes output;      // [batch], complex.
  Lanes last_power;  // In the output.
  float share = 0;   // Of the frame's points.
  float power = 0;   // Of those points together.
};

struct UnmixFrame {
  int sensors = 0;
  int batches = 0;
  bool learns = false;
  float used_sensors = 0;  // The others' spectra are zero.
  LaneTable dry;           // [batch][sensor], complex.
  Lanes power;             // A sensor's mean.
  Lanes scratch;           // 2 sensors^2 + 6 sensors, and one for each sound.
};

struct Prior {
  const Lane* wave = nullptr;     // [sensor], complex, or null for none.
  const Lane* diffuse = nullptr;  // A matrix.
  float diffuse_share = 1;
  float points = 0;  // What it is worth, together with this share of the sound's mass:
  float lasting_share = 0;
  Lane keep = {};  // The share of what it has learned that it remembers afterwards.
};

// Brings one batch of a sound's shape, and of all that follows from it, up to date.
void Reshape(UnmixFrame& frame, int batch, const Prior& prior, Sound& sound);

// The same for each sound's steady filter.
void Refilter(UnmixFrame& frame, int batch, std::span<Sound* const> sounds);

// Shares the frame's points among the sounds.
void Apportion(UnmixFrame& frame, std::span<Sound* const> sounds);

// After Apportion: sets each sound's output. If the frame `learns`, each learns from the points that it owns.
void Extract(UnmixFrame& frame, std::span<Sound* const> sounds);

// One batch's complex `output` from a sound's steady filter alone.
void Filter(UnmixFrame& frame, int batch, Sound& sound, Lane* output);

// Passes `wave` unchanged, and as little as can be of the sounds at their usual power times their weight.
// Writes one batch's complex `output`.
void Beam(UnmixFrame& frame, int batch, const Lane* wave, std::span<Sound* const> sounds,
          std::span<const float> weights, Lane* output);

}  // namespace pelorus
