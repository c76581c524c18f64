#include "tests/measure/accuracy/drawn/sounds.h"

#include <algorithm>
#include <cmath>

#include "dsp/scene/signal.h"

namespace pelorus::test {
namespace {

using Samples = std::vector<std::complex<float>>;

// Speakers with more speech come up more often, but less than in proportion.
const Clip& DrawSpeaker(Dice& dice, const Voices& voices) {
  const auto weight = [](const auto& speaker) {
    return std::cbrt(static_cast<double>(speaker->samples.size()));
  };
  double total = 0;
  for (const auto& speaker : voices.speakers) total += weight(speaker);
  double left = dice.Uniform(0, total);
  for (const auto& speaker : voices.speakers) {
    if ((left -= weight(speaker)) <= 0) return *speaker;
  }
  return *voices.speakers.at(0);
}

// At the scene's rate, up to a fifth faster or slower, with a mean square of 1.
Samples DrawExcerpt(Dice& dice, const Clip& speaker, const Sketch& sketch) {
  Clip excerpt{.sample_rate_hz = speaker.sample_rate_hz * dice.LogUniform(1 / 1.2, 1.2)};
  const auto first = static_cast<std::size_t>(dice.Uniform(0, static_cast<double>(speaker.samples.size())));
  excerpt.samples.resize(static_cast<std::size_t>(sketch.duration_s * excerpt.sample_rate_hz));
  for (std::size_t i = 0; i < excerpt.samples.size(); ++i)
    excerpt.samples[i] = speaker.samples[(first + i) % speaker.samples.size()];
  Samples samples(static_cast<std::size_t>(sketch.duration_s * sketch.config.sample_rate_hz));
  SceneSignal({.signal = Signal::kRecording, .recording = std::make_shared<Clip>(std::move(excerpt))},
              sketch.config, dice)
      .Fill(samples);
  return samples;
}

// The recordings end at 8 kHz. Hiss that follows their treble stands in for what lies above.
void AddFricatives(Dice& dice, double rate_hz, Samples& samples) {
  ColourFilter treble({.low_hz = 6000}, rate_hz), hiss({.low_hz = 9000, .high_hz = 12000}, rate_hz);
  const double gain = dice.LogUniform(0.05, 0.5), step = 1 / (0.005 * rate_hz);
  double power = 0;
  for (std::complex<float>& value : samples) {
    power += step * (std::norm(treble.Filter(value)) + 1e-20 - power);
    value += static_cast<float>(gain * std::sqrt(power)) * hiss.Filter(dice.Gaussian());
  }
}

std::shared_ptr<const Clip> DrawVoice(Dice& dice, const Sketch& sketch, const Voices& voices) {
  const double rate_hz = sketch.config.sample_rate_hz;
  Samples samples = DrawExcerpt(dice, DrawSpeaker(dice, voices), sketch);
  if (rate_hz > 40000 && dice.Chance(0.5)) AddFricatives(dice, rate_hz, samples);
  const auto filter = [&](const Colour& colour) {
    ColourFilter section(colour, rate_hz);
    for (std::complex<float>& value : samples) value = section.Filter(value + 1e-15f);  // Never denormal.
  };
  if (dice.Chance(0.15)) {  // A small loudspeaker.
    filter({.low_hz = dice.LogUniform(500, 1500), .high_hz = dice.Uniform(3000, 5000), .order = 4});
    filter({.low_hz = dice.LogUniform(200, 1000)});
  }
  // A shelf: what lies above the corner is raised or lowered.
  const auto treble = static_cast<float>(std::pow(10, dice.Uniform(-8, 10) / 20));
  const auto step =
      static_cast<float>(-std::expm1(-2 * std::numbers::pi * dice.LogUniform(500, 2500) / rate_hz));
  Clip voice{.sample_rate_hz = rate_hz};
  voice.samples.reserve(samples.size());
  float bass = 0;
  for (const std::complex<float> value : samples) {
    bass += step * (value.real() + 1e-15f - bass);
    voice.samples.push_back(bass + treble * (value.real() - bass));
  }
  return std::make_shared<Clip>(std::move(voice));
}

void DrawNarrow(Dice& dice, const Sketch& sketch, SceneSource& source) {
  const double rate_hz = sketch.config.sample_rate_hz, hz = dice.LogUniform(300, 3400);
  const int choice = dice.Whole(0, 3);
  if (choice == 0) {
    source.signal = Signal::kTone;
    source.tone_hz = hz;
  } else if (choice == 1) {
    // Whole hertz, so that a second loops without a click.
    const double cycles[] = {std::round(hz) / rate_hz, std::round(dice.LogUniform(300, 3400)) / rate_hz};
    const double second = dice.Uniform(0.3, 1);
    Clip tones{.sample_rate_hz = rate_hz};
    for (int i = 0; i < static_cast<int>(rate_hz); ++i) {
      const double turn = 2 * std::numbers::pi * i;
      tones.samples.push_back(
          static_cast<float>(std::sin(turn * cycles[0]) + second * std::sin(turn * cycles[1])));
    }
    source.signal = Signal::kRecording;
    source.recording = std::make_shared<Clip>(std::move(tones));
  } else {
    source.signal = dice.Pick({Signal::kNoise, Signal::kBursts});
    source.band = Band{hz, std::min(hz + dice.LogUniform(200, 3000), rate_hz / 2)};
  }
}

}  // namespace

void DrawSound(Dice& dice, Sound sound, const Sketch& sketch, const Voices& voices, SceneSource& source) {
  if (sound == Sound::kVoice || (sound == Sound::kAny && dice.Chance(0.5))) {
    source.signal = Signal::kRecording;
    source.recording = DrawVoice(dice, sketch, voices);
    return;
  }
  if (sound == Sound::kNarrow) return DrawNarrow(dice, sketch, source);
  if (sound == Sound::kSurging) {
    source.signal = Signal::kBursts;
  } else if (sound == Sound::kSteady) {
    source.signal = dice.Pick({Signal::kFan, Signal::kNoise, Signal::kNoise});
  } else if (dice.Chance(0.06)) {
    source.signal = Signal::kTone;
    source.tone_hz = dice.LogUniform(300, 3400);
  } else {
    source.signal =
        dice.Pick({Signal::kMusic, Signal::kMusic, Signal::kFan, Signal::kFan, Signal::kNoise, Signal::kNoise,
                   Signal::kSiren, Signal::kDrone, Signal::kKnocks, Signal::kKnocks});
  }
  if ((source.signal == Signal::kNoise || source.signal == Signal::kBursts) && dice.Chance(0.6)) {
    source.colour = Colour{.low_hz = dice.LogUniform(40, 300), .high_hz = dice.LogUniform(400, 5000)};
  }
}

}  // namespace pelorus::test
