// Measures the simulator's rooms, noises and faults, and holds them against acoustics.
#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include "core/doa/input_error.h"
#include "dsp/scene.h"

namespace pelorus {
namespace {

using Complex = std::complex<double>;
using Samples = std::vector<float>;
constexpr double kPi = std::numbers::pi;
constexpr double kRateHz = 16000;
constexpr double kSilent = -std::numeric_limits<double>::infinity();

std::vector<Samples> Channels(const SceneConfig& config, double duration_s) {
  const Samples samples = Scene(config).Render(duration_s);
  std::vector<Samples> channels(config.sensors.size() * (config.iq ? 2 : 1));
  for (std::size_t i = 0; i < samples.size(); ++i) channels[i % channels.size()].push_back(samples[i]);
  return channels;
}

double Db(double power) { return 10 * std::log10(power + 1e-30); }

double Energy(const Samples& x, double from_s, double to_s) {
  double sum = 0;
  for (auto i = std::lround(from_s * kRateHz); i < std::lround(to_s * kRateHz); ++i) sum += x.at(i) * x.at(i);
  return sum;
}

double LevelDb(const Samples& x, double from_s, double to_s) {
  return Db(Energy(x, from_s, to_s) / ((to_s - from_s) * kRateHz));
}

// The mean of A conj(B) over Hann-windowed frames, scaled so that white noise gives its mean square.
Complex CrossPower(const Samples& a, const Samples& b, double hz) {
  constexpr std::size_t kSize = 512;
  std::vector<Complex> kernel;
  for (double i = 0; kernel.size() < kSize; ++i)
    kernel.push_back(std::polar(std::pow(std::sin(kPi * i / kSize), 2), -2 * kPi * hz * i / kRateHz));
  Complex sum;
  double frames = 0;
  for (std::size_t first = 2048; first + kSize <= a.size(); first += kSize, ++frames) {
    Complex x, y;
    for (std::size_t i = 0; i < kSize; ++i) {
      x += kernel[i] * static_cast<double>(a[first + i]);
      y += kernel[i] * static_cast<double>(b[first + i]);
    }
    sum += x * std::conj(y);
  }
  return sum / (frames * 0.375 * kSize);
}

double PowerDb(const Samples& x, double hz) { return Db(CrossPower(x, x, hz).real()); }
Complex Transfer(const Samples& to, const Samples& from, double hz) {
  return CrossPower(to, from, hz) / CrossPower(from, from, hz);
}

constexpr double kClickS = 0.1;

SceneSource Click(double azimuth_deg, double elevation_deg, double distance_m) {
  Clip clip{.samples = Samples(48000)};
  clip.samples[std::lround(kClickS * kRateHz)] = 1;
  return {.azimuth_deg = azimuth_deg,
          .elevation_deg = elevation_deg,
          .signal = Signal::kRecording,
          .start_s = -1,
          .distance_m = distance_m,
          .recording = std::make_shared<Clip>(clip)};
}

// By Schroeder's integral, from 5 to 25 dB down. The first 2 ms, with the direct sound, are left out.
double MeasuredT60S(const Samples& response) {
  double left = Energy(response, kClickS + 0.002, static_cast<double>(response.size()) / kRateHz);
  const double total = left;
  int count = 0;
  for (auto i = std::lround((kClickS + 0.002) * kRateHz); Db(left / total) > -25; ++i) {
    count += Db(left / total) < -5;
    left -= response.at(i) * response.at(i);
  }
  return 3 * count / kRateHz;
}

TEST(SceneRoom, RingsForItsT60AndLessAtHighFrequencies) {
  for (const double t60_s : {0.3, 0.6, 1.2}) {
    const auto measure = [&](const Band& band) {
      SceneSource click = Click(30, 10, 2);
      click.band = band;
      return MeasuredT60S(Channels(
          {.sensors = {{}}, .sources = {click}, .noise_db = kSilent, .room = Room{.t60_s = t60_s}}, 1.6)[0]);
    };
    EXPECT_NEAR(measure({200, 1500}) / t60_s, 1, 0.15) << t60_s;
    EXPECT_NEAR(measure({6000, 8000}) / t60_s, 0.69, 0.12) << t60_s;
  }
}

TEST(SceneRoom, HasTheDirectToReverberantRatioOfItsCriticalDistance) {
  const Room room{.size_m = {8, 6, 3.5}, .origin_m = {3.1, 2.6, 1.5}, .t60_s = 0.8};
  const double critical_m = 0.057 * std::sqrt(8 * 6 * 3.5 / 0.8);
  for (const double distance_m : {0.5, 1.0, 2.5}) {
    const Samples x = Channels(
        {.sensors = {{}}, .sources = {Click(25, 5, distance_m)}, .noise_db = kSilent, .room = room}, 1)[0];
    const double ratio_db = Db(Energy(x, 0, kClickS + 0.002) / Energy(x, kClickS + 0.002, 1));
    // Sabine's formula has no loss at the first bounce, nor more at high frequencies: about 1.5 dB in all.
    EXPECT_NEAR(ratio_db, 20 * std::log10(critical_m / distance_m) + 1.5, 1.5) << distance_m;
  }
}

TEST(SceneRoom, ALevelIsTheTotalAtTheSensors) {
  SceneSource source{.elevation_deg = 10, .signal = Signal::kNoise, .level_db = -20, .distance_m = 2};
  for (const double deg_per_s : {0, 40}) {
    source.azimuth_deg_per_s = deg_per_s;
    EXPECT_NEAR(
        LevelDb(Channels({.sensors = {{}}, .sources = {source}, .room = Room{.t60_s = 0.7}}, 3)[0], 1, 3),
        -20, 0.5);
    EXPECT_NEAR(LevelDb(Channels({.sensors = {{}}, .sources = {source}, .ground = Ground{}}, 3)[0], 1, 3),
                -20, 0.3);
  }
}

TEST(ScenePaths, ANearSourceSendsASphericalWave) {
  const Vec3 sensor{0, 0.3, 0};
  const auto x = Channels({.sensors = {{}, sensor},
                           .sources = {{.signal = Signal::kTone, .tone_hz = 700, .distance_m = 0.4}},
                           .noise_db = kSilent},
                          0.5);
  // 0.5 m against 0.4 m, where a plane wave would reach both at once.
  EXPECT_LT(std::abs(Transfer(x[1], x[0], 700) - std::polar(0.8, -2 * kPi * 700 * 0.1 / 343)), 1e-3);
}

TEST(ScenePaths, TheGroundEchoesFromTheMirrorImage) {
  // The echo's path is 5 m against 4, which takes 50 samples.
  const Samples x = Channels({.sensors = {{}},
                              .sources = {Click(70, 0, 4)},
                              .speed_mps = 320,
                              .noise_db = kSilent,
                              .ground = Ground{.depth_m = 1.5, .reflection = 0.5}},
                             0.2)[0];
  EXPECT_NEAR(x[1650] / x[1600], 0.5 * 4 / 5, 0.01);  // The band's edges ring a little.
}

TEST(ScenePaths, AnEchoHasItsDirectionGainDelayAndPhase) {
  const Echo echo{.azimuth_deg = 0, .gain_db = -6, .delay_s = 0.0403, .phase_deg = 50};
  const auto x = Channels({.sensors = {{}, {0.1, 0, 0}},
                           .sources = {{.azimuth_deg = 90, .signal = Signal::kTone, .echoes = {echo}}},
                           .noise_db = kSilent},
                          0.5);
  const Complex late = std::polar(std::pow(10, -0.3), Radians(50) - 2 * kPi * 1000 * 0.0403);
  const Complex expected = (1.0 + late * std::polar(1.0, 2 * kPi * 1000 * 0.1 / 343)) / (1.0 + late);
  EXPECT_LT(std::abs(Transfer(x[1], x[0], 1000) - expected), 2e-3);
}

TEST(ScenePaths, APassingSourceIsLoudestWhereItIsNearest) {
  const SceneSource source{.azimuth_deg = 150,
                           .signal = Signal::kNoise,
                           .level_db = -30,
                           .distance_m = 4,
                           .velocity_mps = {2 * std::sqrt(3), 0, 0}};
  EXPECT_NEAR(AzimuthDeg(source.DirectionAt(1)), 90, 1e-9);
  EXPECT_NEAR(AzimuthDeg(source.DirectionAt(2)), 30, 1e-9);
  EXPECT_NEAR(LevelDb(Channels({.sensors = {{}}, .sources = {source}}, 1.1)[0], 0.9, 1.1), -24, 0.4);
}

TEST(SceneNoise, DiffuseNoiseHasTheCoherenceOfASinc) {
  const SceneConfig config{.sensors = {{}, {0.05, 0, 0}, {0, 0.12, 0.16}},
                           .noise_db = kSilent,
                           .diffuse = DiffuseNoise{.level_db = -30}};
  const auto x = Channels(config, 20);
  for (const std::size_t sensor : {1, 2}) {
    EXPECT_NEAR(LevelDb(x[sensor], 0, 20), -30, 0.1);
    for (const double hz : {300, 860, 1250, 3400, 5000}) {
      const double kd = 2 * kPi * hz / 343 * Norm(config.sensors[sensor]);
      EXPECT_LT(std::abs(Transfer(x[sensor], x[0], hz) - std::sin(kd) / kd), 0.1) << hz;
    }
  }
}

TEST(SceneNoise, DiffuseIqNoiseIsCoherentAsAtItsAbsoluteFrequency) {
  const auto x = Channels({.sensors = {{}, {0.25, 0, 0}},
                           .iq = true,
                           .center_frequency_hz = 3e8,
                           .noise_db = kSilent,
                           .diffuse = DiffuseNoise{.level_db = -30}},
                          10);
  EXPECT_NEAR(LevelDb(x[3], 0, 10), -33, 0.1);
  EXPECT_NEAR(Transfer(x[2], x[0], 2000).real(), 2 / kPi, 0.1);
}

TEST(SceneNoise, DiffuseNoiseHasItsColourAndSwells) {
  SceneConfig config{.sensors = {{}},
                     .noise_db = kSilent,
                     .diffuse = DiffuseNoise{.level_db = -30, .colour = {.high_hz = 200}}};
  const Samples steady = Channels(config, 10)[0];
  EXPECT_NEAR(LevelDb(steady, 0, 10), -30, 0.5);
  EXPECT_NEAR(PowerDb(steady, 1000) - PowerDb(steady, 2000), 5.7, 1);
  config.diffuse = DiffuseNoise{.level_db = -30, .swell_db = 6};
  const Samples swelling = Channels(config, 10)[0];
  std::vector<double> levels_db;
  for (int step = 0; step < 99; ++step) levels_db.push_back(LevelDb(swelling, 0.1 * step, 0.1 * (step + 1)));
  const auto [least, most] = std::minmax_element(levels_db.begin(), levels_db.end());
  EXPECT_NEAR(*least, -35, 1.5);
  EXPECT_NEAR(*most, -25, 1.5);
}

TEST(SceneNoise, SharedNoiseIsTheSameInEveryChannel) {
  for (const SharedNoise& noise :
       {SharedNoise{}, SharedNoise{.colour = Colour{300, 900}}, SharedNoise{.signal = Signal::kHum},
        SharedNoise{.signal = Signal::kTone, .tone_hz = 5000}}) {
    const auto x = Channels(
        {.sensors = {{}, {0.1, 0, 0}}, .noise_db = kSilent, .shared = {noise}, .errors = {.gain_db = 3}}, 2);
    EXPECT_EQ(x[0], x[1]);
    EXPECT_NEAR(LevelDb(x[0], 0, 2), noise.level_db, 0.4);
  }
}

TEST(SceneRig, ErrorsHaveTheirSpread) {
  // The sensors coincide, so that a tone from along z shows each error alone. All give 0.1 rad, or nepers.
  constexpr double kHz = 4000, kDb = 0.1 * 20 / std::numbers::ln10, kDelayS = 0.1 / (2 * kPi * kHz);
  const std::pair<RigErrors, Complex> cases[] = {{{.position_m = kDelayS * 343}, {0, 0.1}},
                                                 {{.gain_db = kDb}, {0.1, 0}},
                                                 {{.phase_deg = Degrees(0.1)}, {0, 0.1}},
                                                 {{.delay_s = kDelayS}, {0, 0.1}},
                                                 {{.ripple_db = kDb}, {0.1, 0}},
                                                 {{.ripple_deg = Degrees(0.1)}, {0, 0.1}}};
  for (const auto& [errors, spread] : cases) {
    const auto x = Channels({.sensors = std::vector<Vec3>(200),
                             .sources = {{.elevation_deg = 90, .signal = Signal::kTone, .tone_hz = kHz}},
                             .noise_db = kSilent,
                             .errors = errors},
                            0.16);
    double gain = 0, phase = 0;
    for (std::size_t i = 0; i < x.size(); i += 2) {
      const Complex difference = std::log(Transfer(x[i], x[i + 1], kHz));
      gain += difference.real() * difference.real() / 200;
      phase += difference.imag() * difference.imag() / 200;
    }
    EXPECT_NEAR(std::sqrt(gain), spread.real(), 0.02);
    EXPECT_NEAR(std::sqrt(phase), spread.imag(), 0.02);
  }
}

TEST(SceneRig, TheSpeedIsOffButTheStreamDoesNotSaySo) {
  const SceneConfig config{.sensors = {{}, {0.1, 0, 0}},
                           .sources = {{.signal = Signal::kTone}},
                           .noise_db = kSilent,
                           .errors = {.speed = 0.1}};
  const auto x = Channels(config, 0.3);
  EXPECT_NEAR(std::arg(Transfer(x[1], x[0], 1000)), 2 * kPi * 1000 * 0.1 / (343 * 1.1), 1e-3);
  EXPECT_FALSE(Scene(config).Stream().array.speed_mps);
}

TEST(SceneRig, LostPacketsAreWholeAndOnAllChannels) {
  const auto x = Channels({.sensors = {{}, {0.1, 0, 0}}, .lost = {.share = 0.2}}, 4);
  int lost = 0;
  for (std::size_t i = 0; i < x[0].size(); ++i) {
    ASSERT_EQ(x[1][i] == 0, x[0][i - i % 16] == 0);
    lost += x[1][i] == 0;
  }
  EXPECT_NEAR(lost / 64000.0, 0.2, 0.02);
}

TEST(SceneSignals, EachHasItsLevel) {
  for (const Signal signal : {Signal::kMusic, Signal::kFan, Signal::kSiren, Signal::kDrone, Signal::kKnocks,
                              Signal::kHum, Signal::kFm, Signal::kKeyed}) {
    const Samples x = Channels({.sensors = {{}}, .sources = {{.signal = signal, .level_db = -20}}}, 8)[0];
    EXPECT_NEAR(LevelDb(x, 0, 8), -20, 1) << static_cast<int>(signal);
  }
}

TEST(SceneSignals, TransmittersKeepToTheirWidth) {
  for (const Signal signal : {Signal::kFm, Signal::kKeyed, Signal::kKeyedBursts}) {
    const Samples x = Channels({.sensors = {{}},
                                .sources = {{.signal = signal, .tone_hz = 3000, .width_hz = 1000}},
                                .noise_db = kSilent},
                               8)[0];
    EXPECT_GT(PowerDb(x, 3100), std::max(PowerDb(x, 2000), PowerDb(x, 4000)) + 30)
        << static_cast<int>(signal);
  }
  const Scene bursts({.sensors = {{}}, .sources = {{.signal = Signal::kKeyedBursts}}});
  const std::vector<double> powers = bursts.DryPowers(0, 0.05, 1000);
  EXPECT_NEAR(std::count(powers.begin(), powers.end(), 0.0), 730, 130);
}

TEST(SceneSignals, ARecordingIsLoopedAndResampledWithoutAliases) {
  for (const double rate_hz : {11025, 16000, 44100}) {
    Clip clip{.sample_rate_hz = rate_hz};
    const double above = rate_hz > 24000 ? 1 : 0;  // 12 kHz would fold to 4.
    for (int i = 0; i < rate_hz / 5; ++i) {
      clip.samples.push_back(static_cast<float>(std::sin(2 * kPi * 1000 * i / rate_hz) +
                                                above * std::sin(2 * kPi * 12000 * i / rate_hz)));
    }
    const Samples x = Channels({.sensors = {{}},
                                .sources = {{.signal = Signal::kRecording,
                                             .level_db = 0,
                                             .start_s = -1,
                                             .recording = std::make_shared<Clip>(clip)}},
                                .noise_db = kSilent},
                               1)[0];
    for (int i = 2000; i < 16000; i += 7) {
      ASSERT_NEAR(x[i], std::sqrt(2 / (1 + above)) * std::sin(2 * kPi * 1000 * i / kRateHz), 5e-3) << rate_hz;
    }
  }
}

TEST(SceneSignals, APauseIsSilentInTheSamplesTheTruthAndTheDryPower) {
  const SceneConfig config{.sensors = {{}},
                           .sources = {{.signal = Signal::kNoise, .stop_s = 1.5, .pauses = {{0.5, 1}}}},
                           .noise_db = -80};
  const Samples x = Channels(config, 2)[0];
  EXPECT_NEAR(LevelDb(x, 0.55, 0.95), -80, 0.5);
  EXPECT_NEAR(LevelDb(x, 1.05, 1.45), -26, 0.5);
  const Scene scene(config);
  EXPECT_TRUE(scene.TruthAt(0.7).empty());
  EXPECT_EQ(scene.TruthAt(1.2).size(), 1);
  const std::vector<double> powers = scene.DryPowers(0, 0.5, 4);
  for (std::size_t step = 0; step < 4; ++step) EXPECT_NEAR(powers[step], step % 2 == 0, 0.06);
}

TEST(SceneWorld, TheSamplesDoNotDependOnHowTheyAreAskedFor) {
  SceneConfig config{
      .sensors = {{0, 0, 0}, {0.1, 0, 0}, {0, 0.1, 0}},
      .sources = {{.signal = Signal::kMusic, .azimuth_deg_per_s = 10}, {.echoes = {{.delay_s = 0.003}}}},
      .room = Room{},
      .diffuse = DiffuseNoise{.swell_db = 3},
      .shared = {{}},
      .errors = {.position_m = 0.001, .ripple_db = 1},
      .lost = {.share = 0.1}};
  const Samples whole = Scene(config).Render(0.7);
  Samples pieces(whole.size());
  Scene scene(config);
  for (std::size_t at = 0; at < pieces.size(); at += 7) scene.Fill(std::span(pieces).subspan(at, 7));
  EXPECT_EQ(pieces, whole);
  config.seed = 2;
  EXPECT_NE(Scene(config).Render(0.7), whole);
}

TEST(SceneWorld, RefusesWhatCannotBe) {
  const SceneConfig refused[] = {{.sensors = {{}}, .sources = {{.distance_m = 9}}, .room = Room{}},
                                 {.sensors = {{4, 0, 0}}, .room = Room{}},
                                 {.sensors = {{}}, .iq = true, .room = Room{}},
                                 {.sensors = {{}}, .sample_rate_hz = 1e9, .room = Room{}},
                                 {.sensors = {{}}, .room = Room{}, .ground = Ground{}},
                                 {.sensors = {{}}, .sources = {{.elevation_deg = -5}}, .ground = Ground{}},
                                 {.sensors = {{}}, .sources = {{.velocity_mps = {1, 0, 0}}}},
                                 {.sensors = {{}}, .sources = {{.echoes = {{.delay_s = 3}}}}},
                                 {.sensors = {{}}, .sources = {{.signal = Signal::kRecording}}},
                                 {.sensors = {{}}, .sources = {{.signal = Signal::kKeyed, .width_hz = 3000}}},
                                 {.sensors = {{}}, .diffuse = DiffuseNoise{.colour = {.order = 5}}}};
  for (const SceneConfig& config : refused) EXPECT_THROW(Scene{config}, InputError) << &config - refused;
}

}  // namespace
}  // namespace pelorus
