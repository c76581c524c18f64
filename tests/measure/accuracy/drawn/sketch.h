// A drawn scene before it is rendered, and the function that draws each kind.
#pragma once

#include <optional>

#include "tests/measure/accuracy/drawn/dice.h"
#include "tests/measure/accuracy/drawn/drawn_scene.h"

namespace pelorus::test {

struct Sketch {
  SceneConfig config;
  Shape shape = Shape::kFlat;
  std::size_t true_sources = 0;
  double duration_s = 6;
  bool sound = true;
  double tolerance_deg = 10;
  // The user's settings.
  std::optional<Band> band = {};
  std::optional<BackgroundSource> background = {};
};

Sketch DrawTalk(Dice& dice, const Voices& voices);
Sketch DrawMixed(Dice& dice, const Voices& voices);
Sketch DrawHarsh(Dice& dice, const Voices& voices);
Sketch DrawCrowd(Dice& dice, const Voices& voices);
Sketch DrawOpen(Dice& dice, const Voices& voices);
Sketch DrawMoving(Dice& dice, const Voices& voices);
Sketch DrawEmpty(Dice& dice, const Voices& voices);
Sketch DrawFaulty(Dice& dice, const Voices& voices);
Sketch DrawBackground(Dice& dice, const Voices& voices);
Sketch DrawCrackle(Dice& dice, const Voices& voices);
Sketch DrawPair(Dice& dice, const Voices& voices);
Sketch DrawOther(Dice& dice, const Voices& voices);
Sketch DrawCarriers(Dice& dice, const Voices& voices);
Sketch DrawRadio(Dice& dice, const Voices& voices);
Sketch DrawWaves(Dice& dice, const Voices& voices);

}  // namespace pelorus::test
