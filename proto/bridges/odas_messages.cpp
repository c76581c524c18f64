#include "proto/bridges/odas_messages.h"

#include <algorithm>

#include "proto/bridges/fixed_point.h"

namespace pelorus {
namespace {

std::string Coordinates(const Source& source) {
  const Vec3& u = source.direction;
  return R"("x": )" + FixedPoint(u.x, 3) + R"(, "y": )" + FixedPoint(u.y, 3) + R"(, "z": )" +
         FixedPoint(u.z, 3);
}

std::string Strength(const Source& source) { return FixedPoint(source.active ? source.confidence : 0, 3); }

std::string TrackedMembers(const Source& source) {
  return R"("id": )" + std::to_string(source.id) + R"(, "tag": ")" + (source.id != 0 ? "dynamic" : "") +
         R"(", )" + Coordinates(source) + R"(, "activity": )" + Strength(source);
}

std::string PotentialMembers(const Source& source) {
  return Coordinates(source) + R"(, "E": )" + Strength(source);
}

}  // namespace

OdasEncoder::Slots OdasEncoder::AssignTracks(std::span<const Source> sources) {
  Slots slots{};
  for (const Source& source : sources) {
    const auto held = std::find(track_ids_.begin(), track_ids_.end(), source.id);
    if (held != track_ids_.end()) slots[held - track_ids_.begin()] = &source;
  }
  for (const Source& source : sources) {
    if (std::find(slots.begin(), slots.end(), &source) != slots.end()) continue;
    const auto free = std::find(slots.begin(), slots.end(), nullptr);
    if (free != slots.end()) *free = &source;
  }
  for (std::size_t slot = 0; slot < kOdasSlots; ++slot) track_ids_[slot] = slots[slot] ? slots[slot]->id : 0;
  return slots;
}

std::string OdasEncoder::Encode(std::span<const Source> sources) {
  Slots slots{};
  if (kind_ == Kind::kTracked) {
    slots = AssignTracks(sources);
  } else {
    std::size_t used = 0;
    for (const Source& source : sources) {
      if (source.active && used < kOdasSlots) slots[used++] = &source;
    }
  }
  const Source unused;
  std::string message = "{\n    \"timeStamp\": " + std::to_string(++messages_) + ",\n    \"src\": [\n";
  for (std::size_t slot = 0; slot < kOdasSlots; ++slot) {
    const Source& source = slots[slot] ? *slots[slot] : unused;
    message += "        { " + (kind_ == Kind::kTracked ? TrackedMembers(source) : PotentialMembers(source));
    message += slot + 1 < kOdasSlots ? " },\n" : " }\n";
  }
  return message + "    ]\n}\n";
}

}  // namespace pelorus
