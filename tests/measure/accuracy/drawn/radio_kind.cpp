// Transmitters, as coherent receivers hear them.
#include <algorithm>
#include <cmath>

#include "tests/measure/accuracy/drawn/layouts.h"
#include "tests/measure/accuracy/drawn/sketch.h"

namespace pelorus::test {
namespace {

Sketch Receiver(const Layout& layout, double rate_hz, double centre_hz, double duration_s) {
  return {.config = {.sensors = layout.sensors,
                     .sample_rate_hz = rate_hz,
                     .iq = true,
                     .center_frequency_hz = centre_hz},
          .shape = layout.shape,
          .duration_s = duration_s,
          .sound = false,
          .tolerance_deg = 5};
}

// A few hundred snapshots of one beacon indoors, on a square of antennas.
Sketch DrawBeacon(Dice& dice) {
  const double centre_hz = dice.LogUniform(0.8e9, 5.8e9), rate_hz = std::round(dice.Uniform(20, 50)) * 1e3;
  const int side = dice.Whole(3, 4);
  const double spacing_m = dice.Uniform(0.3, 0.5) * kSpeedOfLightMps / centre_hz;
  Layout layout = DrawLayout(dice, Family::kGrid, side * side, spacing_m * (side - 1) * std::numbers::sqrt2);
  if (dice.Chance(0.5)) {  // The rim alone.
    std::erase_if(layout.sensors, [&](const Vec3& sensor) { return Norm(sensor) < 0.9 * spacing_m; });
  }
  Sketch sketch = Receiver(layout, rate_hz, centre_hz, std::round(dice.LogUniform(300, 3000)) / rate_hz);
  SceneSource source{.azimuth_deg = dice.Uniform(0, 360),
                     .elevation_deg = dice.Uniform(0, 50),
                     .signal = Signal::kKeyed,
                     .level_db = dice.Uniform(-45, -15),
                     .tone_hz = centre_hz,
                     .start_s = -1,
                     .width_hz = rate_hz / dice.Uniform(1.01, 4)};
  for (int count = dice.Whole(2, 6); count > 0; --count) {
    source.echoes.push_back({.azimuth_deg = dice.Uniform(0, 360),
                             .elevation_deg = dice.Uniform(0, 60),
                             .gain_db = -dice.Uniform(5, 15),
                             .phase_deg = dice.Uniform(0, 360)});
  }
  sketch.config.noise_db = source.level_db - dice.Uniform(5, 30);
  sketch.config.errors = {.gain_db = dice.Uniform(0, 1), .phase_deg = dice.Uniform(5, 10)};
  sketch.config.sources = {source};
  sketch.true_sources = 1;
  sketch.tolerance_deg = 10;
  return sketch;
}

// A scene that is `lengthy` has few antennas and a low rate, so that it stays cheap.
Sketch DrawTransmitters(Dice& dice, bool lengthy) {
  const double centre_hz = dice.LogUniform(1e8, 2.5e9);
  const double rate_hz = lengthy ? 250e3 : dice.Pick({250e3, 250e3, 500e3, 1e6, 1.024e6, 2.048e6, 2.4e6});
  const bool line = dice.Chance(lengthy ? 0.6 : 0.35);
  const int antennas = lengthy ? (line ? dice.Pick({2, 2, 2, 3, 4}) : dice.Whole(3, 5))
                       : line  ? dice.Pick({2, 3, 4, 4, 5, 5, 6, 8})
                               : dice.Pick({3, 4, 4, 5, 5, 5, 6, 7, 8});
  const double spacing_m = dice.Uniform(0.3, 0.5) * kSpeedOfLightMps / centre_hz,
               half_step = std::numbers::pi / antennas;
  const int across = antennas / 2;  // Steps round a ring to the farthest antenna.
  const Layout layout =
      DrawLayout(dice, line ? Family::kLine : Family::kRing, antennas,
                 spacing_m * (line ? antennas - 1 : std::sin(across * half_step) / std::sin(half_step)));
  Sketch sketch = Receiver(layout, rate_hz, centre_hz,
                           lengthy ? dice.Uniform(1.5, 2.5) : dice.Uniform(0.2, rate_hz > 2e6 ? 0.3 : 0.5));
  sketch.config.errors = {.gain_db = dice.Uniform(0, 0.7), .phase_deg = dice.Uniform(0, 4)};

  const int count = lengthy             ? std::min(dice.Pick({1, 1, 2}), antennas - 1)
                    : dice.Chance(0.07) ? dice.Whole(4, 6)
                                        : dice.Pick({0, 1, 1, 1, 2, 2, 2, 3, 3});
  const bool aimed = line && count > 0 && dice.Chance(0.25), uneven = dice.Chance(0.25);
  const double level_db = dice.Uniform(-45, -20),
               channel_hz = centre_hz + dice.Uniform(-0.35, 0.35) * rate_hz;
  const double on_channel = dice.Pick({0.0, 0.5, 1.0});
  double faintest_db = level_db;
  for (const Vec3& direction :
       DrawDirections(dice, layout, count, aimed ? std::vector{Broadside(layout)} : std::vector<Vec3>{},
                      /*level=*/true)) {
    const bool first = sketch.config.sources.empty();
    SceneSource source = SourceAt(direction);
    source.signal = aimed && first ? Signal::kTone
                                   : dice.Pick({Signal::kFm, Signal::kFm, Signal::kTone, Signal::kKeyed,
                                                Signal::kKeyed, Signal::kKeyedBursts});
    source.level_db = level_db + (!uneven ? dice.Uniform(-8, 8) : first ? 0 : -dice.Uniform(0, 30));
    // No two oscillators agree exactly.
    source.tone_hz = dice.Chance(on_channel) ? channel_hz : centre_hz + dice.Uniform(-0.38, 0.38) * rate_hz;
    source.tone_hz += dice.Uniform(-1e3, 1e3);
    source.width_hz = dice.LogUniform(0.006, source.signal == Signal::kFm ? 0.1 : 0.2) * rate_hz;
    if (dice.Chance(lengthy ? 0.2 : 0.5)) {
      source.echoes.push_back({.azimuth_deg = source.azimuth_deg + dice.Uniform(40, 320),
                               .gain_db = -dice.Uniform(6, 12),
                               .delay_s = dice.LogUniform(1e-8, 2e-6),
                               .phase_deg = dice.Uniform(0, 360)});
    }
    faintest_db = std::min(faintest_db, source.level_db);
    sketch.config.sources.push_back(source);
  }
  // A narrow signal stands out of noise that is 10 dB stronger over the whole band.
  sketch.config.noise_db = std::min(level_db - dice.Uniform(0, 30), faintest_db + 10);
  sketch.true_sources = sketch.config.sources.size();
  return sketch;
}

}  // namespace

Sketch DrawRadio(Dice& dice, const Voices& /*voices*/) {
  return dice.Chance(1.0 / 6) ? DrawBeacon(dice) : DrawTransmitters(dice, /*lengthy=*/false);
}

Sketch DrawCarriers(Dice& dice, const Voices& /*voices*/) { return DrawTransmitters(dice, /*lengthy=*/true); }

}  // namespace pelorus::test
