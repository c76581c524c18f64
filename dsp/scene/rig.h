#pragma once

#include <complex>
#include <vector>

#include "dsp/scene.h"
#include "dsp/scene/spectrum.h"

namespace pelorus {

// The array as it was built: the drawing with the scene's errors.
class Rig {
 public:
  explicit Rig(const SceneConfig& scene);

  [[nodiscard]] const std::vector<Vec3>& sensors() const { return sensors_; }
  [[nodiscard]] double speed_mps() const { return speed_mps_; }
  // The longest time by which a wave can reach a sensor's output before or after the first sensor.
  [[nodiscard]] double CrossingS() const;

  // A sensor's response is Gain exp(-j 2 pi f DelayS) Ripple(f).
  [[nodiscard]] std::complex<double> Gain(std::size_t sensor) const { return gains_[sensor]; }
  [[nodiscard]] double DelayS(std::size_t sensor) const { return delays_s_[sensor]; }
  [[nodiscard]] std::vector<std::complex<float>> Ripple(std::size_t sensor,
                                                        const BinGrid& grid) const;  // Empty: 1.
  [[nodiscard]] std::vector<std::complex<float>> Response(std::size_t sensor, const BinGrid& grid) const;

 private:
  std::vector<Vec3> sensors_;
  double speed_mps_;
  std::vector<std::complex<double>> gains_;
  std::vector<double> delays_s_;
  std::vector<std::vector<std::complex<float>>> ripples_;  // [sensor][knot], evenly over the coverage.
};

}  // namespace pelorus
