// Plays every source through its room response, by uniformly partitioned overlap-save convolution.
#pragma once

#include <complex>
#include <span>
#include <vector>

#include "dsp/scene.h"
#include "dsp/scene/paths.h"
#include "dsp/scene/rig.h"
#include "dsp/scene/room.h"
#include "dsp/scene/transform.h"

namespace pelorus {

class Reverberation {
 public:
  // The output is as late as that of Paths with this hop.
  Reverberation(const SceneConfig& scene, const Room& room, const Rig& rig, std::size_t hop);

  [[nodiscard]] std::size_t block() const { return block_; }  // A multiple of the hop.
  // Relative to the direct path's, at the frequencies that the source is likely to fill.
  [[nodiscard]] double Energy(std::size_t source) const { return voices_[source].energy; }
  void Scale(std::size_t source, double scale) { voices_[source].scale = static_cast<float>(scale); }

  void Add(const DryBlock& dry, std::span<float> interleaved);  // One block.

 private:
  using Spectrum = std::vector<std::complex<float>>;
  struct Voice {
    std::vector<std::vector<Spectrum>> filters;  // [sensor][partition]
    std::vector<Spectrum> inputs;                // [age in blocks]; empty where the source was silent.
    std::vector<float> last_block;
    double energy = 0;
    float scale = 1;
  };

  std::vector<Spectrum> Partition(std::span<const float> taps);

  std::size_t sensors_, block_;
  Transform transform_;
  std::vector<Voice> voices_;
};

}  // namespace pelorus
