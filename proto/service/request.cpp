#include "proto/service/request.h"

#include <nlohmann/json.hpp>

#include "proto/arrays/calibration_json.h"
#include "proto/json_fields.h"
#include "proto/service/opening.h"
#include "proto/service/pose_json.h"
#include "proto/service/stream_header.h"

namespace pelorus {
namespace {

constexpr char kCode[] = "bad_request";
constexpr std::size_t kMaxIdBytes = 1024;

void ReadPose(const JsonField& root, Request& request) {
  if (const auto field = root.Find("position")) request.position = PositionFromJson(*field);
  if (const auto field = root.Find("mounting")) request.mounting = MountingFromJson(*field);
  if ((request.position || request.mounting) == (request.op == Request::Op::kPose)) return;
  throw InputError(kCode, R"("op": "pose" goes with "position", "mounting" or both, as in {"op": "pose", )"
                          R"("position": [2, 0, 1], "mounting": [90]}. To read positions, set "positions".)");
}

void ReadPositions(const JsonField& field, Request& request) {
  using enum Request::Op;
  request.positions = field.Bool();
  if (!request.positions) return;
  if (request.op != kGet && request.op != kSubscribe && request.op != kUnsubscribe)
    throw InputError(kCode, R"("positions" goes with the ops get, subscribe and unsubscribe. Leave it out.)");
  if (!request.stream.empty() || request.steering || request.map || request.lifecycle) {
    throw InputError(kCode, R"("positions" come from all streams together. Leave out "stream", "steering", )"
                            R"("map" and "lifecycle", and ask for records in a request of their own.)");
  }
}

void ReadFields(const JsonField& root, Request& request) {
  if (!root.Find("op") && (root.Find("format") || root.Find("sample_rate") || root.Find("array"))) {
    throw InputError("wrong_port", "This is a stream's header, but this port takes requests.");
  }
  root.AllowOnly({"op", "stream", "steering", "map", "lifecycle", "id", "token", "calibration", "positions",
                  "position", "mounting"});
  request.op = static_cast<Request::Op>(
      root.Require("op", "\"get\"")
          .Choice({"get", "subscribe", "unsubscribe", "streams", "ping", "calibrate", "pose"}));
  if (const auto field = root.Find("stream")) request.stream = StreamNameFromJson(*field);
  if (const auto field = root.Find("steering")) request.steering = field->Bool();
  if (const auto field = root.Find("map")) request.map = field->Bool();
  if (const auto field = root.Find("lifecycle")) request.lifecycle = field->Bool();
  if (const auto field = root.Find("token")) request.token = field->String();
  if (root.json().contains("calibration") != (request.op == Request::Op::kCalibrate)) {
    throw InputError(kCode,
                     "\"calibration\" and \"op\": \"calibrate\" go together. Give the object that `pelorus "
                     "calibrate` writes, or null to remove the stream's calibration.");
  }
  if (const auto field = root.Find("calibration")) request.calibration = CalibrationFromJson(*field);
  ReadPose(root, request);
  if (const auto field = root.Find("positions")) ReadPositions(*field, request);
}

}  // namespace

Request ParseRequest(std::string_view line, int max_depth) {
  const nlohmann::json json = ParseJson(SkipPreamble(line), "the request", kCode, {.max_depth = max_depth});
  const JsonField root(json, "", kCode);
  Request request;
  if (const auto id = root.Find("id")) {
    request.id_json = id->json().dump();
    if (request.id_json.size() > kMaxIdBytes) id->Fail("at most " + std::to_string(kMaxIdBytes) + " bytes");
  }
  try {
    ReadFields(root, request);
  } catch (const InputError& error) {
    throw RequestError(error, request.id_json);
  }
  return request;
}

}  // namespace pelorus
