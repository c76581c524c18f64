// Faulty rigs: each is named, and the directions are right where they can be.
#include <gmock/gmock.h>

#include <algorithm>
#include <limits>

#include "tests/scenes/listening/listening.h"

namespace pelorus::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr double kAzimuthDeg = 75;

// Two seconds of one talker, to be spoilt.
struct Rig {
  explicit Rig(std::vector<Vec3> sensors)
      : Rig(SceneConfig{.sensors = std::move(sensors), .sources = {{kAzimuthDeg, 20}}}, 2) {}
  Rig(const SceneConfig& config, double duration_s)
      : stream(Scene(config).Stream()), samples(Scene(config).Render(duration_s)) {}

  // Channel i gets what channel order[i] had.
  void Reorder(const std::vector<int>& order) {
    const std::vector<float> before = samples;
    const std::size_t parts = stream.iq ? 2 : 1;
    for (std::size_t i = 0; i < samples.size(); ++i) {
      const std::size_t channel = i / parts % order.size();
      samples[i] = before[i - channel * parts + order[channel] * parts];
    }
  }

  [[nodiscard]] Heard Hear() const { return Listen(stream, samples); }

  StreamConfig stream;
  std::vector<float> samples;
};

void ExpectNamedAndOvercome(const Rig& rig, const char* code, const std::vector<int>& channels) {
  const Heard heard = rig.Hear();
  for (const Record& record : {heard.records.back(), heard.summary}) {
    ASSERT_THAT(WarningCodes(record), ElementsAre(code));
    EXPECT_EQ(record.warnings[0].channels, channels);
    EXPECT_THAT(record.warnings[0].message, HasSubstr(std::to_string(channels.back())));
    EXPECT_LT(WorstAzimuthErrorDeg(record, {kAzimuthDeg}), 2);
  }
}

TEST(Warnings, MillimetresTypedAsMetres) {
  Rig rig(Sensors("ring:4:0.032"));
  rig.stream.array.sensors = Sensors("ring:4:32");
  const Record first = rig.Hear().records.front();
  ASSERT_THAT(WarningCodes(first), ElementsAre("array_units"));
  EXPECT_THAT(first.warnings[0].message, AllOf(HasSubstr("aperture is 64 m"), HasSubstr("in millimetres")));
}

TEST(Warnings, SwappedChannelsAreNamedAndTheOrderGivenPutsThemRight) {
  Rig rig(Sensors("ring:6:0.046"));
  rig.Reorder({0, 3, 2, 1, 4, 5});
  const Record record = rig.Hear().records.back();
  ASSERT_THAT(WarningCodes(record), ElementsAre("channel_order"));
  EXPECT_THAT(record.warnings[0].message, HasSubstr("do not fit the array's geometry"));
  // The second is the mirror image of the first, which no measurement can tell from it.
  EXPECT_THAT(record.warnings[0].message,
              testing::AnyOf(HasSubstr("[0, 3, 2, 1, 4, 5]"), HasSubstr("[4, 1, 2, 3, 0, 5]")));
  rig.stream.array.channels = {0, 3, 2, 1, 4, 5};
  const Record mended = rig.Hear().summary;
  EXPECT_THAT(WarningCodes(mended), IsEmpty());
  EXPECT_LT(WorstAzimuthErrorDeg(mended, {kAzimuthDeg}), 1);
}

// Too many for every order to be tried, and with far more directions than are tried for each swap.
TEST(Warnings, TwoSwapsOnAWideRingOfTwelve) {
  Rig rig(Sensors("ring:12:0.15"));
  rig.Reorder({0, 7, 2, 3, 9, 5, 6, 1, 8, 4, 10, 11});
  const Record record = rig.Hear().records.back();
  ASSERT_THAT(WarningCodes(record), ElementsAre("channel_order"));
  EXPECT_THAT(record.warnings[0].message, HasSubstr("[0, 7, 2, 3, 9, 5, 6, 1, 8, 4, 10, 11]"));
}

TEST(Warnings, AShuffledRingOfFive) {
  SceneConfig radio = RadioScene("ring:5:0.25");
  radio.sources = {{.azimuth_deg = kAzimuthDeg, .signal = Signal::kTone, .tone_hz = 434e6}};
  for (auto [rig, code] :
       {std::pair(Rig(Sensors("ring:5:0.05")), "channel_order"), {Rig(radio, 0.3), "geometry_mismatch"}}) {
    rig.Reorder({2, 3, 0, 1, 4});
    EXPECT_THAT(WarningCodes(rig.Hear().records.back()), ElementsAre(code));
    rig.stream.array.channels = {2, 3, 0, 1, 4};
    const Record mended = rig.Hear().summary;
    EXPECT_THAT(WarningCodes(mended), IsEmpty());
    EXPECT_LT(WorstAzimuthErrorDeg(mended, {kAzimuthDeg}), 1);
  }
}

TEST(Warnings, AStaleCalibration) {
  const auto phases = [](const std::vector<double>& degrees) {
    std::vector<std::complex<double>> gains;
    for (const double angle_deg : degrees) gains.push_back(std::polar(1.0, Radians(angle_deg)));
    return gains;
  };
  SceneConfig scene = RadioScene("ring:4:0.2");
  scene.sources = {{.azimuth_deg = kAzimuthDeg, .signal = Signal::kTone, .tone_hz = 434e6}};
  Tuning tuning;
  tuning.calibration = {{434e6}, {scene.gains = phases({0, 70, -130, 25})}};
  const Record fresh = Listen(scene, 0.3, tuning).summary;
  EXPECT_THAT(WarningCodes(fresh), IsEmpty());
  EXPECT_LT(WorstAzimuthErrorDeg(fresh, {kAzimuthDeg}), 1);
  scene.gains = phases({0, -40, 95, 160});
  EXPECT_THAT(WarningCodes(Listen(scene, 0.3, tuning).records.back()), ElementsAre("stale_calibration"));
}

TEST(Warnings, ADeadChannel) {
  for (const float gain : {0.0F, 1e-3F}) {
    Rig rig(Sensors("ring:4:0.032"));
    ChangeChannel(rig.samples, 4, 2, [&](float x, const float*) { return gain * x; });
    ExpectNamedAndOvercome(rig, "dead_channel", {2});
  }
}

TEST(Warnings, AClippingChannel) {
  Rig rig(Sensors("ring:4:0.032"));
  ChangeChannel(rig.samples, 4, 1, [](float x, const float*) { return std::clamp(40 * x, -1.0F, 1.0F); });
  ExpectNamedAndOvercome(rig, "clipping", {1});
}

TEST(Warnings, ACopiedChannel) {
  Rig four(Sensors("ring:4:0.032"));
  four.Reorder({0, 1, 2, 1});
  ExpectNamedAndOvercome(four, "copied_channel", {1, 3});
  Rig six(Sensors("ring:6:0.046"));
  six.Reorder({4, 1, 2, 3, 4, 5});
  ExpectNamedAndOvercome(six, "copied_channel", {0, 4});
}

TEST(Warnings, AnInvertedChannel) {
  Rig rig(Sensors("ring:4:0.032"));
  ChangeChannel(rig.samples, 4, 3, [](float x, const float*) { return -x; });
  ExpectNamedAndOvercome(rig, "inverted_channel", {3});
}

TEST(Warnings, WideSamplesDeclaredAsNarrowOnes) {
  for (const auto& [array, bits] :
       {std::pair("ring:4:0.032", 32), {"ring:4:0.032", 24}, {"ring:4:0.032", 16}, {"ring:5:0.05", 24}}) {
    Rig rig(Sensors(array));
    std::vector<float> halves;
    for (const float x : rig.samples) {
      const auto word = static_cast<std::int32_t>(std::ldexp(std::round(std::ldexp(x, bits - 1)), 32 - bits));
      halves.push_back(static_cast<float>(static_cast<std::int16_t>(word)) / 32768);
      halves.push_back(static_cast<float>(word >> 16) / 32768);
    }
    rig.samples = halves;
    EXPECT_THAT(WarningCodes(rig.Hear().records.back()), ElementsAre("sample_format"))
        << array << ' ' << bits;
  }
}

TEST(Warnings, InvalidSamplesAreOutlivedWithinAWindow) {
  for (const float bad :
       {std::numeric_limits<float>::quiet_NaN(), std::numeric_limits<float>::infinity(), 1e30F}) {
    Rig rig(Sensors("ring:4:0.032"));
    std::fill_n(rig.samples.begin() + 4 * 12000, 1001, bad);
    const Heard heard = rig.Hear();
    EXPECT_THAT(WarningCodes(heard.At(0.8)), ElementsAre("invalid_samples"));
    EXPECT_THAT(WarningCodes(heard.At(1.7)), IsEmpty());
    for (const double time_s : {0.8, 1.7})
      EXPECT_LT(WorstAzimuthErrorDeg(heard.At(time_s), {kAzimuthDeg}), 2);
  }
}

TEST(Warnings, InterferenceIsNeverASourceOnASolidArray) {
  for (const Signal signal : {Signal::kNoise, Signal::kTone}) {
    const Heard heard = Listen({.sensors = Tetrahedron(), .shared = {{signal, -35, 1000}}}, 2);
    for (const Record& record : {heard.records.back(), heard.summary}) {
      EXPECT_THAT(record.sources, IsEmpty());
      EXPECT_THAT(WarningCodes(record), ElementsAre("common_mode"));
    }
  }
}

TEST(Warnings, InterferenceBesideASourceInARoomIsNamed) {
  for (const char* array_name : {"ring:4:0.032", "line:4:0.04"}) {
    for (const Signal signal : {Signal::kNoise, Signal::kKnocks}) {
      SCOPED_TRACE(testing::Message() << array_name << ' ' << static_cast<int>(signal));
      const Heard heard = Listen(
          {.sensors = Sensors(array_name), .sources = {{40, 0}}, .room = Room{}, .shared = {{signal, -35}}},
          3);
      for (const Record& record : {heard.records.back(), heard.summary}) {
        ASSERT_FALSE(record.sources.empty());
        EXPECT_NEAR(record.sources[0].azimuth_deg, 40, 8);
        // To a line it is much like a second source, straight ahead.
        for (const Source& source : record.sources)
          EXPECT_TRUE(record.ambiguity == Ambiguity::kCone || source.elevation_deg < 70);
        EXPECT_THAT(WarningCodes(record), ElementsAre("common_mode"));
      }
    }
  }
}

TEST(Warnings, ASteadySourceExactlyBroadsideIsReportedWithTheWarning) {
  for (const auto& [array_name, elevation_deg] : {std::pair("ring:4:0.032", 90.0), {"line:4:0.04", 0.0}}) {
    for (const Signal signal : {Signal::kNoise, Signal::kTone}) {
      SCOPED_TRACE(testing::Message() << array_name << ' ' << static_cast<int>(signal));
      const SceneSource source{90, elevation_deg, signal};
      const Heard heard = Listen({.sensors = Sensors(array_name), .sources = {source}}, 2);
      for (const Record& record : {heard.records.back(), heard.summary}) {
        ASSERT_EQ(record.sources.size(), 1U);
        EXPECT_LT(AngleBetweenDeg(record.sources[0].direction, source.DirectionAt(0)), 1);
        EXPECT_THAT(WarningCodes(record), ElementsAre("common_mode"));
      }
    }
  }
}

}  // namespace
}  // namespace pelorus::test
