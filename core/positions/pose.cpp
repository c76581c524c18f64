#include "core/positions/pose.h"

#include <algorithm>

#include "core/doa/array/centroid.h"
#include "core/doa/array/own_frame.h"
#include "core/doa/sound_map.h"

namespace pelorus {

Placement::Placement(const Plan& plan)
    : position_(plan.config.tuning.position), mounting_(plan.config.tuning.mounting), planned_(mounting_) {
  centroid_m_ = Centroid(plan.sensors);
  const Geometry& geometry = plan.response->geometry();
  if (plan.ambiguity == Ambiguity::kMirror) axis_ = geometry.Broadside();
  if (plan.ambiguity == Ambiguity::kCone) axis_ = Normalized(std::ranges::max(geometry.sensors(), {}, Norm));
}

void Placement::Move(const std::optional<Position>& position, const std::optional<Mounting>& mounting) {
  if (position) position_ = position;
  if (mounting) mounting_ = *mounting;
}

std::optional<Pose> Placement::pose() const {
  if (!position_) return std::nullopt;
  return Pose{*position_, mounting_, FromPlanFrame(centroid_m_),
              axis_ ? std::optional(FromPlanFrame(*axis_)) : std::nullopt};
}

bool Placement::turned() const {
  return mounting_.yaw_deg != planned_.yaw_deg || mounting_.pitch_deg != planned_.pitch_deg ||
         mounting_.roll_deg != planned_.roll_deg;
}

Vec3 Placement::FromPlanFrame(const Vec3& vector) const {
  return turned() ? Mounted(mounting_, OwnFrame(planned_).ToOwn(vector)) : vector;
}

Vec3 Placement::ToPlanFrame(const Vec3& vector) const {
  return turned() ? Mounted(planned_, OwnFrame(mounting_).ToOwn(vector)) : vector;
}

void Placement::FromPlanFrame(Record& record) const {
  if (!turned()) return;
  for (Source& source : record.sources) {
    source.direction = FromPlanFrame(source.direction);
    source.azimuth_deg = AzimuthDeg(source.direction);
    if (source.elevation_deg) source.elevation_deg = ElevationDeg(source.direction);
    if (source.range) source.range->position_m = FromPlanFrame(source.range->position_m);
  }
  if (!record.map) return;
  auto map = std::make_shared<SoundMap>(*record.map);
  for (Vec3* axis : {&map->pole, &map->meridian, &map->side}) *axis = FromPlanFrame(*axis);
  record.map = std::move(map);
}

}  // namespace pelorus
