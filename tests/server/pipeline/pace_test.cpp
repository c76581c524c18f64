// The live pace against a clock that the test moves.
#include <gtest/gtest.h>

#include <functional>
#include <limits>
#include <utility>
#include <vector>

#include "dsp/scene.h"
#include "server/pipeline/pipeline.h"

namespace pelorus {
namespace {

constexpr double kRateHz = 16000;
constexpr int kChannels = 2;

Plan PairPlan() {
  StreamConfig config;
  config.sample_rate_hz = kRateHz;
  config.channels = kChannels;
  config.array.sensors = {{0, 0, 0}, {0.1, 0, 0}};
  return MakePlan(config);
}

// A sender and a solver that take turns. Silence will do, since only the clock says what a solve costs.
class LivePace : public testing::Test {
 protected:
  // Runs until `until_s` on the clock. By time t the sender has made `made_s(t)` seconds of samples.
  void Run(double until_s, double solve_s, const std::function<double(double)>& made_s) {
    while (now_s_ < until_s) {
      // Samples that the pipeline has refused wait for the end of a solve, as they do in the service.
      while (!held_back_ && sent_s() + kPacketS <= made_s(now_s_) + 1e-9) {
        const std::size_t taken = pipeline_.Push(packet_);
        sent_floats_ += static_cast<double>(taken);
        held_back_ = taken < packet_.size();
      }
      if (now_s_ >= busy_until_s_) {
        if (std::exchange(solving_, false) && std::exchange(held_back_, false)) continue;
        if (const Record* record = pipeline_.Solve()) {
          skipped_ = record->solver.skipped;
          solved_s_ = record->t_end_s;
          busy_until_s_ = now_s_ + solve_s;
          solving_ = true;
        }
      }
      now_s_ += 0.001;
    }
  }

  [[nodiscard]] double sent_s() const { return sent_floats_ / kChannels / kRateHz; }

  static constexpr double kPacketS = 0.05;

  double now_s_ = 0;
  std::uint64_t skipped_ = 0;
  double solved_s_ = 0;

 private:
  Pipeline pipeline_{PairPlan(), Pace::kLive, Keep::kNothing, [this] { return now_s_; }};
  std::vector<float> packet_ = std::vector<float>(static_cast<std::size_t>(kPacketS * kRateHz) * kChannels);
  double sent_floats_ = 0;
  double busy_until_s_ = 0;
  bool solving_ = false;
  bool held_back_ = false;
};

double RealTime(double time_s) { return time_s; }
double Unlimited(double /*time_s*/) { return std::numeric_limits<double>::infinity(); }

TEST_F(LivePace, AFastSenderIsSlowedToTheSolversSpeed) {
  Run(10, 0.05, Unlimited);
  EXPECT_EQ(skipped_, 0U);
  EXPECT_NEAR(solved_s_, 20, 0.5);
  EXPECT_LT(sent_s() - solved_s_, 1);
}

TEST_F(LivePace, AFileAfterALongPauseIsNotLate) {
  Run(61, 0.01, [](double time_s) { return time_s < 60 ? 0.5 : 5.5; });
  EXPECT_EQ(skipped_, 0U);
  EXPECT_EQ(solved_s_, 5.5);
}

TEST_F(LivePace, AFastSenderOutlastsAStall) {
  Run(1, 0.01, Unlimited);
  Run(1.1, 3, Unlimited);
  Run(5, 0.01, Unlimited);
  EXPECT_EQ(skipped_, 0U);
  EXPECT_GT(solved_s_, 15);
}

TEST_F(LivePace, ASlowSolverSkipsToTheNewestWindow) {
  Run(10, 0.25, RealTime);
  EXPECT_NEAR(static_cast<double>(skipped_), 60, 3);
  EXPECT_GT(solved_s_, 10 - 0.25 - 0.11);
}

TEST_F(LivePace, ASlowSolverHoldsNoSenderBelowRealTime) {
  for (const double solve_s : {0.25, 3.0}) {  // Shorter and longer than the queue.
    SCOPED_TRACE(solve_s);
    const double from_s = sent_s();
    const std::uint64_t skipped_before = skipped_;
    Run(now_s_ + 60, solve_s, Unlimited);
    EXPECT_GT(skipped_, skipped_before);
    EXPECT_NEAR(sent_s() - from_s, 62, 5);
  }
}

TEST_F(LivePace, ALiveSenderLosesTheLeadOfABurst) {
  const auto after_burst = [](double time_s) { return time_s + 30; };
  Run(120, 0.01, after_burst);
  EXPECT_EQ(skipped_, 0U);
  Run(122, 0.25, after_burst);
  EXPECT_GT(solved_s_, 152 - 0.25 - 0.11);
}

TEST(FramesUntilWork, CountDownToEachRecord) {
  Pipeline pipeline(PairPlan(), Pace::kLive);
  const std::vector<float> silence(std::size_t{1000} * kChannels);
  for (const int expected : {1600, 600, 1200, 200}) {
    EXPECT_EQ(pipeline.FramesUntilWork(), expected);
    ASSERT_EQ(pipeline.Push(silence), silence.size());
  }
}

TEST(LateStart, DoesWithoutTheAlgebraicAlgorithmAndStillFindsTheSource) {
  Scene scene({.sensors = {{0.04, 0, 0}, {0, 0.04, 0}, {-0.04, 0, 0}, {0, -0.04, 0}},
               .sources = {{.azimuth_deg = 70, .elevation_deg = 20}}});
  const Plan plan = MakePlan(scene.Stream());
  const std::vector<float> samples = scene.Render(1);
  const std::size_t floats = plan.interval_samples * plan.num_sensors();
  for (const bool late : {false, true}) {
    SCOPED_TRACE(late);
    double now_s = 0;
    Pipeline pipeline(plan, Pace::kLive, Keep::kNothing, [&] { return now_s; });
    bool algebraic = false;
    const Record* record = nullptr;
    for (std::size_t at = 0; at < samples.size(); at += floats) {
      now_s = static_cast<double>(at + floats) / plan.num_sensors() / kRateHz;
      ASSERT_EQ(pipeline.Push(std::span(samples).subspan(at, floats)), floats);
      now_s += late ? 0.08 : 0.01;
      record = pipeline.Solve();
      algebraic = algebraic || record->solver.start == Start::kAlgebraic;
    }
    EXPECT_EQ(algebraic, !late);
    ASSERT_EQ(record->sources.size(), 1U);
    EXPECT_NEAR(record->sources[0].azimuth_deg, 70, 1);
  }
}

}  // namespace
}  // namespace pelorus
