#include "core/doa/refit/refit.h"

#include <algorithm>
#include <numeric>

namespace pelorus {
namespace {

constexpr int kTrialRounds = 12;
constexpr int kFinalRounds = 30;
constexpr int kWarmRounds = 6;
constexpr int kLongestRest = 30;
constexpr int kMaxSwaps = 3;
constexpr double kGridStepRad = 0.35;
constexpr double kLeastPromise =
    0.1;  // Of the threshold: the grid underrates a wave that others have covered for.
constexpr double kCloseRad = 0.3;
constexpr double kMostMismatch = 0.1;
constexpr double kChanceGain = 15;
constexpr double kModelErrorGain = 0.01;  // For each snapshot.
constexpr double kSameWaveRad = 0.5;

}  // namespace

Refit::Refit(const MatchLikelihood& matcher)
    : plan_(matcher.plan()),
      matcher_(matcher),
      data_(plan_, matcher.geometry()),
      workspace_(RefitWorkspaceLanes(plan_.num_sensors())),
      model_(data_, matcher.response(), workspace_),
      trial_(model_),
      best_(model_),
      saved_(model_),
      grid_(matcher.response().Grid(matcher.top_cycles_per_m(), kGridStepRad)),
      gains_(grid_.size()) {
  starts_.reserve(kMaxWaves);
}

void Refit::Clear() {
  stood_ = false;
  rest_ = next_rest_ = 0;
}

// A wave brings a gain for each cell and an envelope for each frame, and chance pays about half a nat for
// each. What the model cannot explain pays more.
double Refit::Threshold() const {
  const auto cells = static_cast<double>(data_.cells().size());
  return cells + data_.frames() + kChanceGain + kModelErrorGain * data_.snapshots() * data_.frames();
}

int Refit::NumUnmasked(const CovarianceModel& model) const {
  int count = 0;
  for (int wave = 0; wave < model.size(); ++wave)
    count += IsReportable(plan_.config.tuning, model.direction(wave)) ? 1 : 0;
  return count;
}

bool Refit::TryAdding(const CovarianceModel::Survey& survey, bool forced) {
  if (model_.size() == kMaxRefitWaves || (!forced && survey.best_gain < kLeastPromise * Threshold()))
    return false;
  trial_ = model_;
  trial_.Add(survey.best_direction, 0.1F);
  trial_.Fit(kTrialRounds);
  if (!forced && model_.cost() - trial_.cost() < Threshold()) return false;
  model_ = trial_;
  return true;
}

bool Refit::TryRemoving(bool forced) {
  bool found = false;
  for (int wave = 0; wave < model_.size(); ++wave) {
    // A wave that stands alone loses about its removal cost. One with a close neighbour may lose far less.
    bool doubtful = model_.removal_cost(wave) < 3 * Threshold();
    for (int other = 0; other < model_.size(); ++other) {
      const double phase_rad = matcher_.SeparationRad(model_.direction(wave), model_.direction(other));
      doubtful =
          doubtful || (model_.removal_cost(wave) < model_.removal_cost(other) && phase_rad < kCloseRad);
    }
    if (!forced && !doubtful) continue;
    trial_ = model_;
    trial_.Remove(wave);
    trial_.Fit(kTrialRounds / 2);
    if (!found || trial_.cost() < best_.cost()) best_ = trial_;
    found = true;
  }
  if (!found || (!forced && best_.cost() - model_.cost() > Threshold())) return false;
  model_ = best_;
  return true;
}

// With the count fixed, a poor local optimum is left by way of one wave too many.
void Refit::TrySwapping() {
  for (int attempt = 0; attempt < kMaxSwaps; ++attempt) {
    saved_ = model_;
    if (!TryAdding(model_.Inspect(grid_, gains_), true)) return;
    TryRemoving(true);
    model_.Fit(kTrialRounds);
    if (model_.cost() > saved_.cost()) model_ = saved_;
    if (model_.cost() > saved_.cost() - 1) return;
  }
}

// With as many waves as sensors the cost has many local minima. This builds the model again from nothing,
// and then moves each wave in turn to wherever it is most wanted, keeping whatever is better.
void Refit::TryOtherStarts() {
  const int count = model_.size();
  for (int attempt = 0; attempt <= count; ++attempt) {
    saved_ = model_;
    attempt == 0 ? model_.Reset() : model_.Remove(attempt - 1);
    model_.Fit(kWarmRounds);
    while (model_.size() < count) TryAdding(model_.Inspect(grid_, gains_), true);
    model_.Fit(kFinalRounds);
    if (model_.cost() > saved_.cost()) model_ = saved_;
  }
  model_.Fit(kFinalRounds);
}

bool Refit::Search(bool cold) {
  const std::optional<int>& wanted = plan_.config.tuning.sources;
  model_.Reset();
  for (const Vec3& start : starts_) model_.Add(start, 0.7F / static_cast<float>(starts_.size()));
  model_.Fit(cold ? kTrialRounds : kWarmRounds);
  bool changed = cold;
  while (TryRemoving(false)) changed = true;
  CovarianceModel::Survey survey = model_.Inspect(grid_, gains_);
  while (TryAdding(survey, NumUnmasked(model_) < wanted.value_or(0))) {
    changed = true;
    survey = model_.Inspect(grid_, gains_);
    if (NumUnmasked(model_) >= wanted.value_or(kMaxRefitWaves) + 2) break;
  }
  if (changed && model_.size() > 0) {
    if (NumUnmasked(model_) == wanted) TrySwapping();
    while (NumUnmasked(model_) > wanted.value_or(0) && TryRemoving(false)) {
    }
    model_.Fit(kFinalRounds);
    survey = model_.Inspect(grid_, gains_);
  }
  if (cold && model_.size() >= matcher_.sensors() && survey.mismatch < kMostMismatch) TryOtherStarts();
  mismatch_ = survey.mismatch;
  return model_.size() > 0 && survey.mismatch < kMostMismatch;
}

bool Refit::Solve(const FrameWindow& window, const BandSolver& solver, const Mixture& mixture) {
  const bool cold = !stood_;
  stood_ = false;
  if (rest_ > 0) {
    --rest_;
    return false;
  }
  // A wide band has a few bands that stand out by chance, and the tracker is quicker to say so.
  if (cold && !plan_.narrowband() && mixture.waves().empty()) return false;
  if (!matcher_.intact() || matcher_.has_background() ||
      plan_.config.tuning.sources.value_or(0) >= kMaxRefitWaves || !data_.Gather(window, solver)) {
    return false;
  }
  starts_.clear();
  for (int wave = 0; !cold && wave < model_.size(); ++wave) starts_.push_back(model_.direction(wave));
  for (const Wave& wave : mixture.waves()) {
    if (cold && !IsNowhere(wave.direction) && std::ssize(starts_) < kMaxRefitWaves - 1)
      starts_.push_back(wave.direction);
  }
  stood_ = Search(cold);
  rest_ = stood_ ? 0 : next_rest_;
  next_rest_ = stood_ ? 0 : std::min(kLongestRest, 2 * next_rest_ + 1);
  return stood_;
}

void Refit::Describe(int wave, Candidate& candidate) const {
  Evidence& evidence = candidate.evidence;
  const Vec3& direction = model_.direction(wave);
  const double cost = model_.removal_cost(wave);
  if (candidate.wave >= 0)
    evidence.refit_log_shift = LogAbove(matcher_.SeparationRad(direction, candidate.direction), 0.01);
  SetPlace(matcher_, direction, model_.path_std_m(wave), candidate);
  candidate.refit_wave = wave;
  candidate.strength = cost / Threshold();
  double greatest_cost = cost;
  double separation_rad = 5;
  for (int other = 0; other < model_.size(); ++other) {
    if (model_.removal_cost(other) <= cost) continue;
    greatest_cost = std::max(greatest_cost, model_.removal_cost(other));
    separation_rad = std::min(separation_rad, matcher_.SeparationRad(direction, model_.direction(other)));
    const CovarianceModel::Likeness likeness = model_.Compare(wave, other);
    if (likeness.spectrum < evidence.refit_spectrum_match) continue;
    evidence.refit_spectrum_match = static_cast<float>(likeness.spectrum);
    evidence.refit_envelope_match = static_cast<float>(likeness.envelope);
  }
  double share = 0;
  for (int cell = 0; cell < std::ssize(cells()); ++cell) share = std::max(share, model_.Share(wave, cell));
  evidence.has_refit = 1;
  evidence.refit_log_standing = LogAbove(candidate.strength, 0.1);
  evidence.refit_log_cost_ratio = LogAbove(cost / (std::abs(greatest_cost) + 1), 1e-3);
  evidence.refit_log_share = LogAbove(share, 1e-3);
  evidence.refit_log_separation = LogAbove(separation_rad, 0.05);
}

void Refit::AddEvidence(const Candidate& blank, std::vector<Candidate>& candidates) const {
  if (!stood_) return;
  // The strongest has first choice.
  std::array<int, kMaxRefitWaves> order;
  const std::span<int> waves = std::span(order).first(model_.size());
  std::iota(waves.begin(), waves.end(), 0);
  std::ranges::sort(waves, std::greater{}, [&](int wave) { return model_.removal_cost(wave); });
  for (const int wave : waves) {
    Candidate* nearest = nullptr;
    double least_rad = kSameWaveRad;
    for (Candidate& candidate : candidates) {
      const double separation_rad = matcher_.SeparationRad(candidate.direction, model_.direction(wave));
      if (candidate.refit_wave >= 0 || separation_rad >= least_rad) continue;
      least_rad = separation_rad;
      nearest = &candidate;
    }
    Describe(wave, nearest ? *nearest : candidates.emplace_back(blank));
  }
  for (Candidate& candidate : candidates) {
    candidate.evidence.refit_stands = 1;
    candidate.evidence.refit_log_mismatch = LogAbove(mismatch_, 0.003);
    candidate.evidence.refit_log_cells = LogAbove(static_cast<double>(cells().size()), 0);
    candidate.evidence.refit_log_waves = LogAbove(static_cast<double>(model_.size()) / matcher_.sensors(), 0);
  }
}

}  // namespace pelorus
