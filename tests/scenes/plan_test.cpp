// Rates, spans and lengths far from the usual ones.
#include <gmock/gmock.h>

#include <random>

#include "server/pipeline/pipeline.h"
#include "tests/scenes/listening/listening.h"

namespace pelorus::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr double kAzimuthDeg = 75;

SceneConfig OneSource(double rate_hz, Signal signal = Signal::kSpeech) {
  return {
      .sensors = Sensors("ring:4:0.032"), .sources = {{kAzimuthDeg, 20, signal}}, .sample_rate_hz = rate_hz};
}

Tuning OneExpected() {
  Tuning tuning;
  tuning.sources = 1;
  return tuning;
}

// Four channels, by linear interpolation or by holding, and rounded to 16 bits.
std::vector<float> Upsampled(const std::vector<float>& samples, double ratio, bool linear) {
  std::vector<float> result;
  for (int n = 0; 4 * (n / ratio + 2) < static_cast<double>(samples.size()); ++n) {
    const auto before = static_cast<std::size_t>(n / ratio);
    const auto part = static_cast<float>(linear ? n / ratio - static_cast<double>(before) : 0);
    for (std::size_t i = 4 * before; i < 4 * before + 4; ++i)
      result.push_back(std::round(32768 * std::lerp(samples[i], samples[i + 4], part)) / 32768);
  }
  return result;
}

TEST(Rates, OneTalkerIsOneSource) {
  for (const double rate_hz : {8000, 44100, 250000, 384000}) {
    const Heard heard = Listen(OneSource(rate_hz), 1);
    EXPECT_EQ(heard.records.size(), 10U);
    EXPECT_LT(WorstAzimuthErrorDeg(heard.records.back(), {kAzimuthDeg}), 2) << rate_hz;
    EXPECT_THAT(WarningCodes(heard.summary), IsEmpty()) << rate_hz;
  }
}

TEST(Rates, TheImagesOfUpsampledAudioAreLeftOut) {
  for (const auto& [from_hz, to_hz] : {std::pair(8000.0, 48000.0),
                                       {11025, 44100},
                                       {16000, 44100},
                                       {16000, 48000},
                                       {22050, 48000},
                                       {24000, 96000}}) {
    for (const bool linear : {true, false}) {
      SCOPED_TRACE(testing::Message() << from_hz << ' ' << to_hz << ' ' << linear);
      Scene scene(OneSource(from_hz));
      StreamConfig stream = scene.Stream();
      stream.sample_rate_hz = to_hz;
      const Heard heard = Listen(stream, Upsampled(scene.Render(1.5), to_hz / from_hz, linear));
      for (const Record& record : {heard.At(1), heard.summary}) {
        ASSERT_LT(WorstAzimuthErrorDeg(record, {kAzimuthDeg}), linear ? 2 : 4);  // Holding jitters.
        EXPECT_THAT(WarningCodes(record), IsEmpty());
      }
      if (!linear && std::fmod(to_hz, from_hz) != 0) continue;  // Its jitter can hide the images.
      EXPECT_LT(heard.At(1).sources[0].steering.frequencies_hz.back(), from_hz / 2);
    }
  }
}

TEST(Rates, TrueHighFrequenciesAreKept) {
  SceneConfig harmonics = OneSource(48000);
  harmonics.sources.clear();
  for (int k = 1; k <= 14; ++k)
    harmonics.sources.push_back({kAzimuthDeg, 20, Signal::kTone, -35, {}, 1000.0 * k});
  for (const SceneConfig& scene :
       {OneSource(48000, Signal::kNoise), OneSource(48000, Signal::kBursts), harmonics}) {
    const Record record = Listen(scene, 1.5, OneExpected()).records.back();
    ASSERT_EQ(record.sources.size(), 1U);
    EXPECT_GT(record.sources[0].steering.frequencies_hz.back(), 13000);
  }
}

TEST(Rates, ATrainOfPulsesIsNotTakenForImages) {
  StreamConfig stream = Scene({.sensors = Sensors("line:2:0.058"), .sample_rate_hz = 48000}).Stream();
  stream.tuning = OneExpected();
  for (const std::size_t period : {480, 441}) {
    std::vector<float> samples =
        Scene({.sensors = stream.array.sensors, .sample_rate_hz = 48000, .noise_db = -80}).Render(1.5);
    // The second sensor is 1 / 8000 s behind, so the phases mirror about 4 kHz as well.
    for (std::size_t n = 0; 2 * (n + period) < samples.size(); n += period) {
      samples[2 * n] += 0.5F;
      samples[2 * (n + 6) + 1] += 0.5F;
    }
    const Record record = Listen(stream, samples).records.back();
    ASSERT_EQ(record.sources.size(), 1U);
    EXPECT_GT(record.sources[0].steering.frequencies_hz.back(), 11000) << period;
  }
}

TEST(Spans, AWindowOrAnIntervalAloneIsEnough) {
  struct Case {
    std::optional<double> window_s;
    std::optional<double> interval_s;
    std::size_t records;
  };
  for (const Case& each :
       {Case{20, {}, 20}, {0.05, {}, 40}, {{}, 0.01, 200}, {{}, 0.001, 2000}, {{}, 5, 1}}) {
    SCOPED_TRACE(each.records);
    Tuning tuning;
    tuning.window_s = each.window_s;
    tuning.interval_s = each.interval_s;
    const Heard heard = Listen(OneSource(16000), 2, tuning);
    EXPECT_EQ(heard.records.size(), each.records);
    EXPECT_LT(WorstAzimuthErrorDeg(heard.records.back(), {kAzimuthDeg}), 2);
    EXPECT_THAT(WarningCodes(heard.summary), IsEmpty());
  }
}

TEST(ShortInputs, AreSolvedWithWhatThereIs) {
  const SceneConfig beacon{.sensors = Sensors("ring:12:0.1"),
                           .sources = {{kAzimuthDeg, 20, Signal::kTone, -26, {}, 2.44e9 + 3000}},
                           .sample_rate_hz = 31250,
                           .iq = true,
                           .center_frequency_hz = 2.44e9};
  const SceneConfig quake{.sensors = Sensors("ring:13:10000"),
                          .sources = {{kAzimuthDeg, 50, Signal::kNoise, -26, Band{0.5, 2}}},
                          .sample_rate_hz = 20,
                          .speed_mps = 6000};
  for (const auto& [scene, duration_s] : {std::pair(OneSource(16000, Signal::kNoise), 0.02),
                                          {OneSource(48000, Signal::kNoise), 0.02},
                                          {beacon, 0.014},
                                          {quake, 45}}) {
    SCOPED_TRACE(scene.sample_rate_hz);
    Tuning tuning = OneExpected();
    tuning.band = scene.sources[0].band;
    const Heard heard = Listen(scene, duration_s, tuning);
    EXPECT_EQ(heard.records.back().seq, heard.records.size());
    for (const Record& record : {heard.records.back(), heard.summary}) {
      EXPECT_LT(WorstAzimuthErrorDeg(record, {kAzimuthDeg}), 3);
      EXPECT_NEAR(record.t_end_s, duration_s, 1e-4);
      EXPECT_THAT(WarningCodes(record), IsEmpty());
    }
  }
}

TEST(ShortInputs, AreSolvedAtTheLivePaceAfterTheQueuedIntervals) {
  Scene scene(OneSource(16000, Signal::kNoise));
  StreamConfig stream = scene.Stream();
  stream.tuning = OneExpected();
  stream.tuning.interval_s = 0.01;
  Pipeline pipeline(MakePlan(stream), Pace::kLive);
  ASSERT_GT(pipeline.Push(scene.Render(0.035)), 0U);
  pipeline.Finish();
  EXPECT_EQ(pipeline.Solve()->seq, 3U);
  ASSERT_TRUE(pipeline.HasWork());
  const Record last = *pipeline.Solve();
  EXPECT_EQ(last.seq, 4U);
  EXPECT_EQ(last.solver.skipped, 2U);
  EXPECT_LT(WorstAzimuthErrorDeg(last, {kAzimuthDeg}), 3);
  EXPECT_FALSE(pipeline.HasWork());
  EXPECT_EQ(pipeline.Solve(), nullptr);
}

TEST(ShortInputs, ThatCannotBeSolvedSaySo) {
  const Heard heard = Listen(OneSource(16000, Signal::kNoise), 0.001);
  for (const Record& record : {heard.records.back(), heard.summary}) {
    ASSERT_THAT(WarningCodes(record), ElementsAre("too_short"));
    EXPECT_THAT(record.warnings[0].message, AllOf(HasSubstr("16 samples"), HasSubstr("fft_size")));
  }
  EXPECT_THAT(WarningCodes(Listen(OneSource(16000), 0).summary), ElementsAre("too_short"));
}

TEST(Bands, AStrongSignalOutsideIsNamed) {
  struct Case {
    double rate_hz;
    double tone_hz;
    std::optional<Band> band;
    const char* named;
  };
  for (const Case& each : {Case{16000, 100, {}, "near 94 Hz"},
                           {192000, 40000, {}, "near 40000 Hz"},
                           {16000, 5000, Band{500, 2000}, "near 5000 Hz"}}) {
    SceneConfig scene = OneSource(each.rate_hz, Signal::kTone);
    scene.sources[0].tone_hz = each.tone_hz;
    Tuning tuning;
    tuning.band = each.band;
    const Heard heard = Listen(scene, 1, tuning);
    for (const Record& record : {heard.records.back(), heard.summary}) {
      ASSERT_THAT(WarningCodes(record), ElementsAre("out_of_band")) << each.tone_hz;
      EXPECT_THAT(record.warnings[0].message, AllOf(HasSubstr(each.named), HasSubstr("set band")));
    }
  }
}

TEST(Bands, AChosenBandWithASourceInItIsRight) {
  SceneConfig scene = OneSource(16000, Signal::kNoise);
  scene.sources[0].level_db = -40;
  scene.sources.push_back({200, 0, Signal::kTone, -10, {}, 5000});
  Tuning tuning;
  tuning.band = Band{500, 2000};
  const Record summary = Listen(scene, 1.5, tuning).summary;
  EXPECT_LT(WorstAzimuthErrorDeg(summary, {kAzimuthDeg}), 2);
  EXPECT_THAT(WarningCodes(summary), IsEmpty());
}

TEST(Bands, RumbleAndAnOffsetAreNoSignal) {
  Scene scene({.sensors = Sensors("ring:4:0.032"), .noise_db = -80});
  std::vector<float> samples = scene.Render(5);
  std::mt19937 random(1);
  for (int channel = 0; channel < 4; ++channel) {
    float once = 0;
    float twice = 0;  // Noise that falls by 12 dB an octave from 50 Hz.
    ChangeChannel(samples, 4, channel, [&](float x, const float*) {
      once += 0.02F * (std::normal_distribution<float>()(random) - once);
      twice += 0.02F * (once - twice);
      return x + 0.3F * twice + 0.1F;
    });
  }
  EXPECT_THAT(WarningCodes(Listen(scene.Stream(), samples).summary), IsEmpty());
}

}  // namespace
}  // namespace pelorus::test
