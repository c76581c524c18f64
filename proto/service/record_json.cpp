#include "proto/service/record_json.h"

#include <cmath>

#include "core/doa/sound_map.h"
#include "proto/arrays/array_json.h"
#include "proto/service/json_writer.h"
#include "proto/service/tuning_json.h"

namespace pelorus {
namespace {

constexpr int kHertzDigits = 10;  // A gigahertz carrier to the hertz.

void WriteSteering(const Steering& steering, JsonWriter& json) {
  const std::size_t bins = steering.frequencies_hz.size();
  const std::size_t sensors = bins ? steering.vectors.size() / bins : 0;
  json.Key("steering").Open('{');
  json.Key("frequencies_hz").Open('[');
  for (const double hz : steering.frequencies_hz) json.Digits(hz, kHertzDigits);
  json.Close(']');
  json.Key("vectors").Open('[');
  for (std::size_t bin = 0; bin < bins; ++bin) {
    json.Open('[');
    for (std::size_t sensor = 0; sensor < sensors; ++sensor) {
      json.Open('[');
      json.Fixed(steering.vectors[bin * sensors + sensor].real(), 5);
      json.Fixed(steering.vectors[bin * sensors + sensor].imag(), 5);
      json.Close(']');
    }
    json.Close(']');
  }
  json.Close(']');
  json.Close('}');
}

void WriteMap(const SoundMap& map, JsonWriter& json) {
  const MapGrid grid(map);
  json.Key("map").Open('{');
  json.Key("azimuth_deg").Open('[');
  for (int column = 0; column < grid.columns; ++column) json.Fixed(grid.AzimuthDeg(column), 1);
  json.Close(']');
  json.Key("elevation_deg").Open('[');
  for (int row = 0; row < grid.rows; ++row) json.Fixed(grid.ElevationDeg(row), 1);
  json.Close(']');
  if (map.horizon_s_per_km > 0) {
    json.Key("slowness_s_per_km").Open('[');
    for (int row = 0; row < grid.rows; ++row)
      json.Fixed(map.horizon_s_per_km * std::cos(Radians(grid.ElevationDeg(row))), 6);
    json.Close(']');
  }
  json.Key("values").Open('[');
  for (int row = 0; row < grid.rows; ++row) {
    json.Open('[');
    for (int column = 0; column < grid.columns; ++column)
      json.Fixed(map.At(DirectionFromAngles(grid.AzimuthDeg(column), grid.ElevationDeg(row))), 2);
    json.Close(']');
  }
  json.Close(']');
  json.Close('}');
}

void WriteRange(const std::optional<Range>& range, const std::optional<Pose>& pose, JsonWriter& json) {
  if (!range) {
    for (const char* key : {"range_m", "range_std_m", "position_m"}) json.Key(key).Raw("null");
    return;
  }
  json.Key("range_m").Digits(range->metres, 5);
  json.Key("range_std_m").Digits(range->std_m, 3);
  const Vec3* origin_m = pose ? std::get_if<Vec3>(&pose->position) : nullptr;
  json.Key("position_m").Vector(range->position_m + (origin_m ? *origin_m : Vec3{}), kMetreDecimals);
}

void WritePose(const Pose& pose, JsonWriter& json) {
  json.Key("pose").Open('{');
  json.Key("position").Place(pose.position);
  json.Key("mounting").Vector({pose.mounting.yaw_deg, pose.mounting.pitch_deg, pose.mounting.roll_deg}, 4);
  json.Key("centroid_m").Vector(pose.centroid_m, kMetreDecimals);
  if (pose.axis) json.Key("axis").Vector(*pose.axis, 6);
  json.Close('}');
}

void WriteSource(const Source& source, const RecordContext& context, JsonWriter& json) {
  json.Open('{');
  json.Key("id").Count(source.id);
  json.Key("azimuth_deg").Bearing(source.azimuth_deg);
  if (source.elevation_deg) {
    json.Key("elevation_deg").Fixed(*source.elevation_deg, 3);
  } else {
    json.Key("elevation_deg").Raw("null");
  }
  json.Key("direction").Vector(ReportedDirection(source), 6);
  if (source.slowness_s_per_km) {
    json.Key("slowness_s_per_km").Digits(*source.slowness_s_per_km, 4);
    json.Key("back_azimuth_deg").Bearing(90 - source.azimuth_deg);
  }
  json.Key("std_deg").Digits(source.std_deg, 3);
  WriteRange(source.range, context.pose, json);
  json.Key("confidence").Fixed(source.confidence, 3);
  json.Key("power_db").Fixed(source.power_db, 1);
  json.Key("band_hz").Open('[');
  for (const double hz : {source.band.low_hz, source.band.high_hz}) json.Digits(hz, kHertzDigits);
  json.Close(']');
  json.Key("active").Bool(source.active);
  if (context.steering) WriteSteering(source.steering, json);
  json.Close('}');
}

void WriteSolver(const SolverReport& solver, JsonWriter& json) {
  json.Key("solver").Open('{');
  json.Key("start").Text(solver.start == Start::kIdle   ? "idle"
                         : solver.start == Start::kWarm ? "warm"
                                                        : "algebraic");
  json.Key("iterations").Count(solver.iterations);
  json.Key("refit").Bool(solver.refit);
  json.Key("residual").Digits(solver.residual, 3);
  json.Key("solve_ms").Fixed(solver.solve_ms, 3);
  json.Key("skipped").Count(solver.skipped);
  json.Close('}');
}

}  // namespace

void AppendRecordLine(const Record& record, const RecordContext& context, std::string& line) {
  JsonWriter json(line);
  json.Open('{');
  json.Key("type").Text(record.summary ? "summary" : "doa");
  json.Key("stream").Text(context.stream);
  json.Key("seq").Count(record.seq);
  json.Key("t_start").Digits(record.t_start_s, kTimeDigits);
  json.Key("t_end").Digits(record.t_end_s, kTimeDigits);
  json.Key("unix_time").Fixed(context.unix_time_s, 6);
  json.Key("ambiguity").Text(ToString(record.ambiguity));
  if (context.pose) WritePose(*context.pose, json);
  json.Key("sources").Open('[');
  for (const Source& source : record.sources) WriteSource(source, context, json);
  json.Close(']');
  WriteSolver(record.solver, json);
  json.Key("levels_db").Open('[');
  for (const double level : record.levels_db) json.Fixed(level, 1);
  json.Close(']');
  json.Key("warnings").Warnings(record.warnings);
  if (context.map && record.map) WriteMap(*record.map, json);
  line += "}\n";
}

std::string RecordLine(const Record& record, const RecordContext& context) {
  std::string line;
  AppendRecordLine(record, context, line);
  return line;
}

Vec3 ReportedDirection(const Source& source) {
  return source.slowness_s_per_km ? DirectionFromAngles(source.azimuth_deg, 0) : source.direction;
}

std::string ErrorLine(std::string_view code, std::string_view message) {
  std::string line;
  JsonWriter json(line);
  json.Open('{');
  json.Key("type").Text("error");
  json.Key("code").Text(code);
  json.Key("message").Text(message);
  return line + "}\n";
}

std::string AcceptedLine(const Plan& plan, std::string_view stream, std::string_view format,
                         std::string_view pace) {
  const StreamConfig& config = plan.config;
  std::string line;
  JsonWriter json(line);
  json.Open('{');
  json.Key("type").Text("accepted");
  json.Key("stream").Text(stream);
  json.Key("format").Text(format);
  json.Key("pace").Text(pace);
  json.Key("sample_rate").Raw(FormatNumber(config.sample_rate_hz));
  json.Key("channels").Count(config.channels);
  json.Key("center_frequency").Raw(FormatNumber(config.center_frequency_hz));
  Array array = config.array;
  array.speed_mps = plan.speed_mps;
  array.channels = plan.channels;
  json.Key("array").Raw(ArrayToJson(array));
  json.Key("mounted_sensors").Open('[');
  for (const Vec3& sensor : plan.sensors) json.Raw(JsonList({sensor.x, sensor.y, sensor.z}));
  json.Close(']');
  json.Key("ambiguity").Text(ToString(plan.ambiguity));
  json.Key("refiner").Text(ToString(config.tuning.refiner));
  json.Key("engine").Text(ToString(plan.engine));
  json.Key("calibrated").Bool(config.tuning.calibration.has_value());
  json.Key("warnings").Warnings(plan.warnings);
  const bool learns = config.tuning.background && !config.tuning.background->recording;
  return line +
         TuningMembers({.band = plan.band,
                        .sources = config.tuning.sources,
                        .fft_size = plan.fft_size,
                        .hop = plan.hop,
                        .frame_snapshots = plan.frame_snapshots,
                        .rank = plan.rank,
                        .window_s = plan.window_s,
                        .interval_s = plan.interval_s,
                        .hold_s = plan.hold_s,
                        .min_confidence = config.tuning.min_confidence,
                        .masks = config.tuning.masks,
                        .mounting = config.tuning.mounting,
                        .side = config.tuning.side,
                        .calibration = std::nullopt,
                        .background = learns ? config.tuning.background : std::nullopt,
                        .position = config.tuning.position}) +
         "}\n";
}

std::string WithMember(std::string_view line, std::string_view key, std::string_view value_json) {
  std::string longer(line.substr(0, line.rfind('}')));
  AppendJsonString(key, longer.append(longer.ends_with('{') ? "" : ","));
  return longer.append(":").append(value_json).append("}\n");
}

std::string_view ToString(Ambiguity ambiguity) {
  return ambiguity == Ambiguity::kNone ? "none" : ambiguity == Ambiguity::kMirror ? "mirror" : "cone";
}

}  // namespace pelorus
