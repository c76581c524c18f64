#include "core/doa/refit/refit.h"

#include <algorithm>

#include "core/doa/report/source_report.h"
#include "core/doa/tracking/source_test.h"

namespace pelorus {
namespace {

constexpr int kTrialRounds = 12;
constexpr int kFinalRounds = 30;
constexpr int kWarmRounds = 6;
constexpr int kLongestRest = 30;
constexpr double kLeastSteeringMatch = 0.8;
constexpr int kMaxSwaps = 3;
constexpr double kGridStepRad = 0.35;
constexpr double kLeastPromise =
    0.1;  // Of the threshold: the grid underrates a wave that others have covered for.
constexpr double kCloseRad = 0.3;
constexpr double kMostMismatch = 0.1;
constexpr double kChanceGain = 15;
constexpr double kModelErrorGain = 0.01;  // For each snapshot.
constexpr double kStdOverBound = 3;       // Fitted to simulated scenes.

}  // namespace

Refit::Refit(const Plan& plan, const MatchLikelihood& field, const CommonMode& common_mode)
    : plan_(plan),
      field_(field),
      common_mode_(common_mode),
      data_(plan, field.geometry()),
      workspace_(RefitWorkspaceLanes(plan.num_sensors())),
      model_(data_, field.geometry(), workspace_),
      trial_(data_, field.geometry(), workspace_),
      best_(data_, field.geometry(), workspace_),
      saved_(data_, field.geometry(), workspace_),
      grid_(field.geometry().SearchGrid(field.top_wavenumber(), kGridStepRad)),
      gains_(grid_.size()) {
  starts_.reserve(kMaxWaves);
  findings_.reserve(kMaxRefitWaves);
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
  for (int wave = 0; wave < model.size(); ++wave) count += IsMasked(plan_, model.direction(wave)) ? 0 : 1;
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
      const double phase_rad = field_.PhaseDifferenceRad(model_.direction(wave), model_.direction(other));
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
  if (cold && model_.size() >= field_.sensors() && survey.mismatch < kMostMismatch) TryOtherStarts();
  return model_.size() > 0 && survey.mismatch < kMostMismatch;
}

bool Refit::Solve(const FrameWindow& window, const BandSolver& solver, const Mixture& mixture) {
  const bool cold = !stood_;
  stood_ = false;
  if (rest_ > 0) {
    --rest_;
    return false;
  }
  if (!field_.intact() || plan_.config.tuning.sources.value_or(0) >= kMaxRefitWaves ||
      !data_.Gather(window, solver)) {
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

const std::vector<Finding>& Refit::ListFindings() {
  findings_.clear();
  for (int wave = 0; stood_ && wave < model_.size(); ++wave) {
    const double standing = model_.removal_cost(wave) / Threshold();
    if (const std::optional<double> priority =
            Priority(plan_, common_mode_, model_.direction(wave), standing)) {
      findings_.push_back({.wave = wave, .priority = *priority});
    }
  }
  RankFindings(plan_, findings_);
  return findings_;
}

void Refit::Report(int wave, const BandSolver& solver, Source& source) const {
  const Geometry& geometry = field_.geometry();
  const Vec3& direction = model_.direction(wave);
  SetDirection(plan_, direction, source);
  source.active = true;
  source.confidence = Confidence(model_.removal_cost(wave) / Threshold());
  source.std_deg = AngularStdDeg(geometry, direction, kStdOverBound * model_.path_std_m(wave));

  const std::vector<CellCovariances::Cell>& cells = data_.cells();
  const auto power = [&](int cell) { return cells[cell].power * model_.Share(wave, cell); };
  SetPowerAndBand(
      static_cast<int>(cells.size()),
      [&](int cell) {
        return SpectrumPart{cells[cell].frequency_hz, cells[cell].width_hz, power(cell)};
      },
      source);

  source.steering.frequencies_hz.clear();
  source.steering.vectors.clear();
  int last_band = -1;
  for (const CellCovariances::Cell& cell : cells) {
    if (cell.band == last_band || cell.frequency_hz + cell.width_hz < source.band.low_hz ||
        cell.frequency_hz - cell.width_hz > source.band.high_hz)
      continue;
    last_band = cell.band;
    const BandFit& fit = solver.fit(cell.band / kLanes);
    const double wavenumber = plan_.Wavenumber(plan_.FrequencyHz(cell.band, 1));
    double best_match = kLeastSteeringMatch;
    int best = -1;
    for (int r = 0; r < fit.rank; ++r) {
      std::complex<double> overlap;
      double square_norm = 1e-300;
      for (int i = 0; i < geometry.size(); ++i) {
        const std::complex<double> entry =
            GetComplex(fit.factors.data(), (fit.rank + r) * geometry.size() + i, cell.band % kLanes);
        overlap += entry * std::polar(1.0, -wavenumber * Dot(geometry.sensors()[i], direction));
        square_norm += std::norm(entry);
      }
      const double match = std::norm(overlap) / (square_norm * geometry.size());
      if (match > best_match) {
        best_match = match;
        best = r;
      }
    }
    if (best >= 0) AppendSteering(plan_, fit, cell.band, best, source.steering);
  }
}

}  // namespace pelorus
