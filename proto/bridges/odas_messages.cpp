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

using Listed = std::array<const Source*, kOdasSlots>;

std::string Message(std::uint64_t time_stamp, const Listed& listed, std::string (*members)(const Source&)) {
  const Source unused;
  std::string message = "{\n    \"timeStamp\": " + std::to_string(time_stamp) + ",\n    \"src\": [\n";
  for (std::size_t slot = 0; slot < kOdasSlots; ++slot) {
    message += "        { " + members(listed[slot] ? *listed[slot] : unused);
    message += slot + 1 < kOdasSlots ? " },\n" : " }\n";
  }
  return message + "    ]\n}\n";
}

}  // namespace

OdasSlots NextOdasSlots(const OdasSlots& before, std::span<const Source> sources, std::size_t usable_slots) {
  OdasSlots slots = before;
  for (std::uint64_t& id : slots) {
    if (std::ranges::count(sources, id, &Source::id) == 0) id = 0;
  }
  if (slots != before) return slots;
  const std::span<std::uint64_t> usable = std::span(slots).first(std::min(usable_slots, kOdasSlots));
  for (const Source& source : sources) {
    const auto free = std::ranges::find(usable, 0U);
    if (free != usable.end() && std::ranges::count(slots, source.id) == 0) *free = source.id;
  }
  return slots;
}

std::string OdasTrackedMessage(std::uint64_t time_stamp, std::span<const Source> sources,
                               const OdasSlots& slots) {
  Listed listed{};
  for (std::size_t slot = 0; slot < kOdasSlots; ++slot) {
    const auto source = std::ranges::find(sources, slots[slot], &Source::id);
    if (source != sources.end()) listed[slot] = &*source;
  }
  return Message(time_stamp, listed, TrackedMembers);
}

std::string OdasPotentialMessage(std::uint64_t time_stamp, std::span<const Source> sources) {
  Listed listed{};
  std::size_t used = 0;
  for (const Source& source : sources) {
    if (source.active && used < kOdasSlots) listed[used++] = &source;
  }
  return Message(time_stamp, listed, PotentialMembers);
}

}  // namespace pelorus
