#include "core/doa/report/source_list.h"

#include <algorithm>

#include "core/doa/tracking/tracker.h"

namespace pelorus {

SourceList::SourceList(const Plan& plan, std::vector<Source>& listed) : plan_(plan), listed_(listed) {
  listed_.reserve(kMaxSources);
  previous_.reserve(kMaxSources);
  spare_.reserve(std::size_t{2} * kMaxSources);
}

void SourceList::Begin() {
  for (Source& source : previous_) spare_.push_back(std::move(source));
  previous_.clear();
  previous_.swap(listed_);
}

std::uint64_t SourceList::PreviousIdNear(const Vec3& direction) const {
  std::uint64_t id = 0;
  double nearest_deg = kSameSourceDeg;
  for (const Source& source : previous_) {
    const double angle_deg = AngleBetweenDeg(source.direction, direction);
    if (angle_deg >= nearest_deg) continue;
    nearest_deg = angle_deg;
    id = source.id;
  }
  return id;
}

bool SourceList::IsListed(std::uint64_t id) const {
  return std::any_of(listed_.begin(), listed_.end(), [&](const Source& source) { return source.id == id; });
}

bool SourceList::WasListed(std::uint64_t id) const {
  return std::any_of(previous_.begin(), previous_.end(),
                     [&](const Source& source) { return source.id == id; });
}

Source& SourceList::List(std::uint64_t id) {
  const auto known =
      std::find_if(previous_.begin(), previous_.end(), [&](const Source& source) { return source.id == id; });
  if (known != previous_.end()) {
    listed_.push_back(std::move(*known));
    previous_.erase(known);
    return listed_.back();
  }
  if (spare_.empty()) {
    Steering& steering = spare_.emplace_back().steering;
    steering.frequencies_hz.reserve(static_cast<std::size_t>(kSets) * plan_.num_bands);
    steering.vectors.reserve(static_cast<std::size_t>(kSets) * plan_.num_bands * plan_.num_sensors());
  }
  Source& source = listed_.emplace_back(std::move(spare_.back()));
  spare_.pop_back();
  source.id = id;
  source.power_db = kSilenceDb;
  source.band = plan_.band;
  source.steering.frequencies_hz.clear();
  source.steering.vectors.clear();
  return source;
}

}  // namespace pelorus
