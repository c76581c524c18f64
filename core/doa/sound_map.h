// The evidence for a source in each direction.
#pragma once

#include <vector>

#include "core/doa/array/frame.h"

namespace pelorus {

// A value is the log-likelihood that a still wave from there would gain (Mixture::ScanInPlace), in units of
// Mixture::WorthwhileGain: up to 1 is what chance and echoes give. None is negative.
//
// The values lie on rings round a pole, about evenly spread, so a map is turned by turning three vectors.
struct SoundMap {
  Ambiguity ambiguity = Ambiguity::kNone;
  Vec3 pole;      // A line array's axis, a flat one's normal, or else up.
  Vec3 meridian;  // At right angles to the pole. Each ring starts here, and runs counter-clockwise.
  Vec3 side;      // Towards the half of all directions that is reported; zero if all are.
  // Ring i is i steps from the pole. A line array's have one value each, and a flat array's end at its plane.
  double step_rad = 0;
  std::vector<int> ring_starts;  // Into `values`, and then their number.
  std::vector<float> values;
  double horizon_s_per_km = 0;  // If the speed is unknown: the slowness of a level direction.

  [[nodiscard]] int rings() const { return static_cast<int>(ring_starts.size()) - 1; }
  [[nodiscard]] int RingSize(int ring) const { return ring_starts[ring + 1] - ring_starts[ring]; }
  [[nodiscard]] Vec3 DirectionOf(int ring, int point) const;
  [[nodiscard]] int NearestTo(const Vec3& direction) const;  // An index into `values`.
  [[nodiscard]] double At(const Vec3& direction) const;      // Interpolated; 0 on the other side.
};

// A regular grid that suits a map, in the map's frame. It has all azimuths from 0, and the elevations at
// which the array reports: one for a level line array. It has at most 180 by 91 points, or 720 by 1.
struct MapGrid {
  explicit MapGrid(const SoundMap& map);

  [[nodiscard]] double AzimuthDeg(int column) const { return column * step_deg; }
  [[nodiscard]] double ElevationDeg(int row) const { return lowest_deg + row * step_deg; }

  double step_deg = 0;
  double lowest_deg = 0;
  int columns = 0;
  int rows = 0;
};

}  // namespace pelorus
