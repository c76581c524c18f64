#include "server/net/history.h"

#include <algorithm>

#include "proto/service/json_writer.h"

namespace pelorus::net {
namespace {

constexpr std::uint64_t kStrideRecords = 3;
constexpr std::size_t kMostMoments = 100;

}  // namespace

void History::Add(const Record& record) {
  const std::lock_guard lock(mutex_);
  if (!moments_.empty() && record.seq < moments_.back().seq + kStrideRecords) return;
  if (moments_.size() < kMostMoments) {
    moments_.reserve(kMostMoments);
    moments_.emplace_back();
  } else {
    // The oldest gives its memory to the newest.
    std::rotate(moments_.begin(), moments_.begin() + 1, moments_.end());
  }
  Moment& moment = moments_.back();
  moment.seq = record.seq;
  moment.t_end_s = record.t_end_s;
  moment.marks.clear();
  moment.marks.reserve(record.sources.size());
  for (const Source& source : record.sources) {
    moment.marks.push_back({static_cast<std::uint32_t>(source.id), static_cast<float>(source.azimuth_deg),
                            static_cast<float>(source.elevation_deg.value_or(0)),
                            source.elevation_deg.has_value(), source.active});
  }
}

std::string History::Line(const std::string& stream) const {
  std::string line;
  JsonWriter json(line);
  json.Open('{');
  json.Key("type").Text("history");
  json.Key("stream").Text(stream);
  json.Key("records").Open('[');
  const std::lock_guard lock(mutex_);
  for (const Moment& moment : moments_) {
    json.Open('{');
    json.Key("seq").Count(moment.seq);
    json.Key("t_end").Digits(moment.t_end_s, kTimeDigits);
    json.Key("sources").Open('[');
    for (const Mark& mark : moment.marks) {
      json.Open('{');
      json.Key("id").Count(mark.id);
      json.Key("azimuth_deg").Bearing(mark.azimuth_deg);
      json.Key("elevation_deg");
      mark.has_elevation ? json.Fixed(mark.elevation_deg, 3) : json.Raw("null");
      json.Key("active").Bool(mark.active);
      json.Close('}');
    }
    json.Close(']');
    json.Close('}');
  }
  return line + "]}\n";
}

}  // namespace pelorus::net
