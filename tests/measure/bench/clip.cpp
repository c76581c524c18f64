#include "tests/measure/bench/clip.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <stdexcept>

#include "proto/arrays/presets.h"

namespace pelorus::bench {
namespace {

constexpr double kFoundDeg = 15;

}  // namespace

Clip::Clip(const SceneConfig& scene, double duration_s)
    : scene_(scene), format_(*FindSampleFormat(scene.iq ? "cf32le" : "s16le")), duration_s_(duration_s) {
  Scene simulator(scene);
  stream_ = simulator.Stream();
  samples_ = simulator.Render(duration_s);
  EncodeSamples(format_, samples_, bytes_);
}

std::size_t Clip::FloatsIn(double length_s) const {
  return std::llround(length_s * stream_.sample_rate_hz) * format_.FloatsPerFrame(stream_.channels);
}

std::span<const float> Clip::Samples(double from_s, double length_s) const {
  const std::size_t first = FloatsIn(from_s) % samples_.size();
  if (first + FloatsIn(length_s) > samples_.size()) throw std::logic_error("a span runs over a clip's end");
  return std::span(samples_).subspan(first, FloatsIn(length_s));
}

std::string_view Clip::Bytes(double from_s, double length_s) const {
  const std::span<const float> samples = Samples(from_s, length_s);
  return std::string_view(bytes_).substr((samples.data() - samples_.data()) * format_.bytes,
                                         samples.size() * format_.bytes);
}

void Clip::CheckRecords(std::span<const std::string> records) const {
  constexpr std::size_t kMostChecked = 50;
  int checked = 0;
  int right = 0;
  for (std::size_t i = 0; i < records.size(); i += records.size() / kMostChecked + 1, ++checked) {
    const auto record = nlohmann::json::parse(records[i]);
    const double time_s = std::fmod(record.at("t_end").get<double>(), duration_s_);
    right += scene_.sources.empty() && record.at("sources").empty();
    right += std::ranges::any_of(record.at("sources"), [&](const nlohmann::json& source) {
      return std::ranges::any_of(scene_.sources, [&](const SceneSource& truth) {
        const double error_deg =
            source.at("azimuth_deg").get<double>() - AzimuthDeg(truth.DirectionAt(time_s));
        return std::abs(std::remainder(error_deg, 360)) < kFoundDeg;
      });
    });
  }
  if (2 * right > checked) return;
  throw std::runtime_error("only " + std::to_string(right) + " of " + std::to_string(checked) +
                           " records checked have a source of the scene");
}

SceneConfig TalkersScene(int microphones) {
  const char* ring = microphones == 4 ? "ring:4:0.032" : microphones == 8 ? "ring:8:0.05" : "ring:16:0.1";
  return {.sensors = NamedArray(ring).sensors,
          .sources = {{.azimuth_deg = 40, .elevation_deg = 20},
                      {.azimuth_deg = 140, .elevation_deg = 30, .azimuth_deg_per_s = 5}},
          .room = Room{.t60_s = 0.3},
          .diffuse = DiffuseNoise{.level_db = -46, .colour = {.low_hz = 50, .high_hz = 500}}};
}

Clip Talkers(int microphones, double duration_s) { return {TalkersScene(microphones), duration_s}; }

Clip Radio(double duration_s) {
  return {{.sensors = NamedArray("ring:5:0.25").sensors,
           .sources = {{.azimuth_deg = 70, .signal = Signal::kNoise},
                       {.azimuth_deg = 200, .signal = Signal::kBursts}},
           .sample_rate_hz = 2.4e6,
           .iq = true,
           .center_frequency_hz = 433.92e6},
          duration_s};
}

}  // namespace pelorus::bench
