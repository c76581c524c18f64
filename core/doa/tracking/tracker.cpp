#include "core/doa/tracking/tracker.h"

#include <algorithm>
#include <utility>

#include "core/doa/tracking/source_test.h"

namespace pelorus {
namespace {

constexpr double kIdMemories = 8;  // A source that returns within this many spans of evidence keeps its id.
constexpr double kFadingMemories = 0.7;
constexpr int kBirthTrials = 2;
constexpr int kBirthSteps = 3;
constexpr double kProposalShare = 0.3;  // Of the gain needed: a grid point is off the peak.
constexpr double kProposalReachRad = 1;

// Gains, as shares of the threshold. A wave is born before it is reported, and dies after it is dropped.
constexpr double kBirth = 0.5;
constexpr double kKeep = 0.6;
constexpr double kDeath = 0.3;
constexpr double kActive = 0.01;  // In the newest ballot alone.
// The same while there are no more waves than the user said there are sources.
constexpr double kCountedBirth = 0.2;
constexpr double kCountedDeath = 0.1;

}  // namespace

void RankFindings(const Plan& plan, std::vector<Finding>& findings) {
  std::sort(findings.begin(), findings.end(),
            [](const Finding& a, const Finding& b) { return a.priority > b.priority; });
  findings.resize(std::min<std::size_t>(findings.size(), plan.config.tuning.sources.value_or(kMaxSources)));
}

Tracker::Tracker(const Plan& plan, const MatchLikelihood& field, const CommonMode& common_mode)
    : plan_(plan),
      field_(field),
      common_mode_(common_mode),
      fading_s_(kFadingMemories * plan.memory_intervals * plan.interval_s),
      mixture_(field, plan.memory_intervals, fading_s_),
      grid_(ProposalGrid(field)),
      promise_(grid_.size()) {
  findings_.reserve(kMaxWaves);
}

void Tracker::Clear() {
  while (!mixture_.waves().empty()) Retire(0);
  mixture_.Clear();
  std::fill(promise_.begin(), promise_.end(), 0.0F);
  findings_.clear();
}

double Tracker::Threshold() const { return SourceThreshold(mixture_, 1); }

int Tracker::NumUnmasked() const {
  const std::vector<Wave>& waves = mixture_.waves();
  return static_cast<int>(std::count_if(waves.begin(), waves.end(), [&](const Wave& wave) {
    return !IsMasked(plan_, wave.direction) && !IsNowhere(wave.direction);
  }));
}

void Tracker::Retire(int index) {
  const Wave& wave = mixture_.waves()[index];
  if (tracks_[wave.slot].id != 0) {
    const auto earlier = [](const Departed& a, const Departed& b) { return a.left_s < b.left_s; };
    *std::min_element(departed_.begin(), departed_.end(), earlier) = {tracks_[wave.slot].id, wave.direction,
                                                                      last_s_};
  }
  mixture_.Remove(index);
}

// One at a time: two waves on one source each look dispensable, and only one of them is.
void Tracker::RetireWeakest() {
  const std::vector<Wave>& waves = mixture_.waves();
  const int wanted = plan_.config.tuning.sources.value_or(0);
  const double death = NumUnmasked() <= wanted ? kCountedDeath : kDeath;
  const double threshold = Threshold();
  int weakest = -1;
  for (int i = 0; i < std::ssize(waves); ++i) {
    const bool silent =
        now_s() - tracks_[waves[i].slot].active_s > plan_.memory_intervals * plan_.interval_s + plan_.hold_s;
    const double needed = death * (threshold + WakeGain(mixture_, waves[i]));
    if ((silent || waves[i].gain < needed || IsBlend(mixture_, waves[i])) &&
        (weakest < 0 || waves[i].gain < waves[weakest].gain))
      weakest = i;
  }
  if (weakest >= 0) Retire(weakest);
}

// Two waves that travel together share one source's evidence, and each seems to be needed. The one that was
// reported first stays.
void Tracker::RetireTwin() {
  const std::vector<Wave>& waves = mixture_.waves();
  // An id of 0, for a wave never reported, wraps round to last.
  const auto seniority = [&](const Wave& wave) { return tracks_[wave.slot].id - 1; };
  for (int i = 0; i < std::ssize(waves); ++i) {
    for (int j = 0; j < i; ++j) {
      const double parting_deg = Degrees(Norm(waves[i].velocity - waves[j].velocity)) * fading_s_;
      if (!AreTwins(field_, waves[i], waves[j]) || parting_deg > kSameSourceDeg) continue;
      const int junior = seniority(waves[i]) < seniority(waves[j]) ? j : i;
      tracks_[waves[junior].slot].id = 0;
      return Retire(junior);
    }
  }
}

// The grid only proposes. A proposal is fitted to all the ballots, and judged by its gain there.
bool Tracker::TryBirth() {
  const bool short_of_count = NumUnmasked() < plan_.config.tuning.sources.value_or(0);
  const double needed = (short_of_count ? kCountedBirth : kBirth) * Threshold();
  const auto best = std::max_element(promise_.begin(), promise_.end());
  if (*best < kProposalShare * needed || std::ssize(mixture_.waves()) == kMaxWaves) return false;
  const Vec3 proposal = grid_[best - promise_.begin()];
  mixture_.Add(proposal, kBirthSteps);
  const Wave& wave = mixture_.waves().back();
  const bool born = wave.gain >= needed + kBirth * WakeGain(mixture_, wave) && !IsBlend(mixture_, wave) &&
                    !HasTwin(mixture_, wave);
  const double reach_m = kProposalReachRad / field_.top_wavenumber();
  for (std::size_t i = 0; i < grid_.size(); ++i) {
    if (field_.geometry().PathDifferenceM(grid_[i], proposal) < reach_m) promise_[i] = 0;
  }
  if (born) {
    tracks_[wave.slot] = {.active_s = now_s()};
  } else {
    mixture_.Remove(static_cast<int>(mixture_.waves().size()) - 1);
  }
  return true;
}

std::uint64_t Tracker::IdFor(const Vec3& direction) {
  Departed* nearest = nullptr;
  for (Departed& departed : departed_) {
    const double angle = AngleBetweenDeg(departed.direction, direction);
    const bool recent = now_s() - departed.left_s < kIdMemories * plan_.memory_intervals * plan_.interval_s;
    if (departed.id != 0 && recent &&
        angle < (nearest ? AngleBetweenDeg(nearest->direction, direction) : kSameSourceDeg)) {
      nearest = &departed;
    }
  }
  return nearest ? std::exchange(*nearest, {}).id : ++last_id_;
}

void Tracker::ListFindings() {
  findings_.clear();
  const std::vector<Wave>& waves = mixture_.waves();
  const std::optional<int>& wanted = plan_.config.tuning.sources;
  const double threshold = Threshold();
  for (int i = 0; i < std::ssize(waves); ++i) {
    const Wave& wave = waves[i];
    Track& track = tracks_[wave.slot];
    const bool active = wave.fresh_gain > kActive * threshold;
    if (active) track.active_s = now_s();
    const double ratio = Standing(mixture_, wave, threshold);
    const double needed = wanted ? kCountedBirth : track.id != 0 ? kKeep : 1;
    if (ratio < needed || now_s() - track.active_s > plan_.hold_s) continue;
    if (const std::optional<double> priority =
            Priority(plan_, common_mode_, wave.direction, wave.gain / threshold)) {
      findings_.push_back({i, 0, active, Confidence(ratio), track.active_s, *priority});
    }
  }
  RankFindings(plan_, findings_);
  for (Finding& finding : findings_) {
    Track& track = tracks_[waves[finding.wave].slot];
    if (track.id == 0) track.id = IdFor(waves[finding.wave].direction);
    finding.id = track.id;
  }
}

void Tracker::Update() {
  const auto fade = static_cast<float>(std::exp((last_s_ - now_s()) / fading_s_));
  last_s_ = now_s();
  mixture_.RefineAll(1);
  RetireTwin();
  RetireWeakest();
  for (float& promise : promise_) promise = fade * std::max(promise, 0.0F);
  mixture_.ScanObservations(0, grid_, promise_);
  for (int trial = 0; trial < kBirthTrials && TryBirth(); ++trial) {
  }
}

}  // namespace pelorus
