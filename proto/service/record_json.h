// What Pelorus writes: each is one JSON object, and ends with a line feed.
#pragma once

#include <string>
#include <string_view>

#include "core/doa/plan.h"
#include "core/doa/record.h"
#include "core/positions/pose.h"

namespace pelorus {

struct RecordContext {
  std::string_view stream;
  double unix_time_s = 0;
  bool steering = false;  // Adds each source's measured vectors.
  std::optional<Pose> pose = {};
  bool map = false;  // Adds the record's map, if it has one.
};

// Appends to `line`, so that a caller who keeps the string does not allocate.
void AppendRecordLine(const Record& record, const RecordContext& context, std::string& line);
std::string RecordLine(const Record& record, const RecordContext& context);

// If the speed is unknown, so is the elevation, and this is level.
Vec3 ReportedDirection(const Source& source);

std::string ErrorLine(std::string_view code, std::string_view message);

// {"type": "accepted", "stream", "format", "pace", "sample_rate", "channels", "array", "band", ...}: the
// settings in force, under the keys that set them.
std::string AcceptedLine(const Plan& plan, std::string_view stream, std::string_view format,
                         std::string_view pace);

// Adds a member to one of these lines, as when echoing a request's id. `value_json` must be valid JSON.
std::string WithMember(std::string_view line, std::string_view key, std::string_view value_json);

std::string_view ToString(Ambiguity ambiguity);

}  // namespace pelorus
