#include "core/doa/sound_map.h"

#include <algorithm>

namespace pelorus {
namespace {

constexpr double kTurnRad = 2 * std::numbers::pi;
constexpr double kLevelSine = 0.02;  // A tilt that is less than the grid's step.
constexpr double kGridStepsDeg[] = {5, 3, 2, 1, 0.5};
constexpr double kFinestStepDeg = 2;  // Of a grid with several rows.

// How many rings from the pole, and what share of a turn from the meridian.
std::pair<double, double> Locate(const SoundMap& map, const Vec3& direction) {
  const double ring = std::acos(std::clamp(Dot(direction, map.pole), -1.0, 1.0)) / map.step_rad;
  const double turn = std::atan2(Dot(direction, Cross(map.pole, map.meridian)), Dot(direction, map.meridian));
  return {std::min<double>(ring, map.rings() - 1), turn / kTurnRad + (turn < 0 ? 1 : 0)};
}

}  // namespace

Vec3 SoundMap::DirectionOf(int ring, int point) const {
  const double turn = kTurnRad * point / RingSize(ring);
  return std::cos(ring * step_rad) * pole +
         std::sin(ring * step_rad) * (std::cos(turn) * meridian + std::sin(turn) * Cross(pole, meridian));
}

int SoundMap::NearestTo(const Vec3& direction) const {
  const auto [between, turn] = Locate(*this, direction);
  const auto ring = static_cast<int>(std::lround(between));
  return ring_starts[ring] + static_cast<int>(std::lround(turn * RingSize(ring))) % RingSize(ring);
}

double SoundMap::At(const Vec3& direction) const {
  if (Dot(direction, side) < -kLevelSine) return 0;
  const auto [between, turn] = Locate(*this, direction);
  const auto on_ring = [this, turn = turn](int ring) {
    const int size = RingSize(ring);
    const auto before = static_cast<int>(turn * size);
    return std::lerp(values[ring_starts[ring] + before % size],
                     values[ring_starts[ring] + (before + 1) % size], turn * size - before);
  };
  const int inner = std::min(static_cast<int>(between), rings() - 2);
  return std::lerp(on_ring(inner), on_ring(inner + 1), between - inner);
}

MapGrid::MapGrid(const SoundMap& map) {
  const bool one_row = map.ambiguity == Ambiguity::kCone && std::hypot(map.pole.z, map.side.z) < kLevelSine;
  const bool half = map.ambiguity != Ambiguity::kNone && std::hypot(map.side.x, map.side.y) < kLevelSine;
  for (const double step : kGridStepsDeg) {
    step_deg = step;
    if (step < Degrees(map.step_rad) || (step == kFinestStepDeg && !one_row)) break;
  }
  lowest_deg = one_row || (half && map.side.z > 0) ? 0 : -90;
  columns = static_cast<int>(360 / step_deg);
  rows = 1 + static_cast<int>((one_row ? 0 : half ? 90 : 180) / step_deg);
}

}  // namespace pelorus
