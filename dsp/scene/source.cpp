// When a source is on, and where it is.
#include <algorithm>

#include "dsp/scene.h"

namespace pelorus {

bool SceneSource::IsOn(double time_s) const {
  return time_s >= start_s && time_s < stop_s &&
         std::none_of(pauses.begin(), pauses.end(),
                      [&](const Pause& pause) { return time_s >= pause.start_s && time_s < pause.stop_s; });
}

bool SceneSource::Moves() const {
  return azimuth_deg_per_s != 0 || elevation_deg_per_s != 0 || velocity_mps != Vec3{} || !swings.empty();
}

Vec3 SceneSource::PositionAt(double time_s) const {
  double swung_deg = 0;
  for (const Swing& swing : swings) {
    if (time_s > swing.start_s)
      swung_deg += swing.azimuth_deg *
                   (time_s < swing.stop_s ? (time_s - swing.start_s) / (swing.stop_s - swing.start_s) : 1);
  }
  const Vec3 direction = DirectionFromAngles(azimuth_deg + swung_deg + azimuth_deg_per_s * time_s,
                                             elevation_deg + elevation_deg_per_s * time_s);
  return distance_m ? *distance_m * direction + time_s * velocity_mps : direction;
}

Vec3 SceneSource::DirectionAt(double time_s) const {
  const Vec3 position = PositionAt(time_s);
  if (!distance_m) return position;
  return Norm(position) > 0 ? Normalized(position) : Normalized(velocity_mps);
}

}  // namespace pelorus
