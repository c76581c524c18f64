// pelorus/doa.h, through the shared library.
#include <gmock/gmock.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <thread>

#include "dsp/scene.h"
#include "pelorus/doa.h"
#include "tests/support/refusal.h"

namespace pelorus::doa {
namespace {

using testing::HasSubstr;

const std::vector<Vector> kSquare = {{0.05, 0, 0}, {0, 0.05, 0}, {-0.05, 0, 0}, {0, -0.05, 0}};

SceneConfig SceneOn(const std::vector<Vector>& sensors, double scale = 1) {
  SceneConfig config{.sources = {{.azimuth_deg = 60, .elevation_deg = 20}}};
  for (const auto& [x, y, z] : sensors) config.sensors.push_back(scale * Vec3{x, y, z});
  return config;
}

std::string Refusal(const auto& action) { return test::Refusal<Error>(action); }

TEST(Library, ARecordsMembersAreThoseOfItsJson) {
  std::vector<float> samples = Scene(SceneOn(kSquare)).Render(2);
  for (std::size_t i = 3; i < samples.size(); i += 4) samples[i] = 0;
  const Record record = Estimator(kSquare, 16000, {.steering = true}).Push(samples).back();
  const nlohmann::json json = nlohmann::json::parse(record.json);
  EXPECT_EQ(record.seq, 20U);
  EXPECT_NEAR(record.t_start_s, json["t_start"], 1e-6);
  EXPECT_NEAR(record.t_end_s, 2, 1e-9);
  ASSERT_EQ(record.warnings.size(), 1U);
  EXPECT_EQ(record.warnings[0].code, "dead_channel");
  EXPECT_EQ(record.warnings[0].message, json["warnings"][0]["message"]);
  EXPECT_THAT(record.warnings[0].channels, testing::ElementsAre(3));

  ASSERT_EQ(record.sources.size(), 1U);
  const Source& source = record.sources[0];
  const nlohmann::json& text = json["sources"][0];
  EXPECT_NEAR(source.azimuth_deg, 60, 2);
  for (const auto& [value, written] : std::initializer_list<std::pair<double, double>>{
           {source.id, text["id"]},
           {source.azimuth_deg, text["azimuth_deg"]},
           {source.elevation_deg.value_or(0), text["elevation_deg"]},
           {source.direction[0], text["direction"][0]},
           {source.direction[1], text["direction"][1]},
           {source.std_deg, text["std_deg"]},
           {source.confidence, text["confidence"]},
           {source.power_db, text["power_db"]},
           {source.band_hz[1], text["band_hz"][1]},
           {source.steering.frequencies_hz.at(1), text["steering"]["frequencies_hz"][1]},
           {source.steering.vectors.at(4 + 2).imag(), text["steering"]["vectors"][1][2][1]}})
    EXPECT_NEAR(value, written, 0.005 * std::abs(written) + 1e-5);
  EXPECT_FALSE(source.range_m);
}

TEST(Library, SoundLinesUpWithTheSamplesWheneverItIsTaken) {
  const std::vector<Vector> star = {{0, 0, 0}, {0.06, 0, 0}, {-0.03, 0.05, 0}, {-0.03, -0.05, 0}};
  const std::vector<float> samples = Scene(SceneOn(star)).Render(2);
  Estimator at_once(star, 16000, {.sound = true}), in_blocks(star, 16000, {.sound = true});
  at_once.Push(samples);
  at_once.Finish();
  const std::vector<Sound> whole = at_once.TakeSound();
  ASSERT_EQ(whole.size(), 1U);
  EXPECT_EQ(whole[0].first_frame + std::ssize(whole[0].samples), 32000);
  EXPECT_TRUE(at_once.TakeSound().empty());

  std::vector<float> joined;
  for (std::size_t at = 0; at <= samples.size(); at += 1000) {
    at < samples.size() ? in_blocks.Push(std::span(samples).subspan(at, 1000)) : in_blocks.Finish();
    for (const Sound& sound : in_blocks.TakeSound()) {
      EXPECT_EQ(sound.first_frame, whole[0].first_frame + std::ssize(joined));
      joined.insert(joined.end(), sound.samples.begin(), sound.samples.end());
    }
  }
  EXPECT_EQ(joined, whole[0].samples);

  double error = 0, power = 0;
  for (std::size_t i = joined.size() / 2; i < joined.size(); ++i) {
    const float middle = samples[4 * (whole[0].first_frame + i)];
    error += std::pow(joined[i] - middle, 2);
    power += std::pow(middle, 2);
  }
  EXPECT_LT(error, 0.05 * power);
}

TEST(Library, TakesComplexSamples) {
  SceneConfig config = SceneOn(kSquare, 4);
  config.sample_rate_hz = 1e6;
  config.iq = true;
  config.center_frequency_hz = 433e6;
  const std::vector<float> pairs = Scene(config).Render(0.3);
  std::vector<std::complex<float>> samples;
  for (std::size_t i = 0; i < pairs.size(); i += 2) samples.emplace_back(pairs[i], pairs[i + 1]);
  Estimator estimator("ring:4:0.2", 1e6,
                      {.iq = true, .settings = R"({"center_frequency": 433e6})", .summary = true});
  estimator.Push(samples);
  const Record summary = estimator.Summary();
  ASSERT_EQ(summary.sources.size(), 1U);
  EXPECT_NEAR(summary.sources[0].azimuth_deg, 60, 1);
  EXPECT_EQ(nlohmann::json::parse(estimator.SettingsJson())["center_frequency"], 433e6);
}

TEST(Library, EstimatorsRunOnSeveralThreadsAndCanBeMoved) {
  const std::vector<float> samples = Scene(SceneOn(kSquare)).Render(1);
  std::array<double, 3> azimuths_deg{};
  {
    std::vector<std::jthread> threads;
    for (double& azimuth_deg : azimuths_deg) {
      threads.emplace_back([&] {
        Estimator first(kSquare, 16000, {.sound = true});
        first.Push(std::span(samples).first(8000));
        Estimator second = std::move(first);
        azimuth_deg = second.Push(std::span(samples).subspan(8000)).back().sources.at(0).azimuth_deg;
      });
    }
  }
  EXPECT_NEAR(azimuths_deg[0], 60, 2);
  EXPECT_THAT(azimuths_deg, testing::Each(azimuths_deg[0]));
}

TEST(Library, MistakesAreNamedAndChangeNothing) {
  const auto made = [](const auto& array, const Options& options) {
    return Refusal([&] { const Estimator estimator(array, 16000, options); });
  };
  EXPECT_THAT(made("ring:4", {}), HasSubstr("bad_array"));
  EXPECT_THAT(made(std::vector<Vector>{{0, 0, 0}, {NAN, 0, 0}}, {}), HasSubstr("NaN"));
  EXPECT_THAT(made(std::vector<Vector>(), {}), HasSubstr("bad_array"));
  EXPECT_THAT(made(kSquare, {.channels = 6}), HasSubstr("6 channels"));
  EXPECT_THAT(made(kSquare, {.settings = R"({"ingest_port": 1})"}), HasSubstr("ingest_port"));
  EXPECT_THAT(made(kSquare, {.settings = "sources=2"}), HasSubstr("bad_setting"));
  EXPECT_THAT(made(kSquare, {.settings = R"({"calibration": "absent.json"})"}), HasSubstr("absent.json"));

  Estimator estimator(kSquare, 16000);
  const std::vector<float> interval(6400);
  EXPECT_THAT(Refusal([&] { estimator.Push(std::span(interval).first(6399)); }), HasSubstr("whole frames"));
  EXPECT_THAT(Refusal([&] { estimator.Push(std::vector<std::complex<float>>(4)); }),
              HasSubstr("Options::iq"));
  EXPECT_THAT(Refusal([&] { return estimator.Summary(); }), HasSubstr("Options::summary"));
  EXPECT_THAT(Refusal([&] { return estimator.TakeSound(); }), HasSubstr("Options::sound"));
  EXPECT_EQ(estimator.Push(interval).at(0).t_end_s, 0.1);
  estimator.Finish();
  EXPECT_TRUE(estimator.Finish().empty());
  EXPECT_THAT(Refusal([&] { estimator.Push(interval); }), HasSubstr("finished"));
}

}  // namespace
}  // namespace pelorus::doa
