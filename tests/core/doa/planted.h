// Problems with known answers, for the kernels' tests. All arithmetic here is in double precision.
#pragma once

#include <complex>
#include <random>
#include <vector>

#include "core/doa/bands/band_kernels.h"

namespace pelorus::test {

using Complex = std::complex<double>;
using Vector = std::vector<Complex>;

Complex Inner(const Vector& a, const Vector& b);  // a^H b
double SineSquared(const Vector& a, const Vector& b);

// `size` complex numbers of one lane, from element `first`.
Vector VectorAt(const Lane* lanes, int first, int size, int lane);
void SetVector(Lane* lanes, int first, int lane, const Vector& vector);
Vector FactorOf(const BandFit& fit, int set, int component, int lane);

// Entry (i, j) of a pair's matrix, packed as FrameShape says.
Complex EntryOf(const Lane* packed, int size, int pair, int i, int j, int lane);

class Random {
 public:
  double Uniform(double low, double high) { return std::uniform_real_distribution(low, high)(engine_); }
  Vector Gaussian(int size);

 private:
  std::mt19937 engine_{1};
};

// A 3-D array about 10 cm across, at 16 kHz, whose last batch of bands is not full.
Plan PlanFor(int sensors, int rank, bool ample = false);

// A workspace that starts as NaN, and fails the test if a kernel writes past its end.
class Workspace {
 public:
  explicit Workspace(int lanes);
  ~Workspace();
  Lane* data() { return lanes_.data(); }

 private:
  Lanes lanes_;
};

// A window whose first batch holds another exact DC-CPD in each lane, plus white noise.
class PlantedWindow {
 public:
  struct Options {
    int sensors = 4;
    int rank = 3;
    double noise = 0;
    double level = 1;
    int silent_lane = -1;
    bool ample = false;
    bool late_source = false;  // The last component is heard in the fresh frames only.
  };
  explicit PlantedWindow(const Options& options);

  [[nodiscard]] const Vector& Truth(int set, int component, int lane) const;
  // Its mean square at one sensor in one snapshot, over the window.
  [[nodiscard]] double Power(int set, int component, int lane) const;
  // The planted factors, each with an error of this relative size.
  BandFit Start(double error);

  const Plan plan;
  WindowView view;
  Weighting weighting;
  Workspace workspace;

 private:
  [[nodiscard]] int Index(int set, int component, int lane) const {
    return (lane * plan.rank + component) * kSets + set;
  }
  void AddComponent(Lane* slice, int component, int lane, double level);

  Random random_;
  FrameWindow window_;
  std::vector<Vector> truth_;
  std::vector<std::vector<double>> powers_;  // [index][slice]
};

}  // namespace pelorus::test
