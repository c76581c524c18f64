#include "dsp/scene.h"

#include <gtest/gtest.h>

#include <numbers>

#include "core/doa/input_error.h"

namespace pelorus {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kSilent = -std::numeric_limits<double>::infinity();

// Of channel 0, from `first` to `last` in sample frames.
double LevelDb(const std::vector<float>& samples, std::size_t width, bool iq, std::size_t first,
               std::size_t last) {
  double sum = 1e-30;
  for (std::size_t i = first; i < last; ++i)
    sum += std::norm(std::complex(samples[i * width], iq ? samples[i * width + 1] : 0));
  return 10 * std::log10(sum / static_cast<double>(last - first));
}

// Sensor 1 over sensor 0 of an I/Q pair.
std::complex<double> Ratio(const std::vector<float>& samples, std::size_t frame) {
  const float* x = &samples[4 * frame];
  return std::complex<double>(x[2], x[3]) / std::complex<double>(x[0], x[1]);
}

TEST(Scene, TheNearerSensorHearsEverythingEarlier) {
  constexpr int kLead = 5;
  for (const Signal signal : {Signal::kSpeech, Signal::kNoise, Signal::kBursts}) {
    Scene scene({.sensors = {{0, 0, 0}, {0, kLead * 343.0 / 16000, 0}},
                 .sources = {{.azimuth_deg = 90, .signal = signal, .level_db = 0}},
                 .noise_db = kSilent});
    const std::vector<float> x = scene.Render(0.5);
    float worst = 0;
    for (std::size_t i = 0; i + kLead < x.size() / 2; ++i)
      worst = std::max(worst, std::abs(x[2 * i + 1] - x[2 * (i + kLead)]));
    EXPECT_LT(worst, 1e-3);
  }
}

TEST(Scene, AFractionalDelayAndAGainActOnTheAbsoluteFrequency) {
  const Vec3 sensor{0.31, -0.2, 0.1};
  const SceneSource source{
      .azimuth_deg = 200, .elevation_deg = 25, .signal = Signal::kTone, .tone_hz = 433.7e6};
  const std::complex<double> gain = std::polar(0.5, 1.0);
  Scene scene({.sensors = {{0, 0, 0}, sensor},
               .sources = {source},
               .sample_rate_hz = 1e6,
               .iq = true,
               .center_frequency_hz = 434e6,
               .gains = {1, gain},
               .noise_db = kSilent});
  const std::vector<float> x = scene.Render(0.01);
  const std::complex<double> expected =
      gain * std::polar(1.0, 2 * kPi * 433.7e6 * Dot(sensor, source.DirectionAt(0)) / kSpeedOfLightMps);
  for (std::size_t i = 2000; i < 10000; i += 97) {
    ASSERT_LT(std::abs(Ratio(x, i) - expected), 1e-4);
    const std::complex<float> step =
        std::complex(x[4 * i], x[4 * i + 1]) / std::complex(x[4 * i - 4], x[4 * i - 3]);
    ASSERT_NEAR(std::arg(step), 2 * kPi * -0.3, 1e-4);
  }
}

TEST(Scene, AMovingSourceIsWhereTheTruthSays) {
  Scene scene(
      {.sensors = {{0, 0, 0}, {0.4, 0, 0}},
       .sources = {{.azimuth_deg = 30, .signal = Signal::kTone, .tone_hz = 3e8, .azimuth_deg_per_s = 60}},
       .iq = true,
       .center_frequency_hz = 3e8,
       .noise_db = kSilent});
  const std::vector<float> x = scene.Render(2);
  for (std::size_t i = 2000; i < 32000; i += 1001) {
    const double cosine = scene.TruthAt(static_cast<double>(i) / 16000).at(0).x;
    ASSERT_NEAR(std::arg(Ratio(x, i)), 2 * kPi * 3e8 * 0.4 * cosine / kSpeedOfLightMps, 0.015);
  }
}

TEST(Scene, SourcesHaveTheirLevelWhileTheyAreOn) {
  for (const bool iq : {false, true}) {
    for (const Signal signal : {Signal::kSpeech, Signal::kNoise, Signal::kBursts, Signal::kTone}) {
      SCOPED_TRACE(testing::Message() << "iq " << iq << ", signal " << static_cast<int>(signal));
      SceneSource source{.signal = signal, .level_db = -20, .start_s = 1, .stop_s = 9};
      if (signal == Signal::kNoise) source.band = Band{2000, 3000};
      Scene scene({.sensors = {{}}, .sources = {source}, .iq = iq, .noise_db = -60});
      const std::vector<float> x = scene.Render(10);
      EXPECT_NEAR(LevelDb(x, 1 + iq, iq, 0, 15000), -60, 0.2);
      EXPECT_NEAR(LevelDb(x, 1 + iq, iq, 16000, 144000), -20, 1.2);
      EXPECT_NEAR(LevelDb(x, 1 + iq, iq, 145000, 160000), -60, 0.2);
      EXPECT_TRUE(scene.TruthAt(9.5).empty());
    }
  }
}

TEST(Scene, TheSamplesDependOnTheSeedAlone) {
  SceneConfig config{.sensors = {{0, 0, 0}, {0.1, 0, 0}, {0, 0.1, 0}},
                     .sources = {{.azimuth_deg_per_s = 10}, {}}};
  const std::vector<float> whole = Scene(config).Render(0.35);
  std::vector<float> pieces(whole.size());
  Scene scene(config);
  for (std::size_t at = 0; at < pieces.size(); at += 7) scene.Fill(std::span(pieces).subspan(at, 7));
  EXPECT_EQ(pieces, whole);
  config.seed = 2;
  EXPECT_NE(Scene(config).Render(0.35), whole);
}

TEST(Scene, RefusesWhatItCannotRender) {
  EXPECT_THROW(Scene({.sensors = {{}}, .sources = {{.signal = Signal::kTone, .tone_hz = 9000}}}), InputError);
  EXPECT_THROW(Scene({.sensors = {{}, {32000, 0, 0}}}), InputError);
  EXPECT_THROW(Scene({.sensors = {{}}, .gains = {1, 1}}), InputError);
}

}  // namespace
}  // namespace pelorus
