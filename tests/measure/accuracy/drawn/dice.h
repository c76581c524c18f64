#pragma once

#include <initializer_list>

#include "dsp/scene/random.h"

namespace pelorus::test {

// An expression should hold one throw at most, unless it is in braces: compilers order arguments differently.
class Dice : public SceneRandom {
 public:
  using SceneRandom::SceneRandom;

  bool Chance(double probability) { return Uniform(0, 1) < probability; }
  int Whole(int low, int high) { return low + static_cast<int>(Uniform(0, high - low + 1)); }  // Inclusive.
  double Signed(double low, double high) {
    const double size = Uniform(low, high);
    return Chance(0.5) ? size : -size;
  }
  template <typename T>
  T Pick(std::initializer_list<T> choices) {
    return choices.begin()[Whole(0, static_cast<int>(choices.size()) - 1)];
  }
};

}  // namespace pelorus::test
