#include "dsp/scene/spectrum.h"

#include <algorithm>
#include <cmath>

namespace pelorus {

Band Coverage(const SceneConfig& scene) {
  const double half_hz = scene.sample_rate_hz / 2;
  return scene.iq ? Band{scene.center_frequency_hz - half_hz, scene.center_frequency_hz + half_hz}
                  : Band{0, half_hz};
}

std::vector<float> SourceWeights(const SceneSource& source, const SceneConfig& scene, const BinGrid& grid,
                                 double edge_hz, double divisor) {
  const Band band = source.band.value_or(Coverage(scene));
  std::vector<float> weights(grid.count, 1);
  double passed = 0;
  for (std::size_t bin = 0; bin < grid.count; ++bin) {
    const double inside = std::min(grid.Hz(bin) - band.low_hz, band.high_hz - grid.Hz(bin)) / edge_hz;
    if (source.signal != Signal::kTone && inside < 1) {
      weights[bin] = static_cast<float>(0.5 - 0.5 * std::cos(std::numbers::pi * std::max(inside, 0.0)));
    }
    passed += weights[bin] * weights[bin] / static_cast<double>(grid.count);
  }
  // From a signal that is not white, a band takes away what it takes.
  if (source.colour || (source.signal != Signal::kNoise && source.signal != Signal::kBursts)) passed = 1;
  const double scale = std::pow(10, source.level_db / 20) / std::sqrt(passed) / divisor;
  for (float& weight : weights) weight *= static_cast<float>(scale);
  return weights;
}

}  // namespace pelorus
