// Each source's sound, from the whole pipeline, against that source simulated alone.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "dsp/separation/file_separator.h"
#include "dsp/separation/live_separator.h"
#include "tests/scenes/listening/listening.h"
#include "tests/support/simd_targets.h"

namespace pelorus::test {
namespace {

using Samples = std::vector<float>;
using Sounds = std::map<std::uint64_t, Samples>;

double Product(std::span<const float> a, std::span<const float> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// Of the last half. A gain is no error; a delay or a colour is.
double SignalToErrorDb(std::span<const float> truth, std::span<const float> heard) {
  truth = truth.last(truth.size() / 4 * 2);
  heard = heard.last(truth.size());
  const double explained = std::pow(Product(truth, heard), 2) / Product(truth, truth);
  return 10 * std::log10((explained + 1e-30) / (Product(heard, heard) - explained + 1e-20));
}

double BestDb(const Samples& truth, const Sounds& sounds) {
  double best_db = -100;
  for (const auto& [id, sound] : sounds) best_db = std::max(best_db, SignalToErrorDb(truth, sound));
  return best_db;
}

class Take {
 public:
  Take(SceneConfig scene, double duration_s)
      : samples(Scene(scene).Render(duration_s)),
        stream(Scene(scene).Stream()),
        scene_(std::move(scene)),
        duration_s_(duration_s) {}

  // What one more sensor, in the middle of the ring, would have of that source alone.
  [[nodiscard]] Samples Truth(int source) const {
    SceneConfig alone = scene_;
    alone.sensors.emplace_back();
    alone.noise_db = -300;
    for (int other = 0; other < std::ssize(alone.sources); ++other) {
      if (other != source) alone.sources[other].level_db = -200;
    }
    const Samples all = Scene(alone).Render(duration_s_);
    const std::size_t parts = stream.iq ? 2 : 1, stride = alone.sensors.size() * parts;
    Samples truth;
    for (std::size_t end = stride; end <= all.size(); end += stride)
      truth.insert(truth.end(), &all[end - parts], all.data() + end);
    return truth;
  }

  [[nodiscard]] Sounds FromFile() {
    const Plan plan = MakePlan(stream);
    const Heard heard = Listen(stream, samples);
    CastFinder finder(plan);
    for (const Record& record : heard.records) finder.Add(record);
    cast = finder.WithHindsight(heard.summary);
    Sounds sounds;
    FileSeparator separator(plan, cast, heard.summary.sensor_signs,
                            [&](std::uint64_t id, std::int64_t position, std::span<const float> part) {
                              Put(position, part, sounds[id]);
                            });
    separator.Push(samples);
    separator.Finish();
    return sounds;
  }

  // Every source, or only `focus`, as id 0. The samples come `piece_frames` at a time.
  [[nodiscard]] Sounds Live(std::optional<Focus> focus = {}, std::size_t piece_frames = 1 << 20) const {
    const Plan plan = MakePlan(stream);
    LiveSeparator separator(plan);
    std::map<std::uint64_t, Overlap> overlaps;
    Sounds sounds;
    const auto on_hop = [&] {
      if (focus) return Put(separator.position(), separator.Render(*focus, overlaps[0]), sounds[0]);
      for (const std::uint64_t id : separator.sources()) overlaps.try_emplace(id);
      for (auto& [id, overlap] : overlaps)
        Put(separator.position(), separator.Render({Focus::Kind::kSource, id}, overlap), sounds[id]);
    };
    const std::size_t stride = static_cast<std::size_t>(stream.channels) * (stream.iq ? 2 : 1);
    std::size_t done = 0;
    for (const Record& record : Listen(stream, samples).records) {
      for (const std::size_t end = std::llround(record.t_end_s * stream.sample_rate_hz) * stride;
           done < end;) {
        const std::size_t count = std::min(end - done, piece_frames * stride);
        separator.Push(std::span(samples).subspan(done, count), on_hop);
        done += count;
      }
      separator.Follow(record);
    }
    separator.Finish(on_hop);
    return sounds;
  }

  Samples samples;
  StreamConfig stream;
  std::vector<CastMember> cast;

 private:
  void Put(std::int64_t position, std::span<const float> part, Samples& sound) const {
    sound.resize(samples.size() / stream.channels);
    const std::size_t first = position * (stream.iq ? 2 : 1);
    ASSERT_LE(first + part.size(), sound.size());
    std::ranges::copy(part, sound.data() + first);
  }

  SceneConfig scene_;
  double duration_s_;
};

SceneConfig OnRing(std::vector<SceneSource> sources, std::string_view array_name = "ring:4:0.046") {
  return {.sensors = Sensors(array_name), .sources = std::move(sources)};
}

using SeparationKernels = SimdTest;
PELORUS_ON_EVERY_TARGET(SeparationKernels);

TEST_P(SeparationKernels, TwoTalkersComeApartInStepAndAtTheirLevel) {
  Take take(OnRing({{40, 10}, {150, 20}}), 3.003);
  for (const Sounds& sounds : {take.FromFile(), take.Live()}) {
    ASSERT_EQ(sounds.size(), 2);
    for (const int source : {0, 1}) EXPECT_GT(BestDb(take.Truth(source), sounds), 12);
    const double heard = Product(sounds.at(1), sounds.at(1)) + Product(sounds.at(2), sounds.at(2));
    const double said = Product(take.Truth(0), take.Truth(0)) + Product(take.Truth(1), take.Truth(1));
    EXPECT_NEAR(10 * std::log10(heard / said), -1, 1.5);
  }
}

TEST(Separation, FiveTalkersComeApartOnFourMicrophones) {
  Take take(OnRing({{10, 10}, {80, 10}, {150, 10}, {220, 10}, {290, 10}}), 5);
  const Sounds sounds = take.FromFile();
  EXPECT_EQ(sounds.size(), 5);
  for (int source = 0; source < 5; ++source) EXPECT_GT(BestDb(take.Truth(source), sounds), 6) << source;
}

TEST(Separation, ATalkerIsFollowedToWhereAnotherHasBeen) {
  Take take(
      OnRing({{.azimuth_deg = 0, .azimuth_deg_per_s = 20}, {.azimuth_deg = 100, .azimuth_deg_per_s = 20}}),
      7);
  for (const Sounds& sounds : {take.FromFile(), take.Live()}) {
    for (const int source : {0, 1}) EXPECT_GT(BestDb(take.Truth(source), sounds), 7) << source;
  }
  ASSERT_EQ(take.cast.size(), 2);
  EXPECT_TRUE(take.cast[0].moves && take.cast[1].moves);
}

TEST(Separation, ASteadyToneIsNotTakenForAnEcho) {
  Take take(OnRing({{40, 10}, {.azimuth_deg = 200, .signal = Signal::kHum, .tone_hz = 440}}), 4);
  const Samples truth = take.Truth(1);
  double kept = 0;
  for (const auto& [id, sound] : take.FromFile())
    kept = std::max(kept, Product(truth, sound) / Product(truth, truth));
  EXPECT_GT(kept, 0.6);
}

TEST(Separation, TransmittersOnOneFrequencyComeApart) {
  SceneConfig scene = RadioScene("ring:5:0.25");
  for (const double azimuth_deg : {40, 150})
    scene.sources.push_back(
        {.azimuth_deg = azimuth_deg, .signal = Signal::kKeyed, .tone_hz = scene.center_frequency_hz - 2e5});
  Take take(scene, 0.25);
  for (const Sounds& sounds : {take.FromFile(), take.Live()}) {
    for (const int source : {0, 1}) EXPECT_GT(BestDb(take.Truth(source), sounds), 15) << source;
  }
}

TEST(Separation, FaultySensorsAreLeftOutAndACalibrationApplies) {
  SceneConfig scene = OnRing({{40, 10}, {150, 20}}, "ring:6:0.05");
  const Take sound_rig(scene, 4);
  scene.gains = {1, {0, 2}, 0.5, {0, -1}, 1, -1};
  Take take(scene, 4);
  take.stream.tuning.calibration = Calibration{{1000}, {scene.gains}};
  ChangeChannel(take.samples, 6, 0, [](float, const float*) { return 0.0F; });
  for (const Sounds& sounds : {take.FromFile(), take.Live()}) {
    for (const int source : {0, 1}) EXPECT_GT(BestDb(sound_rig.Truth(source), sounds), 12) << source;
  }
}

TEST(Separation, TheSoundScalesWithTheInputAndSurvivesDigitalSilence) {
  const Take take(OnRing({{40, 10}, {150, 20}}), 4);
  for (const float scale : {1e-6F, 1e9F}) {
    Take scaled = take;
    for (float& sample : scaled.samples) sample *= scale;
    std::fill_n(scaled.samples.begin() + 4 * 12000, 4 * 8000, 0.0F);
    Sounds sounds = scaled.Live();
    for (auto& [id, sound] : sounds) {
      EXPECT_TRUE(std::ranges::all_of(sound, [](float sample) { return std::isfinite(sample); }));
      for (float& sample : sound) sample /= scale;
    }
    EXPECT_GT(BestDb(take.Truth(0), sounds), 12) << scale;
  }
}

TEST(Separation, LiveSoundIsTheSameHoweverTheStreamIsCut) {
  const Take take(OnRing({{40, 10}, {150, 20}}), 1.5);
  const Sounds whole = take.Live();
  EXPECT_EQ(whole.size(), 2);
  EXPECT_TRUE(take.Live({}, 37) == whole);
}

TEST(Separation, ABeamPassesItsDirectionAndTheLoudestFollowsWhoeverSpeaks) {
  const Take both(OnRing({{40, 10}, {150, 20}}), 3);
  const Sounds beam = both.Live(Focus{.kind = Focus::Kind::kBeam, .direction = DirectionFromAngles(153, 15)});
  EXPECT_GT(BestDb(both.Truth(1), beam), 10);

  const Take turns(OnRing({{.azimuth_deg = 40, .stop_s = 1.5}, {.azimuth_deg = 150, .start_s = 1.2}}), 4);
  const Samples loudest = turns.Live(Focus{}).at(0);
  EXPECT_GT(
      SignalToErrorDb(std::span<const float>(turns.Truth(0)).first(19000), std::span(loudest).first(19000)),
      12);
  EXPECT_GT(SignalToErrorDb(turns.Truth(1), loudest), 12);
}

// A click has every frequency, and these sources have only low ones.
TEST(Separation, NothingClicksAsSourcesAppearMoveAndEnd) {
  const Band low{200, 2000};
  SceneConfig scene = OnRing(
      {{.azimuth_deg = 40, .signal = Signal::kBursts, .band = low, .stop_s = 2},
       {.azimuth_deg = 150, .signal = Signal::kBursts, .band = low, .start_s = 1, .azimuth_deg_per_s = -30}});
  scene.noise_db = -120;
  const Take take(scene, 6);
  const auto sharpest = [](Samples sound) {
    for (int order = 0; order < 8; ++order)
      std::adjacent_difference(sound.begin(), sound.end(), sound.begin());
    return std::ranges::max(std::span(sound).first(sound.size() - 2000).subspan(2000));
  };
  const float bound = 3 * std::max(sharpest(take.Truth(0)), sharpest(take.Truth(1)));
  Sounds sounds = take.Live();
  EXPECT_GE(sounds.size(), 2);
  sounds.merge(take.Live(Focus{}));
  for (const auto& [id, sound] : sounds) EXPECT_LT(sharpest(sound), bound) << id;

  Samples cut = take.Truth(1);
  std::fill(cut.begin() + std::ssize(cut) / 2, cut.end(), 0.0F);
  EXPECT_GT(sharpest(cut), bound);
}

// Records, a tenth of a second apart, in which each id is where `direction_at` puts it, if anywhere.
std::vector<CastMember> CastOf(const std::vector<std::function<std::optional<Vec3>(double)>>& directions_at,
                               std::optional<int> count = {}) {
  StreamConfig stream = Scene(OnRing({})).Stream();
  stream.tuning.sources = count;
  const Plan plan = MakePlan(stream);
  CastFinder finder(plan);
  Record record;
  for (int step = 1; step <= 1200; ++step) {
    record.t_start_s = record.t_end_s = step / 10.0;
    record.sources.clear();
    for (std::size_t i = 0; i < directions_at.size(); ++i) {
      if (const std::optional<Vec3> direction = directions_at[i](record.t_end_s)) {
        Source& source = record.sources.emplace_back();
        source.id = i + 1;
        source.direction = *direction;
        source.confidence = 1;
      }
    }
    finder.Add(record);
  }
  record.sources.clear();
  return finder.WithHindsight(record);
}

auto During(double from_s, double to_s, double azimuth_deg, double elevation_deg = 10) {
  return [=](double time_s) {
    return time_s >= from_s && time_s < to_s ? std::optional(DirectionFromAngles(azimuth_deg, elevation_deg))
                                             : std::nullopt;
  };
}

TEST(Cast, IdsThatAreOneSourceAreJoinedAndPassingErrorsAreLeftOut) {
  const auto now_and_then = [](double time_s) { return During(6, 6.5, 300)(std::fmod(time_s, 10)); };
  const std::vector<CastMember> cast = CastOf(
      {During(0, 10, 40), During(2, 8, 41, 45), During(5, 30, 55), now_and_then, During(100, 110, 38)});
  ASSERT_EQ(cast.size(), 2);
  EXPECT_NEAR(AzimuthDeg(cast[0].direction), 40, 2);
  EXPECT_TRUE(cast[0].IsReportedWithin(100, 110));
  EXPECT_FALSE(cast[0].IsReportedWithin(20, 90) || cast[0].moves);
  EXPECT_NEAR(AzimuthDeg(cast[1].direction), 55, 1);
}

auto Jumping(double from_deg, double to_deg) {
  return [=](double time_s) { return During(0, 20, time_s < 10 ? from_deg : to_deg)(time_s); };
}

TEST(Cast, AnIdThatJumpsAloneHasPassedToAnotherSource) {
  const std::vector<CastMember> cast = CastOf({Jumping(40, 200), During(30, 40, 41)});
  ASSERT_EQ(cast.size(), 2);
  EXPECT_EQ(cast[0].record_ids, (std::set<std::uint64_t>{1, 2}));
  EXPECT_NEAR(AzimuthDeg(cast[1].direction), 200, 1);
}

TEST(Cast, ATurnOfTheArrayOrAFastSourceDividesNoId) {
  EXPECT_EQ(CastOf({Jumping(40, 110), Jumping(200, 270)}).size(), 2);
  const std::vector<CastMember> fast =
      CastOf({[](double time_s) { return During(0, 20, 100 * time_s)(time_s); }});
  ASSERT_EQ(fast.size(), 1);
  EXPECT_TRUE(fast[0].moves);
}

TEST(Cast, ACountKeepsThoseMostHeardInTheOrderOfTheirComing) {
  const std::vector<CastMember> cast = CastOf({During(0, 3, 40), During(5, 15, 140), During(10, 60, 240)}, 2);
  ASSERT_EQ(cast.size(), 2);
  EXPECT_EQ(cast[0].id, 1);
  EXPECT_NEAR(AzimuthDeg(cast[0].direction), 140, 1);
  EXPECT_NEAR(AzimuthDeg(cast[1].direction), 240, 1);
}

}  // namespace
}  // namespace pelorus::test
