#include "tests/measure/accuracy/drawn/layouts.h"

#include <algorithm>
#include <cmath>

namespace pelorus::test {
namespace {

constexpr double kGoldenDeg = 137.50776;
constexpr double kApartDeg = 25;

Vec3 Axis(const std::vector<Vec3>& sensors) { return Normalized(sensors.back() - sensors.front()); }

// At any scale.
Vec3 Place(Dice& dice, Family family, int index, int count, double jitter) {
  switch (family) {
    case Family::kLine:
      return {index + jitter * dice.Uniform(-0.3, 0.3), 0, 0};
    case Family::kRing:
      return DirectionFromAngles(360.0 * index / count, 0);
    case Family::kHub:
      return index == 0 ? Vec3{} : DirectionFromAngles(360.0 * index / (count - 1), 0);
    case Family::kGrid: {
      const auto side = static_cast<int>(std::lround(std::sqrt(count)));
      const int row = index / side;
      return {static_cast<double>(index % side), static_cast<double>(row), 0};
    }
    case Family::kIrregular: {
      const double radius = count > 8 ? std::sqrt(index + 0.5) : dice.Uniform(0.5, 1);
      const double turn_deg =
          count > 8 ? kGoldenDeg * index : 360.0 * (index + dice.Uniform(-0.2, 0.2)) / count;
      return radius * DirectionFromAngles(turn_deg, 0);
    }
    case Family::kSolid:
      break;
  }
  const Vec3 place =
      DirectionFromAngles(kGoldenDeg * index, Degrees(std::asin((2 * index + 1.0) / count - 1)));
  return place + 0.12 * jitter * Vec3{dice.Gaussian(), dice.Gaussian(), dice.Gaussian()};
}

}  // namespace

Layout DrawLayout(Dice& dice, Family family, int count, double width_m) {
  const double jitter = dice.Chance(0.25) ? 1 : 0;
  std::vector<Vec3> sensors;
  Vec3 centre;
  double widest = 0;
  for (int index = 0; index < count; ++index) {
    sensors.push_back(Place(dice, family, index, count, jitter));
    centre = centre + (1.0 / count) * sensors.back();
    for (const Vec3& other : sensors) widest = std::max(widest, Norm(other - sensors.back()));
  }
  const Vec3 turn = DirectionFromAngles(dice.Uniform(0, 360), 0);
  for (Vec3& sensor : sensors) {
    const Vec3 p = (width_m / widest) * (sensor - centre);
    sensor = {turn.x * p.x - turn.y * p.y, turn.y * p.x + turn.x * p.y, p.z};
  }
  return {sensors, family == Family::kLine    ? Shape::kLine
                   : family == Family::kSolid ? Shape::kSolid
                                              : Shape::kFlat};
}

double SeenApartDeg(Shape shape, const std::vector<Vec3>& sensors, const Vec3& truth, const Vec3& other) {
  if (shape == Shape::kSolid) return AngleBetweenDeg(truth, other);
  if (shape == Shape::kLine)
    return std::abs(AngleBetweenDeg(truth, Axis(sensors)) - AngleBetweenDeg(other, Axis(sensors)));
  if (std::abs(ElevationDeg(truth)) <= 60)
    return std::abs(std::remainder(AzimuthDeg(truth) - AzimuthDeg(other), 360));
  return AngleBetweenDeg({truth.x, truth.y, std::abs(truth.z)}, {other.x, other.y, std::abs(other.z)});
}

bool Apart(const Layout& layout, const Vec3& u, const Vec3& v) {
  return std::min({SeenApartDeg(layout.shape, layout.sensors, u, v),
                   SeenApartDeg(layout.shape, layout.sensors, v, u), AngleBetweenDeg(u, v)}) >= kApartDeg;
}

Vec3 Broadside(const Layout& layout) {
  return layout.shape == Shape::kLine ? Cross({0, 0, 1}, Axis(layout.sensors)) : Vec3{0, 0, 1};
}

Vec3 DrawDirection(Dice& dice, const Layout& layout, bool level) {
  const bool solid = layout.shape == Shape::kSolid;
  const double elevation_deg = level              ? 0
                               : dice.Chance(0.1) ? dice.Uniform(0, 90)
                                                  : dice.Uniform(solid ? -30 : 0, solid ? 50 : 35);
  if (layout.shape != Shape::kLine) return DirectionFromAngles(dice.Uniform(0, 360), elevation_deg);
  // Here the elevation is a turn about the axis.
  const Vec3 u = DirectionFromAngles(dice.Uniform(20, 160), 0),
             across = DirectionFromAngles(0, elevation_deg);
  return u.x * Axis(layout.sensors) + u.y * (across.x * Broadside(layout) + Vec3{0, 0, across.z});
}

std::vector<Vec3> DrawDirections(Dice& dice, const Layout& layout, int count, std::vector<Vec3> given,
                                 bool level) {
  for (int attempt = 0; attempt < 500 && std::ssize(given) < count; ++attempt) {
    const Vec3 u = DrawDirection(dice, layout, level);
    const auto clear = [&](const Vec3& v) { return Apart(layout, u, v); };
    if (std::all_of(given.begin(), given.end(), clear)) given.push_back(u);
  }
  return given;
}

SceneSource SourceAt(const Vec3& direction) {
  return {.azimuth_deg = AzimuthDeg(direction), .elevation_deg = ElevationDeg(direction)};
}

}  // namespace pelorus::test
