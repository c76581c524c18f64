// Gives a source a random sound.
#pragma once

#include "tests/measure/accuracy/drawn/dice.h"
#include "tests/measure/accuracy/drawn/sketch.h"

namespace pelorus::test {

enum class Sound {
  kVoice,
  kAny,      // A voice half of the time.
  kSteady,   // A fan, or white or coloured noise.
  kSurging,  // Noise whose level keeps changing.
  kNarrow,   // A tone, two tones, or a band of noise.
};

void DrawSound(Dice& dice, Sound sound, const Sketch& sketch, const Voices& voices, SceneSource& source);

}  // namespace pelorus::test
