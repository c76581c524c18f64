#include "server/net/messages.h"

#include <cmath>

#include "proto/service/record_json.h"
#include "proto/text.h"

namespace pelorus::net {
namespace {

// The members of the line that accepted the stream, and how it has fared since.
std::string StatusJson(const StreamStatus& status) {
  StreamInfo info = *status.info;
  info.plan.config.tuning.calibration = status.calibrated ? std::optional(Calibration{}) : std::nullopt;
  const Placement placement = info.placement->Get();
  Tuning& tuning = info.plan.config.tuning;
  tuning.mounting = placement.mounting();
  if (const std::optional<Pose> pose = placement.pose()) tuning.position = pose->position;
  if (tuning.side) tuning.side = placement.FromPlanFrame(*tuning.side);
  for (Vec3& sensor : info.plan.sensors) sensor = placement.FromPlanFrame(sensor);
  const std::string accepted = AcceptedLine(info);
  std::string json = "{" + accepted.substr(accepted.find(',') + 1);  // All but the type, which comes first.
  const auto turned = [&](const Vec3& planned) {
    const Vec3 now = placement.FromPlanFrame(planned);
    return JsonList({now.x, now.y, now.z});
  };
  if (const auto broadside = info.plan.response->geometry().Broadside())
    json = WithMember(json, "broadside", turned(*broadside));
  if (!tuning.masks.empty())
    json = WithMember(json, "mask_axes",
                      "[" + turned({1, 0, 0}) + "," + turned({0, 1, 0}) + "," + turned({0, 0, 1}) + "]");
  json = WithMember(json, "state", status.end ? "\"ended\"" : "\"running\"");
  if (status.end) json = WithMember(json, "end", Quote(ToString(*status.end)));
  json = WithMember(json, "started_unix_time", FormatNumber(status.info->started_unix_time));
  json = WithMember(json, "samples", std::to_string(status.samples));
  json = WithMember(json, "records", std::to_string(status.records));
  json = WithMember(json, "skipped", std::to_string(status.skipped));
  if (!status.end) json = WithMember(json, "silent_s", FormatNumber(std::round(status.silent_s * 10) / 10));
  json.pop_back();
  return json;
}

}  // namespace

std::string NoticeJson(std::string_view type, std::string_view stream) {
  std::string json = "{\"type\":";
  AppendJsonString(type, json);
  if (!stream.empty()) AppendJsonString(stream, json.append(",\"stream\":"));
  return json + "}";
}

std::string LifecycleJson(const StreamEvent& event) {
  if (event.kind == StreamEvent::Kind::kStarted) return NoticeJson("started", event.stream->name);
  std::string json = NoticeJson("ended", event.stream->name);
  return json.insert(json.size() - 1, R"(,"end":)" + Quote(ToString(event.end)));
}

std::string DroppedJson(std::uint64_t records) {
  return R"({"type":"dropped","records":)" + std::to_string(records) + "}";
}

std::string AcceptedLine(const StreamInfo& stream) {
  return pelorus::AcceptedLine(stream.plan, stream.name, stream.format,
                               stream.pace == Pace::kExact ? "exact" : "live");
}

std::string StreamsLine(const std::vector<StreamStatus>& streams, const Ports& ports) {
  std::string line = R"({"type":"streams","streams":[)";
  for (const StreamStatus& status : streams)
    line.append(line.ends_with('[') ? "" : ",").append(StatusJson(status));
  return line + R"(],"ingest_port":)" + std::to_string(ports.ingest) + R"(,"results_port":)" +
         std::to_string(ports.results) + "}\n";
}

}  // namespace pelorus::net
