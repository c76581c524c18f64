#include "server/library/source_index.h"

#include <cmath>

#include "core/doa/report/source_report.h"
#include "proto/text.h"

namespace pelorus {
namespace {

std::string Rounded(double value, double per_unit) {
  return FormatNumber(std::round(value * per_unit) / per_unit + 0.0);
}

// With one item a line, if there is an `indent` for them.
std::string JsonItems(const std::vector<std::string>& items, const std::string& indent = "") {
  if (items.empty() || indent.empty()) return "[" + Join({items.begin(), items.end()}) + "]";
  return "[\n" + indent + Join({items.begin(), items.end()}, ",\n" + indent) + "\n" + indent.substr(2) + "]";
}

}  // namespace

void SourceIndex::Hear(std::uint64_t id, std::int64_t position, std::span<const float> samples) {
  turns_.try_emplace(id, plan_).first->second.Add(position, samples);
}

std::vector<Turn> SourceIndex::TurnsOf(const CastMember& member, std::int64_t length) const {
  const auto heard = turns_.find(member.id);
  return heard == turns_.end() ? TurnFinder(plan_).Turns(member, length)
                               : heard->second.Turns(member, length);
}

Source SourceIndex::AnglesOf(const Vec3& direction) const {
  Source source;
  SetDirection(plan_, direction, source);
  source.azimuth_deg = std::fmod(std::round(source.azimuth_deg * 10) / 10, 360);
  return source;
}

std::string SourceIndex::AnglesJson(const Vec3& direction) const {
  const Source source = AnglesOf(direction);
  return R"("azimuth_deg": )" + Rounded(source.azimuth_deg, 10) + R"(, "elevation_deg": )" +
         (source.elevation_deg ? Rounded(*source.elevation_deg, 10) : "null");
}

std::string SourceIndex::MemberJson(const CastMember& member, std::int64_t length,
                                    const std::string& file) const {
  std::vector<std::string> spans, path;
  for (const Turn& turn : TurnsOf(member, length))
    spans.push_back(JsonItems({FormatNumber(turn.start_s), FormatNumber(turn.end_s)}));
  for (const Waypoint& point : member.path) {
    if (member.moves)
      path.push_back(R"({"t": )" + FormatNumber(point.time_s) + ", " + AnglesJson(point.direction) + "}");
  }
  const Vec3& u = member.direction;
  return R"({"id": )" + std::to_string(member.id) + R"(, "file": )" + Quote(file) + ", " + AnglesJson(u) +
         ",\n" + R"(     "direction": )" +
         JsonItems({Rounded(u.x, 1e6), Rounded(u.y, 1e6), Rounded(u.z, 1e6)}) + ",\n" +
         R"(     "sounding": )" + JsonItems(spans) + ",\n" + R"(     "path": )" + JsonItems(path, "       ") +
         "}";
}

std::string SourceIndex::Json(const Cast& cast, const FileName& file_name) const {
  std::vector<std::string> sources, notes;
  for (const CastMember& member : cast.members)
    sources.push_back(MemberJson(member, cast.length, file_name(member.id)));
  for (const Warning& warning : cast.warnings) {
    notes.push_back(R"({"code": )" + Quote(warning.code) + R"(, "message": )" +
                    Quote(warning.message, warning.message.size()) + "}");
  }
  const double rate_hz = plan_.config.sample_rate_hz;
  return "{\n"
         R"(  "type": "sources",)"
         "\n"
         R"(  "sample_rate": )" +
         FormatNumber(rate_hz) + ",\n" + R"(  "duration_s": )" +
         FormatNumber(static_cast<double>(cast.length) / rate_hz) + ",\n" + R"(  "sources": )" +
         JsonItems(sources, "    ") + ",\n" + R"(  "warnings": )" + JsonItems(notes, "    ") + "\n}\n";
}

}  // namespace pelorus
