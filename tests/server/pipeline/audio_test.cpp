// The path from a pipeline's samples to an audience.
#include <gmock/gmock.h>

#include <algorithm>
#include <atomic>
#include <memory>
#include <thread>
#include <vector>

#include "dsp/scene.h"
#include "dsp/separation/live_separator.h"
#include "server/pipeline/pipeline.h"

namespace pelorus {
namespace {

constexpr std::size_t kChannels = 4;
constexpr std::size_t kIntervalSamples = 1600;
constexpr std::size_t kIntervalFloats = kIntervalSamples * kChannels;

class Ear final : public Audience {
 public:
  void Hear(LiveSeparator& separator) override {
    const std::span<const float> hop = separator.Render({}, overlap_);
    sound.insert(sound.end(), hop.begin(), hop.end());
  }
  void OnFollow(const Record& record) override { followed.push_back(record.seq); }
  void OnLost(std::int64_t samples) override { lost_samples += samples; }

  std::vector<float> sound;
  std::vector<std::uint64_t> followed;
  std::size_t lost_samples = 0;

 private:
  Overlap overlap_;
};

class AudioPathTest : public testing::Test {
 protected:
  AudioPathTest() {
    Scene scene({.sensors = {{0.05, 0, 0}, {0, 0.05, 0}, {-0.05, 0, 0}, {0, -0.05, 0}},
                 .sources = {{.azimuth_deg = 60, .elevation_deg = 20}}});
    plan_ = MakePlan(scene.Stream());
    samples_ = scene.Render(1.53);
  }

  static void SolveAll(Pipeline& pipeline) {
    while (pipeline.Solve() != nullptr) {
    }
  }

  static void Feed(Pipeline& pipeline, std::span<const float> samples, std::size_t piece_samples = 100) {
    while (!samples.empty()) {
      samples =
          samples.subspan(pipeline.Push(samples.first(std::min(samples.size(), piece_samples * kChannels))));
      SolveAll(pipeline);
    }
  }

  [[nodiscard]] std::span<const float> Intervals(std::size_t first, std::size_t count) const {
    return std::span(samples_).subspan(first * kIntervalFloats, count * kIntervalFloats);
  }

  // The rule, with no queue: each interval is separated, and then its record is followed. `change`
  // comes into force with the tenth interval.
  [[nodiscard]] std::vector<float> ByTheRule(const std::optional<Calibration>& change = std::nullopt) const {
    Pipeline pipeline(plan_, Pace::kExact);
    LiveSeparator separator(plan_);
    Ear ear;
    const auto on_hop = [&] { ear.Hear(separator); };
    for (std::size_t at = 0; at < samples_.size(); at += kIntervalFloats) {
      const auto interval = std::span(samples_).subspan(at, std::min(kIntervalFloats, samples_.size() - at));
      if (change && at == 8 * kIntervalFloats) pipeline.SetCalibration(change);
      if (change && at == 9 * kIntervalFloats) separator.SetCalibration(change);
      separator.Push(interval, on_hop);
      EXPECT_EQ(pipeline.Push(interval), interval.size());
      if (interval.size() < kIntervalFloats) pipeline.Finish();
      separator.Follow(*pipeline.Solve());
    }
    separator.Finish(on_hop);
    return ear.sound;
  }

  Plan plan_;
  std::vector<float> samples_;
  const std::shared_ptr<Ear> ear_ = std::make_shared<Ear>();
};

TEST_F(AudioPathTest, TheLivePaceGivesTheSameSoundIfItSkipsNothing) {
  Pipeline pipeline(plan_, Pace::kLive);
  pipeline.SetAudience(ear_);
  Feed(pipeline, samples_);
  pipeline.Finish();
  SolveAll(pipeline);
  EXPECT_TRUE(ear_->sound == ByTheRule());
}

TEST_F(AudioPathTest, TheSoundDependsOnNeitherTheCutsNorTheThreads) {
  const std::vector<float> expected = ByTheRule();
  ASSERT_EQ(expected.size(), samples_.size() / kChannels);
  ASSERT_GT(std::ranges::max(expected), 0.01);
  for (const std::size_t piece_samples : {37, 100000}) {
    const auto ear = std::make_shared<Ear>();
    Pipeline pipeline(plan_, Pace::kExact);
    pipeline.SetAudience(ear);
    Feed(pipeline, samples_, piece_samples);
    pipeline.Finish();
    SolveAll(pipeline);
    EXPECT_TRUE(ear->sound == expected) << piece_samples;
    EXPECT_FALSE(pipeline.HasWork());
  }

  Pipeline pipeline(plan_, Pace::kExact);
  pipeline.SetAudience(ear_);
  std::atomic<bool> sent = false;
  const std::jthread sender([&] {
    for (std::span<const float> rest = samples_; !rest.empty(); std::this_thread::yield())
      rest = rest.subspan(pipeline.Push(rest.first(std::min(rest.size(), 50 * kChannels))));
    pipeline.Finish();
    sent = true;
  });
  for (; !sent || pipeline.HasWork(); std::this_thread::yield()) SolveAll(pipeline);
  EXPECT_TRUE(ear_->sound == expected);
  EXPECT_EQ(ear_->lost_samples, 0U);
}

TEST_F(AudioPathTest, ACalibrationReachesTheSeparatorWithItsInterval) {
  const Calibration change{{1000}, {{{1, 0}, {0.8, 0.1}, {1.2, 0}, {1, -0.2}}}};
  Pipeline pipeline(plan_, Pace::kExact);
  pipeline.SetAudience(ear_);
  Feed(pipeline, Intervals(0, 8));
  pipeline.SetCalibration(change);
  Feed(pipeline, std::span(samples_).subspan(8 * kIntervalFloats), 100000);
  pipeline.Finish();
  SolveAll(pipeline);
  EXPECT_TRUE(ear_->sound == ByTheRule(change));
}

TEST_F(AudioPathTest, ALateAudienceIsSteeredAtOnceAndWaitsForNoInterval) {
  Pipeline pipeline(plan_, Pace::kLive);
  Feed(pipeline, Intervals(0, 12));
  pipeline.SetAudience(ear_);
  ASSERT_GT(pipeline.Push(Intervals(12, 1).first(kIntervalFloats - kChannels)), 0U);
  EXPECT_TRUE(pipeline.HasWork() && !pipeline.HasRecord());
  EXPECT_EQ(pipeline.Solve(), nullptr);
  EXPECT_THAT(ear_->followed, testing::ElementsAre(12));
  EXPECT_GE(ear_->sound.size(), kIntervalSamples - 1 - 1024);

  pipeline.SetAudience(nullptr);
  EXPECT_EQ(ear_.use_count(), 1);
}

TEST_F(AudioPathTest, SamplesThatTheSolverCannotReachAreCounted) {
  Pipeline pipeline(plan_, Pace::kLive);
  pipeline.SetAudience(ear_);
  ASSERT_EQ(pipeline.Push(samples_), samples_.size());
  pipeline.Finish();
  SolveAll(pipeline);
  EXPECT_EQ(ear_->sound.size(), (plan_.queue_intervals + 2) * kIntervalSamples);
  EXPECT_EQ(ear_->sound.size() + ear_->lost_samples, samples_.size() / kChannels);
}

TEST_F(AudioPathTest, AnInputTooShortForThePlanIsHeardWhole) {
  for (const std::size_t samples : {0, 10, 1600, 2000}) {
    const auto ear = std::make_shared<Ear>();
    Pipeline pipeline(plan_, Pace::kExact);
    pipeline.SetAudience(ear);
    Feed(pipeline, std::span(samples_).first(samples * kChannels));
    pipeline.Finish();
    SolveAll(pipeline);
    EXPECT_EQ(ear->sound.size(), samples);
    EXPECT_FALSE(pipeline.HasWork());
  }
}

}  // namespace
}  // namespace pelorus
