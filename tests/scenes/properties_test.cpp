// What must hold for any input.
#include <gmock/gmock.h>

#include <bit>
#include <limits>
#include <random>

#include "core/doa/array/geometry.h"
#include "proto/service/record_json.h"
#include "server/pipeline/pipeline.h"
#include "tests/scenes/listening/listening.h"

namespace pelorus::test {
namespace {

SceneConfig TwoTalkers(std::uint64_t seed) {
  return {.sensors = Tetrahedron(), .sources = {{40, 25}, {200, -10}}, .seed = seed};
}

std::vector<std::string> Lines(Heard heard) {
  std::vector<std::string> lines;
  heard.records.push_back(heard.summary);
  for (Record& record : heard.records) {
    record.solver.solve_ms = 0;
    lines.push_back(RecordLine(record, {.stream = "s", .steering = true}));
  }
  return lines;
}

void ExpectSameDirections(const Record& original, const Record& changed, const Mounting& turn,
                          double tolerance_deg) {
  ASSERT_EQ(original.sources.size(), 2U);
  ASSERT_EQ(changed.sources.size(), 2U);
  for (const Source& source : original.sources) {
    const Vec3 expected = Mounted(turn, source.direction);
    EXPECT_LT(AngleBetweenDeg(Nearest(changed, expected)->direction, expected), tolerance_deg);
  }
}

bool IsFinite(const Record& record) {
  double sum = record.solver.residual;
  for (const double level_db : record.levels_db) sum += level_db;
  for (const Source& source : record.sources) {
    sum += Norm(source.direction) + source.std_deg + source.confidence + source.power_db +
           source.band.low_hz + source.band.high_hz;
    for (const std::complex<float>& entry : source.steering.vectors) sum += std::abs(entry);
  }
  return std::isfinite(sum);
}

TEST(Properties, AnySplitOfAStreamGivesTheSameRecords) {
  Scene scene(TwoTalkers(1));
  const std::vector<float> samples = scene.Render(1.03);
  const std::vector<std::string> whole = Lines(Listen(scene.Stream(), samples));
  ASSERT_EQ(whole.size(), 12U);
  for (const std::size_t piece_frames : {1, 7, 183, 1600, 8192}) {
    EXPECT_TRUE(Lines(Listen(scene.Stream(), samples, piece_frames)) == whole) << piece_frames;
  }
}

TEST(Properties, ScalingTheSamplesChangesNoDirection) {
  for (const std::uint64_t seed : {1, 2}) {
    Scene scene(TwoTalkers(seed));
    const std::vector<float> samples = scene.Render(1.5);
    const Record original = Listen(scene.Stream(), samples).records.back();
    for (const float scale : {1e-6F, -0.3F, 32768.0F, 2e9F}) {
      SCOPED_TRACE(scale);
      std::vector<float> scaled = samples;
      for (float& sample : scaled) sample *= scale;
      // Rounding can change which band is restarted.
      ExpectSameDirections(original, Listen(scene.Stream(), scaled).records.back(), {}, 0.25);
    }
  }
}

TEST(Properties, RotatingTheArrayRotatesTheAnswers) {
  Scene scene(TwoTalkers(3));
  const std::vector<float> samples = scene.Render(1.5);
  const Record original = Listen(scene.Stream(), samples).records.back();
  std::mt19937 random(1);
  const auto angle_deg = [&] { return static_cast<double>(random() % 360); };
  for (int draw = 0; draw < 5; ++draw) {
    const Mounting turn{angle_deg(), angle_deg(), angle_deg()};
    StreamConfig stream = scene.Stream();
    for (Vec3& sensor : stream.array.sensors) sensor = Mounted(turn, sensor) + Vec3{3, -2, 1};
    ExpectSameDirections(original, Listen(stream, samples).records.back(), turn, 0.1);
  }
}

TEST(Properties, OneNoiselessSourceIsOneSource) {
  for (const Signal signal : {Signal::kSpeech, Signal::kNoise, Signal::kTone}) {
    const Heard heard = Listen({.sensors = Sensors("ring:4:0.032"),
                                .sources = {{33, 20, signal}},
                                .noise_db = -std::numeric_limits<double>::infinity()},
                               1.5);
    for (const Record& record : heard.records) EXPECT_TRUE(IsFinite(record));
    for (const Record& record : {heard.records.back(), heard.summary}) {
      EXPECT_LT(WorstAzimuthErrorDeg(record, {33}), 1) << static_cast<int>(signal);
      EXPECT_THAT(WarningCodes(record), testing::IsEmpty());
    }
  }
}

TEST(Properties, WildSamplesGiveFiniteRecordsAndTheStreamRecovers) {
  std::mt19937 random(2);
  for (const char* array : {"line:2:0.05", "ring:3:0.04", "ring:4:0.032", "ring:8:0.1"}) {
    Scene scene({.sensors = Sensors(array), .sources = {{60, 0}}});
    std::vector<float> samples = scene.Render(5);
    // Half a second of stretches at every scale, and of arbitrary bit patterns.
    for (std::size_t i = 0; i < samples.size() / 10; ++i) {
      const int stretch = static_cast<int>(i / scene.config().sensors.size() / 500);
      samples[i] = stretch % 4 == 3 ? std::bit_cast<float>(static_cast<std::uint32_t>(random()))
                                    : std::ldexp(samples[i], 38 - stretch * 37 % 160);
    }
    const Heard heard = Listen(scene.Stream(), samples);
    for (const Record& record : heard.records)
      EXPECT_TRUE(IsFinite(record)) << array << ' ' << record.t_end_s;
    EXPECT_TRUE(IsFinite(heard.summary)) << array;
    EXPECT_LT(WorstAzimuthErrorDeg(heard.records.back(), {60}), 2) << array;
  }
}

TEST(Properties, AnInputShorterThanAWindowIsSolvedWithWhatThereIs) {
  const SceneConfig scene{.sensors = Sensors("ring:4:0.032"), .sources = {{33, 20, Signal::kNoise}}};
  EXPECT_LT(WorstAzimuthErrorDeg(Listen(scene, 0.08).summary, {33}), 2);
  for (const double duration_s : {0.0, 0.001})
    EXPECT_THAT(Listen(scene, duration_s).summary.sources, testing::IsEmpty());
}

TEST(Properties, AudioAtAnyRateGivesTenRecordsASecond) {
  for (const double rate_hz : {8000, 16000, 22050, 44100, 48000, 96000, 192000}) {
    for (const char* array : {"line:2:0.05", "ring:4:0.032", "ring:8:0.25", "ring:16:0.1"}) {
      EXPECT_EQ(MakePlan(Scene({.sensors = Sensors(array), .sample_rate_hz = rate_hz}).Stream()).interval_s,
                0.1)
          << array << ' ' << rate_hz;
    }
  }
}

TEST(Properties, TheLivePaceSolvesTheNewestWindowAndCountsTheRest) {
  Scene scene(TwoTalkers(1));
  Pipeline pipeline(MakePlan(scene.Stream()), Pace::kLive);
  const std::vector<float> samples = scene.Render(3);
  ASSERT_EQ(pipeline.Push(samples), samples.size());
  const Record* record = pipeline.Solve();
  ASSERT_NE(record, nullptr);
  EXPECT_EQ(record->seq, 30U);
  EXPECT_EQ(record->solver.skipped, 29U);
  EXPECT_EQ(record->solver.start, Start::kAlgebraic);
  EXPECT_LT(WorstAzimuthErrorDeg(*record, {40, 200}), 2);
  EXPECT_EQ(pipeline.Solve(), nullptr);
}

TEST(Properties, TheFirstLiveRecordHasTheWholeBand) {
  Scene scene({.sensors = Sensors("ring:4:0.032"), .sources = {{33, 20, Signal::kNoise}}});
  Pipeline pipeline(MakePlan(scene.Stream()), Pace::kLive);
  ASSERT_GT(pipeline.Push(scene.Render(0.1)), 0U);
  const Record record = *pipeline.Solve();
  ASSERT_LT(WorstAzimuthErrorDeg(record, {33}), 2);
  EXPECT_GT(record.sources[0].steering.frequencies_hz.back(), 7000);
}

}  // namespace
}  // namespace pelorus::test
