#include "core/doa/plan.h"

#include <gmock/gmock.h>

#include "core/doa/input_error.h"

namespace pelorus {
namespace {

StreamConfig Ring(int sensors, double radius_m, double rate_hz) {
  StreamConfig config;
  config.sample_rate_hz = rate_hz;
  config.channels = sensors;
  for (int i = 0; i < sensors; ++i)
    config.array.sensors.push_back(radius_m * DirectionFromAngles(360.0 * i / sensors, 0));
  return config;
}

StreamConfig Radio(double rate_hz) {
  StreamConfig config = Ring(5, 0.25, rate_hz);
  config.iq = true;
  config.center_frequency_hz = 433.92e6;
  return config;
}

StreamConfig Seismic(double radius_m, double rate_hz) {
  StreamConfig config = Ring(9, radius_m, rate_hz);
  config.array.speed_mps = 6000;
  return config;
}

TEST(Plan, AudioHasTheSameTimesAtAnyRate) {
  for (const double rate_hz : {8000, 16000, 44100, 96000, 250000, 384000}) {
    SCOPED_TRACE(rate_hz);
    const Plan plan = MakePlan(Ring(4, 0.032, rate_hz));
    EXPECT_NEAR(plan.fft_size / rate_hz, 0.032, 0.004);
    EXPECT_EQ(plan.interval_s, 0.1);
    EXPECT_EQ(plan.step_s, 0.1);
    EXPECT_NEAR(plan.memory_intervals, 26, 1);
    EXPECT_NEAR(plan.hold_s, 2.3, 0.15);
    EXPECT_LT(plan.memory_bytes, 64U << 20);
  }
}

TEST(Plan, WideBandsHaveAShortTransform) {
  EXPECT_EQ(MakePlan(Radio(2.4e6)).fft_size, 256);
  StreamConfig real = Ring(4, 1, 2.5e9);
  real.array.speed_mps = kSpeedOfLightMps;
  EXPECT_LE(MakePlan(real).fft_size, 512);
}

TEST(Plan, AShortIntervalShrinksNothingElse) {
  for (StreamConfig config : {Ring(4, 0.032, 16000), Ring(4, 0.032, 384000), Radio(2.4e6)}) {
    const Plan usual = MakePlan(config);
    for (const double interval_s : {0.01, 0.001}) {
      config.tuning.interval_s = interval_s;
      const Plan plan = MakePlan(config);
      EXPECT_EQ(plan.hop, usual.hop);
      EXPECT_EQ(plan.window_frames, usual.window_frames);
      EXPECT_NEAR(plan.step_s, usual.step_s, 1e-9);
      EXPECT_EQ(plan.memory_intervals, usual.memory_intervals);
      EXPECT_GE(plan.queue_intervals * interval_s, 0.1);
      EXPECT_LT(plan.memory_bytes, usual.memory_bytes + (36U << 20));
    }
  }
}

TEST(Plan, ALongWindowHasLongSteps) {
  for (StreamConfig config : {Ring(4, 0.032, 8000), Ring(4, 0.032, 384000), Radio(2.4e6)}) {
    config.tuning.window_s = 20;
    const Plan plan = MakePlan(config);
    EXPECT_EQ(plan.interval_s, 0.1);
    EXPECT_NEAR(plan.step_s, 2.5, 1e-9);
    EXPECT_EQ(plan.memory_intervals, 25);
    EXPECT_LE(plan.window_frames, 128);
  }
}

TEST(Plan, SettingsThatContradictEachOtherAreRefused) {
  StreamConfig config = Ring(4, 0.032, 16000);
  config.tuning.interval_s = 1e-6;
  EXPECT_THROW(MakePlan(config), InputError);
  config.tuning.interval_s = 5;
  EXPECT_EQ(MakePlan(config).window_s, 5);
  config.tuning.window_s = 1;
  EXPECT_THROW(MakePlan(config), InputError);
}

TEST(Plan, OnlyArraysForAudioAndRadioAreSuspectedOfMillimetres) {
  StreamConfig infrasound = Ring(6, 500, 48000);
  infrasound.tuning.band = Band{0.5, 20};
  for (const StreamConfig& config : {Seismic(50e3, 20), Seismic(500, 1000), Ring(6, 1000, 100), infrasound})
    EXPECT_THAT(MakePlan(config).warnings, testing::IsEmpty()) << config.sample_rate_hz;
  StreamConfig radio = Radio(2.4e6);
  radio.array = Ring(5, 25, 1).array;
  for (const StreamConfig& config : {Ring(4, 32, 8000), Ring(4, 3.2, 16000), radio}) {
    const Plan plan = MakePlan(config);
    ASSERT_EQ(plan.warnings.size(), 1U) << config.sample_rate_hz;
    EXPECT_EQ(plan.warnings[0].code, "array_units");
  }
}

TEST(Plan, AShortPlanHasFramesAndKeepsTheSettingsThatFit) {
  StreamConfig config = Ring(4, 0.032, 16000);
  config.tuning.fft_size = 256;
  const Plan plan = MakePlan(config);
  const Plan kept = MakeShortPlan(plan, 800).value();
  EXPECT_EQ(kept.fft_size, 256);
  EXPECT_EQ(kept.interval_samples, 800);
  EXPECT_GT(((800 - 256) / kept.hop + 1) / (kept.frame_snapshots / 2), 8);
  EXPECT_THAT(kept.warnings, testing::IsEmpty());
  const Plan changed = MakeShortPlan(plan, 200).value();
  EXPECT_LT(changed.fft_size, 100);
  ASSERT_EQ(changed.warnings.size(), 1U);
  EXPECT_THAT(changed.warnings[0].message, testing::HasSubstr("fft_size 256"));
  EXPECT_FALSE(MakeShortPlan(plan, 20));
}

}  // namespace
}  // namespace pelorus
