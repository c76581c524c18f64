// Experiment C of the paper: wideband BPSK emitters at 100 MHz, sampled at 2.5 GS/s by a small flat array.
#pragma once

#include <vector>

#include "core/tensor/random.h"
#include "pelorus/separation.h"

namespace pelorus::experiments {

// A point in the array's plane. Of a direction, the two components of its unit vector in that plane.
struct Point {
  double x = 0;
  double y = 0;
};

struct Layout {
  std::vector<Point> sensors;  // In half wavelengths of the highest bin.
  std::vector<Point> directions;
};

Layout ThreeSourcesOnAnL();
Layout FiveSourcesOnARing();

// The true steering vectors, at the centre of each of the eight bins.
tensor::Factors Steering(const Layout& layout);

// One draw of the signals and the noise, in the eight bins.
class WidebandScene {
 public:
  WidebandScene(const Layout& layout, tensor::Random& random);

  // 400 snapshots for each bin. The SNR is that in the time domain, over the whole sampled band.
  [[nodiscard]] tensor::Signals At(double snr_db) const;

 private:
  tensor::Signals clean_;
  tensor::Signals noise_;
};

// For each source, the angle to the plane wave that best fits its estimated vectors in all bins. Columns are
// assigned to sources by the truth, bin by bin, which spares uncoupled methods their alignment problem.
std::vector<double> AngleErrorsDeg(const Layout& layout, const tensor::Factors& estimate);

}  // namespace pelorus::experiments
