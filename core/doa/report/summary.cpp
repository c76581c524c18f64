#include "core/doa/report/summary.h"

#include <algorithm>

#include "core/doa/report/source_report.h"
#include "core/doa/report/still_waves.h"
#include "core/doa/tracking/source_test.h"

namespace pelorus {
namespace {

constexpr int kMaxEntries = 128;

}  // namespace

Archive::Archive(const Plan& plan, const MatchLikelihood& field) : plan_(plan), field_(field) {}

void Archive::Add(const Observations& ballot, const BandSolver& solver) {
  if (ballot.total_weight == 0) return;
  if (in_group_ == 0 && entries_.size() == kMaxEntries) {
    for (int i = 0; i < kMaxEntries / 2; ++i) {
      const bool later = entries_[2 * i + 1].ballot.total_weight > entries_[2 * i].ballot.total_weight;
      std::swap(entries_[i], entries_[2 * i + (later ? 1 : 0)]);
    }
    entries_.erase(entries_.begin() + kMaxEntries / 2, entries_.end());
    group_size_ *= 2;
  }
  if (in_group_ > 0 && ballot.total_weight > entries_.back().ballot.total_weight) {
    entries_.pop_back();
  } else if (in_group_ > 0) {
    in_group_ = (in_group_ + 1) % group_size_;
    return;
  }
  Entry& entry = entries_.emplace_back(Entry{ballot, {}, {}, field_.usable()});
  for (int batch = 0; batch < field_.batches(); ++batch) {
    entry.fits.push_back(solver.fit(batch));
    entry.sensor_shares.push_back(solver.weighting(batch).sensor_share);
  }
  in_group_ = (in_group_ + 1) % group_size_;
}

std::vector<bool> Archive::MostlyUsable() const {
  std::vector<bool> usable;
  for (int i = 0; i < field_.sensors(); ++i) {
    const auto count =
        std::count_if(entries_.begin(), entries_.end(), [&](const Entry& entry) { return entry.usable[i]; });
    usable.push_back(2 * count > std::ssize(entries_));
  }
  return std::count(usable.begin(), usable.end(), true) < 2 ? entries_.back().usable : usable;
}

// Faults are found as the input goes by, so early ballots are cast again with all that is known of them.
void Archive::Recast(const MatchLikelihood& field, const Entry& entry, Observations& ballot) {
  ballot = entry.ballot;
  Weighting weighting(field.sensors(), 0);
  for (int batch = 0; batch < field.batches(); ++batch) {
    weighting.sensor_share = entry.sensor_shares[batch];
    if (ballot.cast[batch] != 0) PrepareComponents(field, entry.fits[batch], weighting, {}, batch, ballot);
  }
  ballot.weights = entry.ballot.weights;
  for (int i = 0; i < field.sensors(); ++i) {
    if (field.usable()[i] && !entry.usable[i]) ballot.total_weight = 0;
  }
}

std::vector<Source> Archive::Sources(const CommonMode& common_mode) const {
  if (entries_.empty()) return {};
  MatchLikelihood field = field_;
  field.UseSensors(MostlyUsable(), field_.inverted());
  Mixture mixture(field, static_cast<int>(entries_.size()), 0);
  for (const Entry& entry : entries_) {
    Recast(field, entry, mixture.Next());
    mixture.Commit();
  }
  const double windows = std::max(1.0, static_cast<double>(entries_.size()) / plan_.memory_intervals);
  FitStillWaves(plan_, common_mode, windows, mixture);

  std::vector<Finding> findings;
  const double threshold = SourceThreshold(mixture, windows);
  for (int index = 0; index < std::ssize(mixture.waves()); ++index) {
    const Wave& wave = mixture.waves()[index];
    const double standing = Standing(mixture, wave, threshold);
    const std::optional<double> priority =
        Priority(plan_, common_mode, wave.direction, wave.gain / threshold);
    if (priority && standing > (plan_.config.tuning.sources ? 0 : 1)) {
      findings.push_back({.wave = index, .confidence = Confidence(standing), .priority = *priority});
    }
  }
  RankFindings(plan_, findings);
  for (std::size_t i = 0; i < findings.size(); ++i) findings[i].id = i + 1;

  SettleStillWaves(field, mixture);

  SourceReporter reporter(plan_, field);
  reporter.Begin(findings);
  for (int back = 0; back < mixture.size(); ++back) {
    std::vector<const BandFit*> fits;
    for (const BandFit& fit : entries_[entries_.size() - 1 - back].fits) fits.push_back(&fit);
    reporter.Gather(mixture, back, fits);
  }
  Source blank;
  blank.power_db = kSilenceDb;
  blank.band = plan_.band;
  std::vector<Source> sources(findings.size(), blank);
  for (int i = 0; i < std::ssize(findings); ++i) reporter.Report(mixture, i, sources[i]);
  return sources;
}

}  // namespace pelorus
