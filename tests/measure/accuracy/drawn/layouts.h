// Random arrays, and directions that they can tell apart.
#pragma once

#include <vector>

#include "tests/measure/accuracy/drawn/dice.h"
#include "tests/measure/accuracy/drawn/drawn_scene.h"

namespace pelorus::test {

enum class Family { kLine, kRing, kHub, kGrid, kIrregular, kSolid };

struct Layout {
  std::vector<Vec3> sensors;
  Shape shape;
};

// `count` sensors about the origin, turned about z at random. A grid's count is a square.
Layout DrawLayout(Dice& dice, Family family, int count, double width_m);

// The angle between two directions, as an array of this shape sees it: by the angle to a line's axis, by
// azimuth for a flat array unless `truth` is above 60 degrees, and otherwise on the sphere.
double SeenApartDeg(Shape shape, const std::vector<Vec3>& sensors, const Vec3& truth, const Vec3& other);

// By 25 degrees or more.
bool Apart(const Layout& layout, const Vec3& u, const Vec3& v);

// Mostly low; for a line, from 20 to 160 degrees from its axis. `level` keeps to an elevation of 0.
Vec3 DrawDirection(Dice& dice, const Layout& layout, bool level);

// The direction from which a wave reaches all sensors of a line or a flat array at once.
Vec3 Broadside(const Layout& layout);

// Adds directions until there are `count`, each apart from all the others, or no more will fit.
std::vector<Vec3> DrawDirections(Dice& dice, const Layout& layout, int count, std::vector<Vec3> given = {},
                                 bool level = false);

// A still plane wave from there.
SceneSource SourceAt(const Vec3& direction);

}  // namespace pelorus::test
