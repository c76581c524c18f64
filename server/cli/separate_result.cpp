#include "server/cli/separate_result.h"

#include <cmath>

#include "core/doa/report/source_report.h"
#include "proto/text.h"
#include "server/cli/console.h"

namespace pelorus::cli {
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

SeparateResult::SeparateResult(const std::string& folder, const Plan& plan, const SampleFormat& input_format)
    : plan_(plan), folder_(folder, plan.config, input_format) {}

void SeparateResult::Write(std::uint64_t id, std::int64_t position, std::span<const float> samples) {
  folder_.Write(id, position, samples);
  turns_.try_emplace(id, plan_).first->second.Add(position, samples);
}

Source SeparateResult::AnglesOf(const Vec3& direction) const {
  Source source;
  SetDirection(plan_, direction, source);
  source.azimuth_deg = std::fmod(std::round(source.azimuth_deg * 10) / 10, 360);
  return source;
}

std::string SeparateResult::AnglesJson(const Vec3& direction) const {
  const Source source = AnglesOf(direction);
  return R"("azimuth_deg": )" + Rounded(source.azimuth_deg, 10) + R"(, "elevation_deg": )" +
         (source.elevation_deg ? Rounded(*source.elevation_deg, 10) : "null");
}

std::string SeparateResult::MemberJson(const CastMember& member, std::span<const Turn> turns) const {
  std::vector<std::string> spans, path;
  for (const Turn& turn : turns)
    spans.push_back(JsonItems({FormatNumber(turn.start_s), FormatNumber(turn.end_s)}));
  for (const Waypoint& point : member.path) {
    if (member.moves)
      path.push_back(R"({"t": )" + FormatNumber(point.time_s) + ", " + AnglesJson(point.direction) + "}");
  }
  const Vec3& u = member.direction;
  return R"({"id": )" + std::to_string(member.id) + R"(, "file": )" + Quote(folder_.FileName(member.id)) +
         ", " + AnglesJson(u) + ",\n" + R"(     "direction": )" +
         JsonItems({Rounded(u.x, 1e6), Rounded(u.y, 1e6), Rounded(u.z, 1e6)}) + ",\n" +
         R"(     "sounding": )" + JsonItems(spans) + ",\n" + R"(     "path": )" + JsonItems(path, "       ") +
         "}";
}

std::string SeparateResult::MemberRow(const CastMember& member, std::span<const Turn> turns) const {
  const Source source = AnglesOf(member.direction);
  double sounding_s = 0;
  for (const Turn& turn : turns) sounding_s += turn.end_s - turn.start_s;
  return Printable((folder_.path() / folder_.FileName(member.id)).string()) +
         Format("  azimuth %5.1f", source.azimuth_deg) +
         (source.elevation_deg ? Format("  elevation %5.1f", *source.elevation_deg) : "") +
         Format("  sounds for %.4g s%s\n", sounding_s, member.moves ? ", and moves" : "");
}

void SeparateResult::Finish(std::span<const CastMember> cast, std::int64_t length,
                            std::span<const Warning> warnings) {
  std::vector<std::string> sources, notes;
  std::string rows;
  for (const CastMember& member : cast) {
    folder_.Close(member.id, length);
    const std::vector<Turn> turns = turns_.try_emplace(member.id, plan_).first->second.Turns(member, length);
    sources.push_back(MemberJson(member, turns));
    rows += MemberRow(member, turns);
  }
  for (const Warning& warning : warnings) {
    notes.push_back(R"({"code": )" + Quote(warning.code) + R"(, "message": )" +
                    Quote(warning.message, warning.message.size()) + "}");
    Tell(warning.code + ": " + warning.message);
  }
  const double rate_hz = plan_.config.sample_rate_hz;
  folder_.WriteIndex(
      "{\n"
      R"(  "type": "sources",)"
      "\n"
      R"(  "sample_rate": )" +
      FormatNumber(rate_hz) + ",\n" + R"(  "duration_s": )" +
      FormatNumber(static_cast<double>(length) / rate_hz) + ",\n" + R"(  "sources": )" +
      JsonItems(sources, "    ") + ",\n" + R"(  "warnings": )" + JsonItems(notes, "    ") + "\n}\n");
  const std::optional<int>& wanted = plan_.config.tuning.sources;
  if (cast.empty()) {
    Tell("No source was found, so no sound was written.");
  } else if (wanted && std::ssize(cast) < *wanted) {
    Tell(Format("Only %zu of the %d sources were found.", cast.size(), *wanted));
  }
  PrintResults(rows);
}

}  // namespace pelorus::cli
