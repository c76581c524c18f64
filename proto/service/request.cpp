#include "proto/service/request.h"

#include <nlohmann/json.hpp>

#include "proto/arrays/calibration_json.h"
#include "proto/json_fields.h"
#include "proto/service/opening.h"
#include "proto/service/stream_header.h"

namespace pelorus {
namespace {

constexpr char kCode[] = "bad_request";
constexpr std::size_t kMaxIdBytes = 1024;

void ReadFields(const JsonField& root, Request& request) {
  if (!root.Find("op") && (root.Find("format") || root.Find("sample_rate") || root.Find("array"))) {
    throw InputError("wrong_port", "This is a stream's header, but this port takes requests.");
  }
  root.AllowOnly({"op", "stream", "steering", "lifecycle", "id", "token", "calibration"});
  request.op = static_cast<Request::Op>(
      root.Require("op", "\"get\"")
          .Choice({"get", "subscribe", "unsubscribe", "streams", "ping", "calibrate"}));
  if (const auto field = root.Find("stream")) request.stream = StreamNameFromJson(*field);
  if (const auto field = root.Find("steering")) request.steering = field->Bool();
  if (const auto field = root.Find("lifecycle")) request.lifecycle = field->Bool();
  if (const auto field = root.Find("token")) request.token = field->String();
  if (root.json().contains("calibration") != (request.op == Request::Op::kCalibrate)) {
    throw InputError(kCode,
                     "\"calibration\" and \"op\": \"calibrate\" go together. Give the object that `pelorus "
                     "calibrate` writes, or null to remove the stream's calibration.");
  }
  if (const auto field = root.Find("calibration")) request.calibration = CalibrationFromJson(*field);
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
