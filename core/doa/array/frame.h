// The frame in which directions are reported.
#pragma once

#include "core/doa/array/vec3.h"

namespace pelorus {

// Directions to leave out of the records, in the reported (mounted) frame. Azimuth runs counter-clockwise
// from `from` to `to`, so 350 to 10 spans 20 degrees.
struct Sector {
  double azimuth_from_deg = 0;
  double azimuth_to_deg = 360;
  double elevation_from_deg = -90;
  double elevation_to_deg = 90;
};

// Turns the array's frame into the reported one: roll about +x, then pitch about +y, then yaw about +z,
// each right-handed and about the fixed axes. A board that hangs upside down has a roll of 180.
struct Mounting {
  double yaw_deg = 0;
  double pitch_deg = 0;
  double roll_deg = 0;
};

// Which directions an array cannot tell apart.
enum class Ambiguity {
  kNone,
  kMirror,  // A flat array: its two sides look alike.
  kCone,    // A line array: only the angle to its axis is known.
};

// The zero vector stands for a signal that reaches all sensors at once, as interference does.
inline bool IsNowhere(const Vec3& direction) { return direction == Vec3{}; }

Vec3 Mounted(const Mounting& mounting, const Vec3& point);
bool Contains(const Sector& sector, const Vec3& direction);

}  // namespace pelorus
