// Real samples of other media, at rates far from those of sound.
#include <algorithm>
#include <cmath>

#include "tests/measure/accuracy/drawn/layouts.h"
#include "tests/measure/accuracy/drawn/sketch.h"

namespace pelorus::test {
namespace {

// White noise that sets in at once and dies away.
std::shared_ptr<const Clip> DrawTransient(Dice& dice, double rate_hz, double duration_s) {
  const double onset_s = dice.Uniform(0.2, 0.5) * duration_s,
               decay_s = dice.LogUniform(0.03, 0.2) * duration_s;
  Clip recording{.sample_rate_hz = rate_hz};
  for (int i = 0; i < static_cast<int>(duration_s * rate_hz); ++i) {
    const double age = std::max(0.0, i / rate_hz - onset_s) / decay_s;
    recording.samples.push_back(static_cast<float>(std::min(10 * age, 1.0) * std::exp(-age)) *
                                dice.Gaussian());
  }
  return std::make_shared<Clip>(std::move(recording));
}

// One wave in the ground or the air. The speed that a user gives is the medium's, so that a steep wave
// crosses the array faster.
Sketch DrawGeophysical(Dice& dice) {
  const double rate_hz = dice.Pick({20, 20, 40, 50, 100});
  const bool air = dice.Chance(0.35), steep = dice.Chance(air ? 0.2 : 0.5);
  const double speed_mps = air ? 340 : dice.Uniform(3000, 8000);
  const double middle_hz = dice.LogUniform(0.3, air ? 3 : 5),
               ratio = dice.Uniform(1.4, std::min(2.5, 0.45 * rate_hz / middle_hz));
  const Band band{middle_hz / ratio, middle_hz * ratio};
  const int count = dice.Whole(6, 18);
  const double wavelength_m = speed_mps / middle_hz;
  const Family family = dice.Pick({Family::kIrregular, Family::kIrregular, Family::kHub});
  const Layout layout = DrawLayout(
      dice, family, count, std::clamp(dice.LogUniform(0.8, steep ? 8 : 4) * wavelength_m, 100.0, 1e5));
  Sketch sketch{.config = {.sensors = layout.sensors, .sample_rate_hz = rate_hz, .speed_mps = speed_mps},
                .true_sources = 1,
                .duration_s = std::round(dice.LogUniform(45, 300)),
                .sound = false,
                .band = band};
  sketch.config.errors = {.speed = dice.Uniform(-0.15, 0.15) * (air ? 0.3 : 1),
                          .gain_db = dice.Uniform(0, 2),
                          .delay_s = dice.Uniform(0, 0.06) / middle_hz};
  if (!air) {  // The ground under each site colours what it hears.
    const double unevenness = dice.Uniform(0, 1);
    sketch.config.errors.ripple_db = 4 * unevenness;
    sketch.config.errors.ripple_deg = 45 * unevenness;
    sketch.config.errors.ripple_hz = dice.LogUniform(0.3, 2) * middle_hz;
  }

  const double level_db = dice.Uniform(-55, -25),
               share_db = 10 * std::log10((band.high_hz - band.low_hz) / (rate_hz / 2));
  SceneSource source{.azimuth_deg = dice.Uniform(0, 360),
                     .elevation_deg = steep ? dice.Uniform(35, 72) : dice.Uniform(0, 15),
                     .signal = dice.Pick({Signal::kNoise, Signal::kBursts}),
                     .level_db = level_db,
                     .band = band};
  if (dice.Chance(0.65)) {
    source.signal = Signal::kRecording;
    source.recording = DrawTransient(dice, rate_hz, sketch.duration_s);
    source.level_db -= share_db;  // What the band takes away.
  }
  // The coda: later and fainter copies, scattered ever further from the wave's own direction.
  constexpr int kScatterers = 16;
  const double coda_db = -dice.Uniform(air ? 10 : 3, 20), coda_s = dice.Uniform(5, 20) / middle_hz;
  for (int i = 1; i <= kScatterers; ++i) {
    const double late = static_cast<double>(i) / kScatterers;
    source.echoes.push_back({.azimuth_deg = source.azimuth_deg + dice.Uniform(-1, 1) * (40 + 140 * late),
                             .elevation_deg = dice.Uniform(0, 60),
                             .gain_db = coda_db - 8 - 10 * late,
                             .delay_s = (late + dice.Uniform(0, 0.06)) * coda_s,
                             .phase_deg = dice.Uniform(0, 360)});
  }
  sketch.config.sources = {source};
  sketch.config.noise_db = level_db - share_db - dice.Uniform(3, 30);
  if (dice.Chance(0.5)) {
    sketch.config.diffuse = DiffuseNoise{.level_db = level_db - dice.Uniform(0, 20),
                                         .colour = {.low_hz = band.low_hz / 10, .high_hz = band.low_hz}};
  }
  return sketch;
}

// Antennas sampled directly.
Sketch DrawWideband(Dice& dice) {
  const double rate_hz = dice.Pick({1e9, 2e9, 2.5e9, 5e9}), high_hz = dice.Uniform(0.25, 0.45) * rate_hz;
  const Band band{high_hz * dice.Uniform(0.1, 0.5), high_hz};
  const Family family = dice.Pick({Family::kRing, Family::kIrregular, Family::kSolid, Family::kSolid});
  const int antennas = dice.Whole(4, 6), count = dice.Whole(2, 5);
  const Layout layout =
      DrawLayout(dice, family, antennas, dice.LogUniform(0.7, 3) * kSpeedOfLightMps / high_hz);
  Sketch sketch{
      .config = {.sensors = layout.sensors, .sample_rate_hz = rate_hz, .speed_mps = kSpeedOfLightMps},
      .shape = layout.shape,
      .duration_s = 50000 / rate_hz,
      .sound = false,
      .tolerance_deg = 5,
      .band = band};
  if (dice.Chance(0.5)) sketch.config.errors = {.gain_db = 0.5, .delay_s = dice.Uniform(0, 0.01) / high_hz};
  const double level_db = dice.Uniform(-45, -20), span_hz = band.high_hz - band.low_hz;
  const bool alike = dice.Chance(0.5);
  std::vector<SceneSource>& sources = sketch.config.sources;
  for (int attempt = 0; attempt < 500 && std::ssize(sources) < count; ++attempt) {
    const SceneSource source{
        .azimuth_deg = dice.Uniform(0, 360),
        .elevation_deg = Degrees(std::asin(dice.Uniform(layout.shape == Shape::kSolid ? -1 : 0, 1))),
        .signal = Signal::kBursts,
        .level_db = level_db + dice.Uniform(-4, 4),
        .band = alike ? band
                      : Band{band.low_hz + dice.Uniform(0, 0.4) * span_hz,
                             band.high_hz - dice.Uniform(0, 0.4) * span_hz}};
    const auto apart = [&](const SceneSource& other) {
      return Apart(layout, source.DirectionAt(0), other.DirectionAt(0));
    };
    if (std::all_of(sources.begin(), sources.end(), apart)) sources.push_back(source);
  }
  sketch.true_sources = sources.size();
  sketch.config.noise_db = level_db - dice.Uniform(0, 30);
  return sketch;
}

}  // namespace

Sketch DrawWaves(Dice& dice, const Voices& /*voices*/) {
  return dice.Chance(0.7) ? DrawGeophysical(dice) : DrawWideband(dice);
}

}  // namespace pelorus::test
