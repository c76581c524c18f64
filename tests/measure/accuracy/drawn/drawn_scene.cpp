#include "tests/measure/accuracy/drawn/drawn_scene.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string_view>

#include "tests/measure/accuracy/drawn/sketch.h"

namespace pelorus::test {
namespace {

struct Kind {
  std::string_view name;
  Sketch (*draw)(Dice&, const Voices&);
};

// A kind's place in this list is part of its seed, so add new ones at the end.
constexpr Kind kKinds[] = {{"talk", DrawTalk},
                           {"mixed", DrawMixed},
                           {"harsh", DrawHarsh},
                           {"crowd", DrawCrowd},
                           {"open", DrawOpen},
                           {"moving", DrawMoving},
                           {"empty", DrawEmpty},
                           {"faulty", DrawFaulty},
                           {"radio", DrawRadio},
                           {"waves", DrawWaves},
                           {"background", DrawBackground},
                           {"crackle", DrawCrackle},
                           {"pair", DrawPair},
                           {"carriers", DrawCarriers},
                           {"other", DrawOther}};

// The loud moments are the 95th percentile of the steps in which the source is on.
std::vector<bool> Sounding(const std::vector<double>& powers) {
  std::vector<double> on;
  std::copy_if(powers.begin(), powers.end(), std::back_inserter(on), [](double power) { return power > 0; });
  std::sort(on.begin(), on.end());
  const double least = on.empty() ? 0 : on[on.size() * 95 / 100] * std::pow(10, -1.5);
  std::vector<bool> sounding;
  for (const double power : powers) sounding.push_back(power > least);
  return sounding;
}

}  // namespace

Vec3 DrawnScene::Direction(int source, double time_s) const {
  return config.sources.at(source).DirectionAt(time_s);
}

double DrawnScene::SoundedFor(int source, double from_s, double to_s) const {
  const std::vector<bool>& steps = sounding.at(source);
  double sum_s = 0;
  for (std::size_t step = 0; step < steps.size(); ++step) {
    const double start_s = static_cast<double>(step) * step_s;
    if (steps[step]) sum_s += std::max(0.0, std::min(to_s, start_s + step_s) - std::max(from_s, start_s));
  }
  return sum_s;
}

std::vector<std::string> DrawnKinds() {
  std::vector<std::string> names;
  for (const Kind& kind : kKinds) names.emplace_back(kind.name);
  return names;
}

DrawnScene Draw(const std::string& kind, std::uint64_t seed, const Voices& voices) {
  const Kind* found =
      std::find_if(std::begin(kKinds), std::end(kKinds), [&](const Kind& k) { return k.name == kind; });
  if (found == std::end(kKinds))
    throw std::invalid_argument("There is no kind of scene named '" + kind + "'.");
  Dice dice(seed, found - kKinds);
  Sketch sketch = found->draw(dice, voices);
  sketch.config.seed = static_cast<std::uint64_t>(dice.Uniform(0, 0x1p53));
  Scene scene(sketch.config);

  const auto steps = static_cast<std::size_t>(std::clamp(std::round(sketch.duration_s / 0.1), 20.0, 300.0));
  DrawnScene drawn{.kind = kind,
                   .stream = scene.Stream(),
                   .samples = scene.Render(sketch.duration_s),
                   .duration_s = sketch.duration_s,
                   .tolerance_deg = sketch.tolerance_deg,
                   .shape = sketch.shape,
                   .live = sketch.sound,
                   .config = scene.config(),
                   .step_s = sketch.duration_s / static_cast<double>(steps),
                   .sounding = {}};
  drawn.stream.tuning.band = sketch.band;
  drawn.stream.tuning.background = sketch.background;
  for (std::size_t source = 0; source < sketch.true_sources; ++source) {
    drawn.sounding.push_back(Sounding(scene.DryPowers(source, drawn.step_s, steps)));
  }
  return drawn;
}

}  // namespace pelorus::test
