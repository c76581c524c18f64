#include "core/doa/tracking/tracker.h"

#include <algorithm>
#include <utility>

namespace pelorus {
namespace {

constexpr double kFadingMemories = 0.7;
constexpr int kBirthTrials = 2;
constexpr int kMostRounds = 4;               // Of proposals, in one entry.
constexpr double kTrialShares[] = {0, 0.5};  // Of the gain needed: what earns a proposal each further step.
constexpr double kProposalShare = 0.3;       // Of the gain needed: a grid point is off the peak.
constexpr double kProposalReachRad = 1;
constexpr double kBirth = 0.4;          // Of the worthwhile gain.
constexpr double kCountedBirth = 0.15;  // The same, while the user has said that there are more sources.
constexpr double kDeath = 0.6;          // Of the gain needed for a birth.
constexpr double kHeardShare = 0.2;     // Of the gain in a wave's best entry.
constexpr double kSwerveRad = 0.28;
constexpr double kFastestTurnRad = 4;  // In a window.
constexpr double kSteadyPowerRatio = 3;

std::vector<Place> InTwoHalves(const std::vector<Place>& grid) {
  std::vector<Place> halves;
  for (const std::size_t first : {1, 0}) {
    for (std::size_t i = first; i < grid.size(); i += 2) halves.push_back(grid[i]);
  }
  return halves;
}

}  // namespace

Tracker::Tracker(const MatchLikelihood& matcher)
    : matcher_(matcher),
      mixture_(matcher, matcher.plan().memory_intervals,
               kFadingMemories * matcher.plan().memory_intervals * matcher.plan().step_s),
      grid_(InTwoHalves(mixture_.ProposalGrid())),
      promise_(grid_.size()),
      handover_steps_(
          std::max(1, static_cast<int>(std::lround(matcher.plan().window_s / 2 / matcher.plan().step_s)))) {}

void Tracker::Clear() {
  mixture_.Clear();
  std::fill(promise_.begin(), promise_.end(), 0.0F);
}

double Tracker::NeededGain(int other_waves) const {
  const Tuning& tuning = matcher_.plan().config.tuning;
  for (const Wave& wave : mixture_.waves()) other_waves -= IsReportable(tuning, wave.direction) ? 0 : 1;
  return (other_waves < tuning.sources.value_or(0) ? kCountedBirth : kBirth) * mixture_.WorthwhileGain();
}

// One at a time: two waves on one source each look dispensable, and only one of them is.
void Tracker::RemoveOne() {
  const std::vector<Wave>& waves = mixture_.waves();
  const double ahead_s = mixture_.fading_s() / 4;
  for (int later = 0; later < std::ssize(waves); ++later) {
    for (int earlier = 0; earlier < later; ++earlier) {
      // Two that merely cross are soon apart again.
      if (mixture_.AreTwins(waves[later].direction, waves[earlier].direction) &&
          mixture_.AreTwins(waves[later].DirectionIn(ahead_s), waves[earlier].DirectionIn(ahead_s))) {
        return mixture_.Remove(later);
      }
    }
  }
  const auto weakest = std::ranges::min_element(waves, {}, &Wave::gain);
  if (weakest != waves.end() && weakest->gain < kDeath * NeededGain(static_cast<int>(waves.size()) - 1))
    mixture_.Remove(static_cast<int>(weakest - waves.begin()));
}

// The grid only proposes. A proposal is fitted to the whole history, and judged by its gain there.
bool Tracker::TryBirth() {
  const int count = static_cast<int>(mixture_.waves().size());
  const double needed = NeededGain(count);
  const auto best = std::max_element(promise_.begin(), promise_.end());
  if (*best < kProposalShare * needed || count == kMaxWaves) return false;
  const Place proposal = grid_[best - promise_.begin()];
  for (std::size_t i = 0; i < grid_.size(); ++i) {
    if (matcher_.SeparationRad(grid_[i].direction, proposal.direction) < kProposalReachRad) promise_[i] = 0;
  }
  mixture_.Add(proposal, 1);
  const Wave& wave = mixture_.waves().back();
  for (const double share : kTrialShares) {
    if (wave.gain <= share * needed) break;
    mixture_.Refine(count);
  }
  if (wave.gain < needed || mixture_.HasTwin(wave)) {
    mixture_.Remove(count);
  } else {
    mixture_.TallyNewest();  // The others have lost what it took.
  }
  return true;
}

// The oldest entry in which a wave was heard, or with `newest` the newest; -1 if there is none.
int Tracker::HeardBack(const Wave& wave, bool newest) const {
  float best = 0;
  for (int back = 0; back < mixture_.size(); ++back) best = std::max(best, mixture_.tally(wave, back).gain);
  int heard = -1;
  for (int back = 0; back < mixture_.size() && !(newest && heard >= 0); ++back) {
    if (mixture_.tally(wave, back).gain > kHeardShare * best) heard = back;
  }
  return heard;
}

// Whether a wave's power hardly changed in the window before it was last heard, and is about `power`.
bool Tracker::WasSteadyAt(const Wave& wave, int last_back, double power) const {
  double least = power;
  double most = power;
  const int end_back = last_back + 2 * handover_steps_;
  if (end_back >= mixture_.size()) return false;
  for (int back = last_back + 1; back <= end_back; ++back) {
    least = std::min(least, mixture_.tally(wave, back).power);
    most = std::max(most, mixture_.tally(wave, back).power);
  }
  return most < kSteadyPowerRatio * least;
}

bool Tracker::HasJustLeapt(const Wave& wave) const {
  return mixture_.now_s() - wave.leapt_s < (handover_steps_ + 0.5) * matcher_.plan().step_s;
}

// Whether the heir is the wave, last heard so many entries back, at a new place.
bool Tracker::Continues(const Wave& heir, const Wave& wave, int last_back) const {
  const Vec3 move = heir.direction - mixture_.place(wave, last_back);
  if (Norm(move) < kSwerveRad / last_back) return true;
  // Anything further is a turn of the array, which leaves no source where it was.
  const auto stays = [&](const Wave& other) {
    return HeardBack(other, true) == 0 && HeardBack(other, false) >= handover_steps_ && !HasJustLeapt(other);
  };
  if (mixture_.size() <= 2 * handover_steps_ || std::ranges::any_of(mixture_.waves(), stays)) return false;
  // A steady sound that goes on at the same power is the same wherever it is.
  if (WasSteadyAt(wave, last_back, mixture_.tally(heir, 0).power)) return true;
  // Any other sound must leave a trail of brief waves, which the next talker does not.
  const auto sweeps = [&](const Wave& leaper) { return HasJustLeapt(leaper) && Dot(move, leaper.leap) > 0; };
  const bool brief = HeardBack(wave, false) <= last_back + 1 && wave.leapt_s < 0;
  return (brief || sweeps(wave) || sweeps(heir)) &&
         Norm(move) < kFastestTurnRad * (last_back + 1) / (2 * handover_steps_);
}

// When a source swerves or the array turns, a new wave is born just as the old one falls silent. The old wave
// then leaps to the new place, and keeps its past.
void Tracker::TrySuccession(int heir_index) {
  const std::vector<Wave>& waves = mixture_.waves();
  const Wave& heir = waves[heir_index];
  const int first_back = HeardBack(heir, false);
  if (IsNowhere(heir.direction) || first_back >= handover_steps_ || HeardBack(heir, true) != 0) return;
  for (int index = 0; index < heir_index; ++index) {
    const Wave& wave = waves[index];
    const int last_back = HeardBack(wave, true);
    if (IsNowhere(wave.direction) || last_back < std::max(1, first_back) || last_back > handover_steps_ + 1 ||
        mixture_.tally(heir, 0).gain < kHeardShare * mixture_.tally(wave, last_back).gain ||
        !Continues(heir, wave, last_back))
      continue;
    const Vec3 direction = heir.direction;
    mixture_.Remove(heir_index);
    return mixture_.Leap(index, last_back, direction);
  }
}

void Tracker::Propose(float fade) {
  for (float& promise : promise_) promise = fade * std::max(promise, 0.0F);
  second_half_ = !second_half_;
  const std::size_t first = second_half_ ? grid_.size() / 2 : 0;
  const std::size_t count = second_half_ ? grid_.size() - first : grid_.size() / 2;
  // A half sees only every other entry, and so counts it twice.
  mixture_.ScanNewest(sample_, std::span(grid_).subspan(first, count), 2,
                      std::span(promise_).subspan(first, count));
  for (int trial = 0; trial < kBirthTrials && TryBirth(); ++trial) {
  }
}

void Tracker::Renew() {
  RemoveOne();
  const double elapsed_s = mixture_.now_s() - std::exchange(last_s_, mixture_.now_s());
  Propose(static_cast<float>(std::exp(-elapsed_s / mixture_.fading_s())));
  // An entry that stands for several steps, as after skipped solves, may hold several new sources.
  const double steps = std::min<double>(elapsed_s / matcher_.plan().step_s, kMostRounds);
  for (int round = 2; round < steps + 0.5; ++round) {
    const std::size_t before = mixture_.waves().size();
    Propose(0);
    if (mixture_.waves().size() == before) break;
  }
  for (int heir = static_cast<int>(mixture_.waves().size()) - 1; heir > 0; --heir) TrySuccession(heir);
}

}  // namespace pelorus
