#include "core/doa/tracking/component_sample.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace pelorus {
namespace {

constexpr int kCappingRounds = 4;
// A little below the likelihood of a component that matches no direction, so that each has some chance.
constexpr float kUnpromisingStray = 0.4F;

}  // namespace

ComponentSample::ComponentSample(const MatchLikelihood& matcher)
    : matcher_(matcher),
      chances_(static_cast<std::size_t>(matcher.batches()) * matcher.rank() * kLanes),
      drawn_(matcher.sensors() > kManySensors ? 1 : 2,
             {.bands = {matcher.bands(0).metric}, .vectors = Lanes(2 * matcher.sensors())}) {}

float ComponentSample::SetChances(const Observations& entry, const Lane* density) {
  float total_weight = 0;
  for (int i = 0; i < std::ssize(chances_); ++i) {
    const int row = i / kLanes, lane = i % kLanes;
    const float weight = entry.cast[row / matcher_.rank()] != 0 ? entry.weights[0][row].band[lane] : 0;
    total_weight += weight;
    // Promising is one that matches some direction, as a single echo does, and that no wave explains.
    chances_[i] = weight > 0 ? weight * std::min(1.0F, (entry.stray[0][row].band[lane] - kUnpromisingStray) /
                                                           density[row].band[lane])
                             : 0;
  }
  // They are to sum to the places in the sample, with none above 1.
  for (int round = 0; round < kCappingRounds; ++round) {
    float places = static_cast<float>(drawn_.size() * kLanes), open = 1e-30F;
    const auto is_certain = [round](float chance) { return round > 0 && chance == 1; };
    for (const float chance : chances_) is_certain(chance) ? places -= 1 : open += chance;
    for (float& chance : chances_) {
      if (!is_certain(chance)) chance = std::min(1.0F, chance / open * places);
    }
  }
  return total_weight;
}

void ComponentSample::Copy(const Observations& entry, const Lane* density, int component, int place) {
  const int row = component / kLanes, batch = row / matcher_.rank();
  const auto copy = [&](const Lane& from, Lane& to) {
    to.band[place % kLanes] = from.band[component % kLanes];
  };
  const MatchLikelihood::Bands& bands = matcher_.bands(batch);
  Drawn& drawn = drawn_[place / kLanes];
  drawn.bands.metric.resize(bands.metric.size());  // It grows once, when a background is known.
  for (std::size_t i = 0; i < bands.metric.size(); ++i) copy(bands.metric[i], drawn.bands.metric[i]);
  copy(bands.sharpness, drawn.bands.sharpness);
  copy(bands.exponent, drawn.bands.exponent);
  copy(bands.log2_normalizer, drawn.bands.log2_normalizer);
  for (std::size_t i = 0; i < drawn.vectors.size(); ++i)
    copy(entry.vectors[0][row * drawn.vectors.size() + i], drawn.vectors[i]);
  copy(entry.cycles_per_m[batch], drawn.cycles_per_m);
  copy(density[row], drawn.density);
  drawn.weight.band[place % kLanes] = entry.weights[0][row].band[component % kLanes] / chances_[component];
}

void ComponentSample::Scan(const Observations& entry, const Lane* density, std::span<const Place> grid,
                           float share, float scale, float* gains) {
  float missing_weight = SetChances(entry, density);
  for (Drawn& drawn : drawn_) drawn.weight = {};
  phase_ = std::fmod(phase_ + std::numbers::phi_v<float>, 1.0F);
  float passed = phase_;
  int count = 0;
  for (int i = 0; i < std::ssize(chances_) && count < std::ssize(drawn_) * kLanes; ++i) {
    if ((passed += chances_[i]) < 1) continue;
    passed -= 1;
    Copy(entry, density, i, count);
    missing_weight -= drawn_[count / kLanes].weight.band[count % kLanes];
    ++count;
  }
  for (const Drawn& drawn : std::span(drawn_).first((count + kLanes - 1) / kLanes)) {
    ScanBatch(matcher_, {drawn.bands, drawn.cycles_per_m, kLanes, 1, drawn.vectors.data()}, &drawn.weight,
              &drawn.density, grid, share, scale, gains);
  }
  // A wave pays this for each component that is not its own, so that part of the gain needs no sample.
  const float price = scale * missing_weight * std::log(1 - share);
  for (float& gain : std::span(gains, grid.size())) gain += price;
}

}  // namespace pelorus
