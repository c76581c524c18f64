#include "dsp/separation/turns.h"

#include <algorithm>
#include <cmath>

namespace pelorus {
namespace {

constexpr int kWindowBlocks = 8;
constexpr int kLongestPauseBlocks = 5;  // Within a turn.
// A block sounds if it has this share of the energy of a loud one, of those in which the source was reported.
constexpr float kSoundingShare = 0.03;
constexpr double kLoudQuantile = 0.9;

}  // namespace

TurnFinder::TurnFinder(const Plan& plan)
    : plan_(plan),
      block_samples_(std::max<std::int64_t>(
          1, std::llround(plan.window_s * plan.config.sample_rate_hz / kWindowBlocks))) {}

void TurnFinder::Add(std::int64_t position, std::span<const float> samples) {
  const std::int64_t parts = plan_.config.iq ? 2 : 1, block_floats = block_samples_ * parts;
  for (std::int64_t at = position * parts; !samples.empty();) {
    const auto block = static_cast<std::size_t>(at / block_floats);
    const std::int64_t count = std::min<std::int64_t>(std::ssize(samples), block_floats - at % block_floats);
    if (block >= energies_.size()) energies_.resize(block + 1);
    for (const float sample : samples.first(count)) energies_[block] += sample * sample;
    samples = samples.subspan(count);
    at += count;
  }
}

std::vector<Turn> TurnFinder::Turns(const CastMember& member, std::int64_t length) const {
  const double rate_hz = plan_.config.sample_rate_hz, block_s = static_cast<double>(block_samples_) / rate_hz;
  const auto is_reported = [&](std::size_t block) {
    const double middle_s = (static_cast<double>(block) + 0.5) * block_s;
    return member.path.empty() ||
           member.IsReportedWithin(middle_s - plan_.window_s, middle_s + plan_.window_s);
  };
  std::vector<float> reported;
  for (std::size_t block = 0; block < energies_.size(); ++block) {
    if (is_reported(block)) reported.push_back(energies_[block]);
  }
  if (reported.empty()) return {};
  const auto loud =
      reported.begin() + static_cast<std::ptrdiff_t>(kLoudQuantile * static_cast<double>(reported.size()));
  std::ranges::nth_element(reported, loud);

  std::vector<Turn> turns;
  for (std::size_t block = 0; block < energies_.size(); ++block) {
    if (energies_[block] <= kSoundingShare * *loud || !is_reported(block)) continue;
    const double start_s = static_cast<double>(block) * block_s;
    if (turns.empty() || start_s > turns.back().end_s + (kLongestPauseBlocks + 0.5) * block_s)
      turns.push_back({start_s});
    turns.back().end_s = std::min(start_s + block_s, static_cast<double>(length) / rate_hz);
  }
  return turns;
}

}  // namespace pelorus
