// What a source's steering vectors, std_deg, confidence, power_db and band_hz mean.
#include <gmock/gmock.h>

#include <algorithm>
#include <random>
#include <utility>

#include "tests/scenes/listening/listening.h"

namespace pelorus::test {
namespace {

// The median over a source's bins of the squared cosine between its vector and gains times a plane wave.
double MedianMatch(const Source& source, const SceneConfig& scene, const Vec3& direction, bool with_gains) {
  const std::size_t sensors = scene.sensors.size();
  std::vector<double> matches;
  for (std::size_t bin = 0; bin < source.steering.frequencies_hz.size(); ++bin) {
    const double wavenumber = 2 * std::numbers::pi * source.steering.frequencies_hz[bin] / kSpeedOfSoundMps;
    std::complex<double> overlap;
    double square_norm = 0;
    for (std::size_t i = 0; i < sensors; ++i) {
      const std::complex<double> response = (with_gains ? scene.gains[i] : 1.0) *
                                            std::polar(1.0, wavenumber * Dot(scene.sensors[i], direction));
      overlap += std::conj(response) * std::complex<double>(source.steering.vectors[bin * sensors + i]);
      square_norm += std::norm(response);
    }
    matches.push_back(std::norm(overlap) / square_norm);
  }
  std::sort(matches.begin(), matches.end());
  return matches.at(matches.size() / 2);
}

TEST(Figures, SteeringVectorsFollowTheTrueResponseNotTheNominalOne) {
  const SceneConfig scene{.sensors = Sensors("ring:4:0.046"),
                          .sources = {{40, 20, Signal::kBursts}, {170, 20, Signal::kBursts}},
                          .gains = {1.0, std::polar(1.6, 0.25), std::polar(0.6, -0.2), std::polar(1.2, 0.1)}};
  const Heard heard = Listen(scene, 2);
  for (const Record& record : {heard.records.back(), heard.summary}) {
    ASSERT_EQ(record.sources.size(), 2U);
    for (const SceneSource& truth : scene.sources) {
      const Source& source = *Nearest(record, truth.DirectionAt(0));
      EXPECT_GT(source.steering.frequencies_hz.size(), 100U);
      EXPECT_GT(MedianMatch(source, scene, truth.DirectionAt(0), true), 0.97);
      EXPECT_LT(MedianMatch(source, scene, truth.DirectionAt(0), false), 0.92);
      for (auto vector = source.steering.vectors.begin(); vector != source.steering.vectors.end();
           vector += 4) {
        EXPECT_NEAR(std::norm(vector[0]) + std::norm(vector[1]) + std::norm(vector[2]) + std::norm(vector[3]),
                    1, 1e-4);
        EXPECT_EQ(std::arg(vector[0]), 0);
      }
    }
  }
}

TEST(Figures, MostErrorsButNotAllAreWithinTwiceStd) {
  const std::vector<std::vector<Vec3>> arrays = {Sensors("ring:4:0.032"), Sensors("ring:6:0.046"),
                                                 Tetrahedron(), Sensors("ring:3:0.04")};
  std::mt19937 random(5);
  const auto uniform = [&](double most) {
    return most * static_cast<double>(random()) / std::mt19937::max();
  };
  double within = 0;
  double count = 0;
  for (std::uint64_t draw = 0; draw < 36; ++draw) {
    SceneConfig scene{.sensors = arrays[draw % 4], .noise_db = -56 + uniform(30), .seed = draw};
    scene.errors = {
        .position_m = uniform(0.0007), .speed = uniform(0.03) - 0.015, .gain_db = 0.7, .delay_s = 2e-6};
    const double first_deg = uniform(360);
    for (std::uint64_t i = 0; i <= draw % 3; ++i) {
      scene.sources.push_back({first_deg + 110.0 * static_cast<double>(i) + uniform(40), uniform(60),
                               static_cast<Signal>(draw / 12)});
    }
    for (const Record& record : Listen(scene, 1.5).records) {
      for (const SceneSource& truth : scene.sources) {
        const Source* source = Nearest(record, truth.DirectionAt(0));
        const double error_deg = source ? AngleBetweenDeg(source->direction, truth.DirectionAt(0)) : 180;
        if (error_deg > 40) continue;  // Not found yet, which is no error of direction.
        within += error_deg < 2 * source->std_deg ? 1 : 0;
        ++count;
      }
    }
  }
  EXPECT_GT(count, 900);
  EXPECT_THAT(within / count, testing::AllOf(testing::Ge(0.90), testing::Le(0.99)));
  RecordProperty("share_within", std::to_string(within / count));
}

TEST(Figures, ErrorAndStdGrowTogetherAsTheArrayShrinks) {
  double last_error_deg = 0;
  double last_std_deg = 0;
  for (const char* array : {"ring:4:0.1", "ring:4:0.04", "ring:4:0.015"}) {
    double error_deg = 0;
    double std_deg = 0;
    for (const std::uint64_t seed : {1, 2, 3}) {
      const SceneConfig scene{
          .sensors = Sensors(array), .sources = {{70, 40, Signal::kBursts}}, .noise_db = -28, .seed = seed};
      const Heard heard = Listen(scene, 3);
      for (const Record& record : std::span(heard.records).subspan(10)) {
        ASSERT_EQ(record.sources.size(), 1U);
        error_deg += AngleBetweenDeg(record.sources[0].direction, DirectionFromAngles(70, 40));
        std_deg += record.sources[0].std_deg;
      }
    }
    EXPECT_GT(error_deg, std::exchange(last_error_deg, error_deg)) << array;
    EXPECT_GT(std_deg, std::exchange(last_std_deg, std_deg)) << array;
  }
}

TEST(Figures, PowerAndBandAreThoseOfEachSource) {
  const SceneConfig noises{.sensors = Sensors("ring:6:0.046"),
                           .sources = {{40, 20, Signal::kNoise, -20, Band{800, 2500}},
                                       {200, 20, Signal::kNoise, -32, Band{4000, 6000}}}};
  const SceneConfig tone{.sensors = noises.sensors,
                         .sources = {{40, 20, Signal::kTone, -23, Band{1000, 1000}}}};
  for (const SceneConfig& scene : {noises, tone}) {
    const Heard heard = Listen(scene, 2);
    for (const Record& record : {heard.records.back(), heard.summary}) {
      ASSERT_EQ(record.sources.size(), scene.sources.size());
      for (const SceneSource& truth : scene.sources) {
        const Source& source = *Nearest(record, truth.DirectionAt(0));
        EXPECT_NEAR(source.power_db, truth.level_db, 1);
        EXPECT_NEAR(source.band.low_hz, truth.band->low_hz, 120);
        EXPECT_NEAR(source.band.high_hz, truth.band->high_hz, 120);
      }
    }
  }
}

TEST(Figures, ConfidenceSetsTrueSourcesApartFromOnesThatACountForces) {
  Tuning tuning;
  tuning.sources = 3;
  const SceneConfig scene{
      .sensors = Sensors("ring:4:0.032"), .sources = {{40, 20}, {200, 20}}, .noise_db = -40, .room = Room{}};
  Record record = Listen(scene, 2, tuning).summary;
  ASSERT_EQ(record.sources.size(), 3U);
  EXPECT_LE(record.sources[0].confidence, 1);
  EXPECT_GT(record.sources[1].confidence, 0.9);
  EXPECT_LT(record.sources[2].confidence, 0.3);
  record.sources.pop_back();
  EXPECT_LT(WorstAzimuthErrorDeg(record, {40, 200}), 5);
}

TEST(Figures, ConfidenceFallsAsASourceSinksIntoTheNoise) {
  Tuning tuning;
  tuning.sources = 1;
  double last = 1;
  for (const double level_db : {-30, -61}) {
    const Record record =
        Listen({.sensors = Sensors("ring:4:0.032"), .sources = {{40, 20, Signal::kNoise, level_db}}}, 2,
               tuning)
            .records.back();
    ASSERT_EQ(record.sources.size(), 1U) << level_db;
    EXPECT_LT(record.sources[0].confidence, std::exchange(last, record.sources[0].confidence));
  }
}

}  // namespace
}  // namespace pelorus::test
