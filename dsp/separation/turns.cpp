#include "dsp/separation/turns.h"

#include <algorithm>
#include <cmath>

namespace pelorus {
namespace {

// Blocks decide whether there is sound, and their steps where it begins and ends.
constexpr int kWindowBlocks = 8;
constexpr std::size_t kBlockSteps = 4;
constexpr int kLongestPauseBlocks = 5;  // Within a turn.

// These are shares of a loud block's energy. A sound must reach the first, which what leaks from the others
// seldom does. It lasts while it is above the second and clear of the noise, or above the third.
constexpr float kPeakShare = 0.06;
constexpr float kFaintShare = 0.005;
constexpr float kClearShare = 0.03;
constexpr double kLoudQuantile = 0.9;   // Of the blocks in which the source was reported.
constexpr double kNoiseQuantile = 0.2;  // Of all in which it was listened for.
constexpr float kOverNoise = 4;
constexpr std::ptrdiff_t kNearBlocks = 120;  // Reported ones.
constexpr float kFarSofter = 3;

float QuantileOfPositive(std::vector<float> values, double share) {
  std::erase(values, 0.0F);
  if (values.empty()) return 0;
  const auto place = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::ranges::nth_element(values, place);
  return *place;
}

// For each block that is not 0, what counts as loud. That is one level for the whole recording, but for where
// the blocks just before or just after are far softer: a source that is turned down is not to be lost.
std::vector<float> LoudEnergies(const std::vector<float>& blocks) {
  std::vector<float> heard = blocks, louds(blocks.size());
  std::erase(heard, 0.0F);
  const std::ptrdiff_t count = std::min(kNearBlocks, std::ssize(heard));
  const auto loud_from = [&](std::ptrdiff_t index) {
    const auto first = heard.begin() + std::clamp<std::ptrdiff_t>(index, 0, std::ssize(heard) - count);
    return QuantileOfPositive({first, first + count}, kLoudQuantile);
  };
  const float usual = QuantileOfPositive(heard, kLoudQuantile);
  std::ptrdiff_t index = 0;
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    if (blocks[block] == 0) continue;
    louds[block] = std::min(usual, kFarSofter * std::min(loud_from(index + 1 - count), loud_from(index)));
    ++index;
  }
  return louds;
}

}  // namespace

TurnFinder::TurnFinder(const Plan& plan)
    : plan_(plan),
      step_samples_(std::max<std::int64_t>(
          1, std::llround(plan.window_s * plan.config.sample_rate_hz / kWindowBlocks / kBlockSteps))) {}

void TurnFinder::Add(std::int64_t position, std::span<const float> samples) {
  const std::int64_t parts = plan_.config.iq ? 2 : 1, step_floats = step_samples_ * parts;
  for (std::int64_t at = position * parts; !samples.empty();) {
    const auto step = static_cast<std::size_t>(at / step_floats);
    const std::int64_t count = std::min<std::int64_t>(std::ssize(samples), step_floats - at % step_floats);
    if (step >= energies_.size()) energies_.resize((step / kBlockSteps + 1) * kBlockSteps);
    for (const float sample : samples.first(count)) energies_[step] += sample * sample;
    samples = samples.subspan(count);
    at += count;
  }
}

std::vector<Turn> TurnFinder::Turns(const CastMember& member, std::int64_t length) const {
  const auto time_s = [&](std::size_t step) {
    return static_cast<double>(std::min(static_cast<std::int64_t>(step) * step_samples_, length)) /
           plan_.config.sample_rate_hz;
  };
  std::vector<float> blocks(energies_.size() / kBlockSteps);
  for (std::size_t step = 0; step < energies_.size(); ++step) blocks[step / kBlockSteps] += energies_[step];
  const float noise = QuantileOfPositive(blocks, kNoiseQuantile);
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    if (!member.MaySoundAt(time_s(block * kBlockSteps + kBlockSteps / 2), plan_.window_s)) blocks[block] = 0;
  }
  const std::vector<float> louds = LoudEnergies(blocks);
  const auto sounds = [&](float energy, std::size_t block) {
    return energy > std::clamp(kOverNoise * noise, kFaintShare * louds[block], kClearShare * louds[block]);
  };
  const auto step_sounds = [&](std::size_t step) {
    return sounds(kBlockSteps * energies_[step], step / kBlockSteps);
  };

  std::vector<Turn> turns;
  std::size_t last_end = 0;
  for (std::size_t end = 0; end < blocks.size(); ++end) {
    const std::size_t start = end;
    bool peaks = false;
    for (; end < blocks.size() && sounds(blocks[end], end); ++end)
      peaks |= blocks[end] > kPeakShare * louds[end];
    if (!peaks) continue;
    std::size_t first = start * kBlockSteps, last = end * kBlockSteps - 1;
    while (first < last && !step_sounds(first)) ++first;
    while (first < last && !step_sounds(last)) --last;
    if (turns.empty() || start > last_end + kLongestPauseBlocks) turns.push_back({time_s(first)});
    turns.back().end_s = time_s(last + 1);
    last_end = end;
  }
  return turns;
}

}  // namespace pelorus
