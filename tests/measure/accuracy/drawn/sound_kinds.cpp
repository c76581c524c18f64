// The kinds of scene that microphones hear.
#include <algorithm>
#include <cmath>

#include "tests/measure/accuracy/drawn/layouts.h"
#include "tests/measure/accuracy/drawn/sketch.h"
#include "tests/measure/accuracy/drawn/sounds.h"

namespace pelorus::test {
namespace {

Layout DrawMicrophones(Dice& dice) {
  const double width_m = dice.LogUniform(0.06, 0.3), choice = dice.Uniform(0, 100);
  const auto draw = [&](Family family, int count) { return DrawLayout(dice, family, count, width_m); };
  if (choice < 13) return draw(Family::kLine, 2);
  if (choice < 30) return draw(Family::kLine, dice.Pick({3, 4, 4, 4, 5, 6, 7, 8}));
  if (choice < 44) return draw(Family::kRing, 3);
  if (choice < 69) return draw(Family::kRing, dice.Pick({4, 4, 4, 5, 6, 6, 7, 8}));
  if (choice < 76) return draw(Family::kHub, 7);
  if (choice < 80) return draw(Family::kGrid, dice.Pick({9, 16}));
  if (choice < 89) return draw(Family::kIrregular, dice.Whole(3, 8));
  return draw(Family::kSolid, dice.Whole(4, 8));
}

Layout DrawMicrophones(Dice& dice, int least, int most, bool lines) {
  while (true) {
    Layout layout = DrawMicrophones(dice);
    const auto count = std::ssize(layout.sensors);
    if (count >= least && count <= most && (lines || layout.shape != Shape::kLine)) return layout;
  }
}

// The steps of drawing a scene of sound. Levels are relative to that of an ordinary source.
class Stage {
 public:
  Stage(Dice& dice, const Voices& voices, Layout layout, double perfect_share = 0.15)
      : dice_(dice), voices_(voices), layout_(std::move(layout)), level_db_(dice.Uniform(-58, -34)) {
    sketch.shape = layout_.shape;
    config().sensors = layout_.sensors;
    config().sample_rate_hz = dice.Chance(0.2) ? dice.Pick({8000, 32000, 44100, 48000, 48000}) : 16000;
    SensorNoise(30, 55);
    if (!dice.Chance(perfect_share)) DrawErrors();
  }

  SceneConfig& config() { return sketch.config; }
  std::vector<SceneSource>& sources() { return sketch.config.sources; }
  [[nodiscard]] const Layout& layout() const { return layout_; }

  // People aim an array at what they want to hear. A line has room for fewer sources than other arrays.
  std::vector<Vec3> Directions(int least, int most) {
    const bool line = layout_.shape == Shape::kLine;
    if (line) most = std::min(most, layout_.sensors.size() == 2 ? dice_.Pick({2, 2, 3}) : 4);
    const int count = dice_.Whole(least, most);
    const bool aimed = layout_.shape != Shape::kSolid && dice_.Chance(line ? 1.0 / 3 : 0.04);
    return DrawDirections(dice_, layout_, count,
                          aimed ? std::vector{Broadside(layout_)} : std::vector<Vec3>{});
  }

  SceneSource& Add(const Vec3& direction, Sound sound, double spread_db = 4) {
    SceneSource source = SourceAt(direction);
    source.level_db = level_db_ + dice_.Uniform(-spread_db, spread_db);
    // Few sources are far above or below the array.
    const double distance_m = dice_.Chance(0.12) ? dice_.Uniform(3, 5) : dice_.Uniform(1, 3);
    source.distance_m =
        std::min(distance_m, (direction.z > 0 ? 2.2 : 1.2) / std::max(std::abs(direction.z), 0.1));
    DrawSound(dice_, sound, sketch, voices_, source);
    ++sketch.true_sources;
    return sources().emplace_back(std::move(source));
  }

  // Every source keeps at least a second and a half.
  void ComeAndGo() {
    const double end_s = sketch.duration_s, room_s = end_s / 6;
    const double first_s = dice_.Chance(0.15) ? dice_.Uniform(1, 2) * room_s : 0;
    const double last_s = end_s - (dice_.Chance(0.15) ? dice_.Uniform(1, 2) * room_s : 0);
    for (SceneSource& source : sources()) {
      source.start_s = first_s;
      source.stop_s = last_s;
      const double choice = dice_.Uniform(0, 1), span_s = last_s - first_s;
      if (choice < (&source == &sources()[0] ? 0.15 : 0.45)) {
        const double length_s = dice_.Uniform(std::min(1.5, span_s), span_s);
        source.start_s = std::clamp(dice_.Uniform(first_s - 1, last_s - length_s + 1), first_s,
                                    std::max(first_s, last_s - length_s));
        source.stop_s = source.start_s + length_s;
      } else if (choice > 0.8 && span_s > 3) {
        const double length_s = dice_.Uniform(0.5, span_s - 2.5),
                     start_s = dice_.Uniform(first_s + 0.7, last_s - length_s - 0.7);
        source.pauses.push_back({start_s, start_s + length_s});
      }
    }
  }

  // A wall, a table or a screen close to the array.
  void Reflector() {
    const double azimuth_deg = dice_.Uniform(0, 360);
    const bool table = dice_.Chance(0.25), all = dice_.Chance(0.5);
    for (SceneSource& source : sources()) {
      source.echoes.push_back(
          {.azimuth_deg = table ? source.azimuth_deg : 2 * azimuth_deg + 180 - source.azimuth_deg,
           .elevation_deg = table ? -std::min(std::abs(source.elevation_deg) + dice_.Uniform(0, 20), 90.0)
                                  : source.elevation_deg,
           .gain_db = -dice_.Uniform(3, 10),
           .delay_s = dice_.LogUniform(0.5e-3, 8e-3)});
      if (!all) break;
    }
  }

  // Vents and projectors: too faint to be called sources, but not diffuse.
  void RoomTone() {
    for (int count = dice_.Whole(1, 2); count > 0; --count) {
      sources().push_back(
          {.azimuth_deg = dice_.Uniform(0, 360),
           .elevation_deg = dice_.Uniform(-5, 30),
           .signal = Signal::kNoise,
           .level_db = level_db_ - dice_.Uniform(16, 32),
           .distance_m = dice_.Uniform(3, 5),
           .colour =
               Colour{.low_hz = 50, .high_hz = dice_.LogUniform(200, 2000), .order = dice_.Whole(1, 2)}});
    }
  }

  // A chair, papers or a voice next door, for a moment: as faint, and no more wanted.
  void Rustle() {
    for (int count = dice_.Whole(1, 2); count > 0; --count) {
      SceneSource& sound = Add(DrawDirection(dice_, layout_, false),
                               dice_.Pick({Sound::kVoice, Sound::kSurging, Sound::kSurging, Sound::kSteady}));
      --sketch.true_sources;
      if (sound.signal == Signal::kBursts && dice_.Chance(0.5)) sound.signal = Signal::kKnocks;
      sound.level_db = level_db_ - dice_.Uniform(14, 28);
      sound.start_s = dice_.Uniform(1, sketch.duration_s - 0.5);
      sound.stop_s = sound.start_s + dice_.LogUniform(0.2, 3);
    }
  }

  // A room that holds every source all along its way, or open ground under them.
  void Place(double least_t60_s, double most_t60_s, double outdoors_share) {
    Vec3 low{-0.2, -0.2, -0.2}, high{0.2, 0.2, 0.2};
    for (const SceneSource& source : sources()) {
      for (int step = 0; step <= 12; ++step) {
        const Vec3 p = source.PositionAt(sketch.duration_s * step / 12);
        low = {std::min(low.x, p.x), std::min(low.y, p.y), std::min(low.z, p.z)};
        high = {std::max(high.x, p.x), std::max(high.y, p.y), std::max(high.z, p.z)};
      }
    }
    const Vec3 origin = Vec3{dice_.Uniform(0.4, 2.5), dice_.Uniform(0.4, 2.5), dice_.Uniform(0.3, 1.1)} - low;
    if (dice_.Chance(outdoors_share)) {
      config().ground = Ground{.depth_m = origin.z, .reflection = dice_.Uniform(0.3, 0.9)};
      return;
    }
    Vec3 size =
        origin + high + Vec3{dice_.Uniform(0.4, 2.5), dice_.Uniform(0.4, 2.5), dice_.Uniform(0.4, 1.5)};
    const double t60_s = dice_.LogUniform(least_t60_s, most_t60_s);
    // Small rooms do not ring for long.
    size = {std::max(size.x, 2.5 + 2 * t60_s), std::max(size.y, 2.5 + 2 * t60_s),
            std::max(size.z, 2.3 + 0.5 * t60_s)};
    config().room = Room{.size_m = size, .origin_m = origin, .t60_s = t60_s};
  }

  void SensorNoise(double least_down_db, double most_down_db) {
    config().noise_db = level_db_ - dice_.Uniform(least_down_db, most_down_db);
  }

  void Diffuse(double least_down_db, double most_down_db) {
    config().diffuse =
        DiffuseNoise{.level_db = level_db_ - dice_.Uniform(least_down_db, most_down_db),
                     .colour = {.low_hz = dice_.LogUniform(30, 120),
                                .high_hz = dice_.LogUniform(130, dice_.Chance(0.15) ? 20000 : 2500)},
                     .swell_db = dice_.Chance(0.25) ? 0 : dice_.Uniform(0, 7),
                     .swell_s = dice_.LogUniform(0.2, 1.5)};
  }

  void UsualNoise() { dice_.Chance(0.25) ? SensorNoise(15, 50) : Diffuse(5, 30); }

  void Shared(double least_db, double most_db) {
    for (int count = dice_.Pick({1, 1, 2}); count > 0; --count) {
      SharedNoise noise{.signal = dice_.Pick({Signal::kNoise, Signal::kNoise, Signal::kBursts,
                                              Signal::kKnocks, Signal::kHum, Signal::kTone}),
                        .level_db = level_db_ + dice_.Uniform(least_db, most_db)};
      noise.tone_hz = noise.signal == Signal::kHum
                          ? dice_.Pick({50, 60, 100, 120})
                          : dice_.LogUniform(500, std::min(0.45 * config().sample_rate_hz, 10000.0));
      if (noise.signal != Signal::kHum && noise.signal != Signal::kTone && dice_.Chance(0.6)) {
        noise.colour = dice_.Chance(0.6) ? Colour{.high_hz = dice_.LogUniform(100, 3000)}
                                         : Colour{.low_hz = dice_.LogUniform(500, 4000)};
      }
      config().shared.push_back(noise);
    }
  }

  // An ordinary place around the sources.
  void Everyday(double outdoors_share = 0.15) {
    ComeAndGo();
    if (dice_.Chance(1.0 / 3)) Reflector();
    if (dice_.Chance(0.5)) RoomTone();
    if (dice_.Chance(1.0 / 3)) Rustle();
    Place(0.15, 0.8, outdoors_share);
    if (config().ground) sources().resize(sketch.true_sources);  // These two need a room.
    UsualNoise();
  }

  Sketch sketch;

 private:
  void DrawErrors() {
    double width_m = 0;
    for (const Vec3& sensor : layout_.sensors) width_m = std::max(width_m, 2 * Norm(sensor));
    const double ripple = dice_.Chance(0.5) ? dice_.Uniform(0.2, 1) : 0;
    config().errors = {.position_m = dice_.Uniform(0, 0.01) * width_m,
                       .speed = dice_.Uniform(-0.015, 0.015),
                       .gain_db = dice_.Uniform(0.3, 1.1),
                       .delay_s = dice_.Uniform(1e-6, 3e-6),
                       .ripple_db = 1.5 * ripple,
                       .ripple_deg = 10 * ripple,
                       .ripple_hz = dice_.LogUniform(1500, 6000)};
  }

  Dice& dice_;
  const Voices& voices_;
  Layout layout_;
  double level_db_;
};

// Passes at 1.5 to 4 m. Its level is raised so that it is an ordinary source at its nearest.
void PassBy(Dice& dice, double duration_s, SceneSource& source) {
  const Vec3 nearest = std::max(1.5, source.distance_m.value_or(0)) * source.DirectionAt(0);
  source.velocity_mps =
      Norm(nearest) * dice.Signed(0.25, 1) * DirectionFromAngles(source.azimuth_deg + 90, 0);
  const Vec3 start = nearest - dice.Uniform(0.35, 0.65) * duration_s * source.velocity_mps;
  source.azimuth_deg = AzimuthDeg(start);
  source.elevation_deg = ElevationDeg(start);
  source.distance_m = Norm(start);
  source.level_db += 3 - 20 * std::log10(Norm(start) / Norm(nearest));
}

// From 10 to 25 degrees away from `first`, as the array sees it.
Vec3 Beside(Dice& dice, const Layout& layout, const Vec3& first) {
  while (true) {
    const Vec3 second = DrawDirection(dice, layout, false);
    const double seen_deg = SeenApartDeg(layout.shape, layout.sensors, first, second);
    if (seen_deg >= 10 && seen_deg <= 25 && AngleBetweenDeg(first, second) <= 30) return second;
  }
}

}  // namespace

Sketch DrawTalk(Dice& dice, const Voices& voices) {
  Stage stage(dice, voices, DrawMicrophones(dice));
  for (const Vec3& direction : stage.Directions(1, 4)) stage.Add(direction, Sound::kVoice);
  if (stage.sources().size() > 1 && dice.Chance(0.27)) {
    stage.sources().back().level_db = stage.sources().front().level_db - dice.Uniform(8, 20);
  }
  stage.Everyday();
  return stage.sketch;
}

Sketch DrawMixed(Dice& dice, const Voices& voices) {
  Stage stage(dice, voices, DrawMicrophones(dice));
  for (const Vec3& direction : stage.Directions(1, 3)) stage.Add(direction, Sound::kAny);
  if (stage.sources().size() > 1 && dice.Chance(0.2)) {
    stage.sources().back().level_db = stage.sources().front().level_db - dice.Uniform(8, 20);
  }
  stage.Everyday();
  return stage.sketch;
}

Sketch DrawHarsh(Dice& dice, const Voices& voices) {
  Stage stage(dice, voices, DrawMicrophones(dice));
  for (const Vec3& direction : stage.Directions(1, 2)) stage.Add(direction, Sound::kAny);
  stage.ComeAndGo();
  stage.Place(0.6, 1.5, 0.15);
  stage.Diffuse(-5, 5);
  return stage.sketch;
}

Sketch DrawCrowd(Dice& dice, const Voices& voices) {
  Stage stage(dice, voices, DrawMicrophones(dice, 4, 8, /*lines=*/false));
  const Sound sound =
      dice.Pick({Sound::kVoice, Sound::kVoice, Sound::kVoice, Sound::kSurging, Sound::kSteady});
  for (const Vec3& direction : sound == Sound::kSteady ? stage.Directions(2, 4) : stage.Directions(4, 9)) {
    stage.Add(direction, sound, 3);
  }
  if (dice.Chance(0.4)) stage.ComeAndGo();
  stage.Place(0.15, 0.5, 0);
  dice.Chance(0.4) ? stage.SensorNoise(15, 45) : stage.Diffuse(10, 30);
  return stage.sketch;
}

Sketch DrawOpen(Dice& dice, const Voices& voices) {
  const bool large = dice.Chance(0.07);
  const int sensors = dice.Whole(12, 32);
  const Family family = dice.Pick({Family::kIrregular, Family::kRing, Family::kSolid, Family::kLine});
  Stage stage(dice, voices,
              large ? DrawLayout(dice, family, sensors, dice.LogUniform(0.15, 0.5)) : DrawMicrophones(dice),
              0.5);
  if (large) stage.sketch.duration_s = 3;
  const Layout& layout = stage.layout();
  std::vector<Vec3> directions =
      stage.Directions(1, std::min(5, static_cast<int>(layout.sensors.size()) + 1));

  const double choice = dice.Uniform(0, 1);
  std::vector<Vec3> given;
  if (choice < 0.2) {
    given = {directions[0], Beside(dice, layout, directions[0])};
  } else if (choice < 0.4 && layout.shape != Shape::kSolid) {
    given = {Broadside(layout)};
  }
  if (!given.empty()) directions = DrawDirections(dice, layout, static_cast<int>(directions.size()), given);
  const bool uneven = dice.Chance(1.0 / 3), far = dice.Chance(0.7);
  const bool alike = dice.Chance(0.3);  // Sources that always overlap make blends.
  for (std::size_t i = 0; i < directions.size(); ++i) {
    const Sound usual = alike ? dice.Pick({Sound::kSurging, Sound::kSurging, Sound::kSteady})
                              : dice.Pick({Sound::kAny, Sound::kAny, Sound::kAny, Sound::kAny,
                                           Sound::kSurging, Sound::kNarrow});
    SceneSource& source = stage.Add(directions[i],
                                    i >= given.size()   ? usual
                                    : given.size() == 2 ? Sound::kVoice
                                                        : dice.Pick({Sound::kSteady, Sound::kNarrow, usual}),
                                    2);
    if (uneven && i > 0) source.level_db -= dice.Uniform(0, 23);
    if (far) source.distance_m.reset();
  }
  if (dice.Chance(0.6)) stage.ComeAndGo();
  // Noise is measured from the faintest source, so that none is buried.
  double faintest_db = 0;
  for (const SceneSource& source : stage.sources()) faintest_db = std::min(faintest_db, source.level_db);
  stage.config().noise_db =
      dice.Chance(0.1) ? -std::numeric_limits<double>::infinity() : faintest_db - dice.Uniform(0, 50);
  return stage.sketch;
}

Sketch DrawMoving(Dice& dice, const Voices& voices) {
  Stage stage(dice, voices, DrawMicrophones(dice));
  const int movers = dice.Pick({1, 1, 2}), still = dice.Chance(0.4) ? 1 : 0;
  std::optional<Swing> turn;  // Of the array.
  if (dice.Chance(0.25)) {
    const double start_s = dice.Uniform(1.5, 4), angle_deg = dice.Signed(20, 150);
    turn = Swing{start_s, start_s + std::abs(angle_deg) / dice.Uniform(100, 400), angle_deg};
  }
  for (const Vec3& direction : DrawDirections(dice, stage.layout(), movers + still)) {
    SceneSource& source = stage.Add(direction, Sound::kAny);
    if (turn) source.swings = {*turn};
    if (turn || std::ssize(stage.sources()) > movers) continue;
    if (dice.Chance(0.35)) {
      PassBy(dice, stage.sketch.duration_s, source);
    } else {
      source.azimuth_deg_per_s = dice.Signed(10, 70);
    }
  }
  if (dice.Chance(0.3)) stage.ComeAndGo();
  if (dice.Chance(0.65)) {
    stage.Place(0.15, 0.7, 0.15);
    stage.UsualNoise();
  } else {
    stage.SensorNoise(10, 45);
  }
  return stage.sketch;
}

Sketch DrawEmpty(Dice& dice, const Voices& voices) {
  Stage stage(dice, voices, DrawMicrophones(dice));
  if (dice.Chance(0.8)) {
    stage.Diffuse(5, 5);
    stage.SensorNoise(15, 55);
    // To any other array, shared noise alone is exactly like a source that is broadside.
    if (stage.layout().shape == Shape::kSolid) stage.Shared(-30, 5);
  }
  return stage.sketch;
}

Sketch DrawFaulty(Dice& dice, const Voices& voices) {
  const bool shared = dice.Chance(0.7), steady = shared && dice.Chance(0.35);
  Stage stage(dice, voices, steady ? DrawMicrophones(dice, 3, 4, /*lines=*/true) : DrawMicrophones(dice));
  for (const Vec3& direction : stage.Directions(1, steady ? 2 : 3))
    stage.Add(direction, steady ? Sound::kSteady : Sound::kAny);
  stage.Everyday(/*outdoors_share=*/shared ? 0 : 0.15);
  if (shared) {
    stage.sources().front().start_s = 0;  // Only a sound with echoes shows that the shared noise has none.
    stage.Shared(-30, 6);
  } else {
    stage.config().lost.share = dice.LogUniform(0.005, 0.3);
  }
  return stage.sketch;
}

// A few analogue microphones on a bench, whose converters share loud noise, and a source close by.
Sketch DrawCrackle(Dice& dice, const Voices& voices) {
  Layout layout = DrawMicrophones(dice, 3, 5, /*lines=*/false);
  Stage stage(dice, voices, std::move(layout));
  stage.sketch.duration_s = 4;
  for (const Vec3& direction : DrawDirections(dice, stage.layout(), dice.Pick({1, 1, 2})))
    stage.Add(direction, dice.Pick({Sound::kSteady, Sound::kSteady, Sound::kAny})).distance_m =
        dice.Uniform(0.4, 1.5);
  stage.Place(0.15, 0.6, 0);
  stage.SensorNoise(5, 40);
  stage.Shared(-15, 8);
  for (SharedNoise& noise : stage.config().shared) {
    if (dice.Chance(0.5)) noise.signal = dice.Pick({Signal::kKnocks, Signal::kKnocks, Signal::kBursts});
  }
  return stage.sketch;
}

Sketch DrawPair(Dice& dice, const Voices& voices) {
  Stage stage(dice, voices, DrawLayout(dice, Family::kLine, 2, dice.LogUniform(0.04, 0.3)));
  for (const Vec3& direction : stage.Directions(1, dice.Whole(1, 2))) stage.Add(direction, Sound::kAny);
  stage.ComeAndGo();
  stage.Place(0.2, 1.2, 0.15);
  stage.Diffuse(-3, 30);
  return stage.sketch;
}

// Spheres, Ambisonics, acoustic cameras, and sources within a few widths of an array.
Sketch DrawOther(Dice& dice, const Voices& voices) {
  enum class Rig { kSphere, kAmbisonics, kCamera, kNear };
  const Rig rig =
      dice.Pick({Rig::kSphere, Rig::kSphere, Rig::kAmbisonics, Rig::kAmbisonics, Rig::kCamera, Rig::kNear});
  const bool wide = rig == Rig::kCamera || rig == Rig::kNear;
  const double width_m = wide ? dice.LogUniform(0.2, 0.6) : dice.LogUniform(0.06, 0.2);
  const int order = dice.Pick({1, 1, 1, 2});
  const int count = rig == Rig::kAmbisonics ? (order + 1) * (order + 1)
                    : rig == Rig::kCamera   ? dice.Whole(17, 64)
                                            : dice.Pick({wide ? 8 : 6, 8, 8, 12, 16, 19});
  const Family family = rig == Rig::kCamera ? Family::kIrregular
                        : rig == Rig::kNear
                            ? dice.Pick({Family::kIrregular, Family::kRing, Family::kSolid, Family::kLine})
                            : Family::kSolid;
  Stage stage(dice, voices, DrawLayout(dice, family, count, width_m));
  SceneConfig& config = stage.config();
  config.sample_rate_hz = 16000;
  stage.sketch.duration_s = 4;
  if (rig == Rig::kSphere) {
    config.sphere_radius_m = width_m / 2;
    for (Vec3& sensor : config.sensors) sensor = width_m / 2 * Normalized(sensor);
  } else if (rig == Rig::kAmbisonics) {
    config.ambisonics = Ambisonics{order};
    config.errors.position_m = 0;
  }
  for (const Vec3& direction : stage.Directions(1, rig == Rig::kCamera ? 6 : 3)) {
    SceneSource& source = stage.Add(direction, dice.Pick({Sound::kVoice, Sound::kAny}));
    if (rig == Rig::kNear) source.distance_m = width_m * dice.Uniform(1, 3);
  }
  stage.ComeAndGo();
  stage.Place(0.15, 0.7, 0.1);
  stage.UsualNoise();
  return stage.sketch;
}

Sketch DrawBackground(Dice& dice, const Voices& voices) {
  Stage stage(dice, voices, DrawMicrophones(dice, 3, 8, /*lines=*/true), 0.4);
  const double learn_s = dice.Uniform(1, 2);
  stage.sketch.background = BackgroundSource{.learn_s = learn_s, .recording = nullptr};
  for (const Vec3& direction : stage.Directions(1, 2))
    stage.Add(direction, Sound::kAny).start_s = learn_s + dice.Uniform(0.1, 1.5);
  const bool motors = dice.Chance(0.5);  // Else machines elsewhere in the room.
  for (int count = dice.Pick({0, 1, 1, 2, 2}); count > 0; --count) {
    SceneSource& machine = stage.Add(DrawDirection(dice, stage.layout(), false), Sound::kSteady);
    --stage.sketch.true_sources;
    machine.level_db += motors ? dice.Uniform(-5, 12) : dice.Uniform(-15, 3);
    if (motors) machine.distance_m = dice.Uniform(0.2, 0.35);
  }
  stage.Place(0.15, 0.6, motors ? 0.4 : 0.1);
  dice.Chance(0.5) ? stage.SensorNoise(20, 40) : stage.Diffuse(10, 30);
  return stage.sketch;
}

}  // namespace pelorus::test
