// The frequencies that a scene's samples hold, and those that a source fills.
#pragma once

#include <cstddef>
#include <vector>

#include "dsp/scene.h"

namespace pelorus {

// A band's edges slope over this many bins of the direct paths' transform, so that its ringing fits in the
// padding.
inline constexpr double kEdgeBins = 8;

// In absolute hertz.
Band Coverage(const SceneConfig& scene);

// The bins of a transform, in ascending frequency. Real scenes keep the positive half only.
struct BinGrid {
  BinGrid(const SceneConfig& scene, std::size_t size)
      : count(scene.iq ? size : size / 2),
        low_hz(Coverage(scene).low_hz),
        width_hz(scene.sample_rate_hz / static_cast<double>(size)),
        swap(scene.iq ? size / 2 : 0) {}

  [[nodiscard]] double Hz(std::size_t bin) const { return low_hz + static_cast<double>(bin) * width_hz; }
  [[nodiscard]] std::size_t Slot(std::size_t bin) const { return bin ^ swap; }  // In FFTW's order.

  std::size_t count;
  double low_hz, width_hz;
  std::size_t swap;
};

// [bin]: the amplitude that a source's band and level give its signal. The edges slope over `edge_hz`.
// Every weight is divided by `divisor`.
std::vector<float> SourceWeights(const SceneSource& source, const SceneConfig& scene, const BinGrid& grid,
                                 double edge_hz, double divisor);

}  // namespace pelorus
