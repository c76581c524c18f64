#include "core/doa/report/summary.h"

#include <algorithm>

#include "core/doa/report/map_maker.h"
#include "core/doa/report/pair_fit.h"
#include "core/doa/report/source_report.h"
#include "core/doa/report/still_waves.h"

namespace pelorus {
namespace {

// Each holds vectors of all the sensors.
int MostEntries(int sensors) { return std::clamp(2048 / sensors, 16, 64) * 2; }

}  // namespace

void Summary::Add(const Observations& observations, const BandSolver& solver, const Record& record,
                  int frames) {
  if (observations.total_weight == 0) return;
  Keep(observations, solver);
  refits_.Add(record, frames);
}

void Summary::Keep(const Observations& observations, const BandSolver& solver) {
  const int most = MostEntries(matcher_.sensors());
  if (in_group_ == 0 && std::ssize(entries_) == most) {
    for (int i = 0; i < most / 2; ++i) {
      const bool later =
          entries_[2 * i + 1].observations.total_weight > entries_[2 * i].observations.total_weight;
      std::swap(entries_[i], entries_[2 * i + (later ? 1 : 0)]);
    }
    entries_.erase(entries_.begin() + most / 2, entries_.end());
    group_size_ *= 2;
  }
  if (in_group_ > 0 && observations.total_weight > entries_.back().observations.total_weight) {
    entries_.pop_back();
  } else if (in_group_ > 0) {
    in_group_ = (in_group_ + 1) % group_size_;
    return;
  }
  Entry& entry = entries_.emplace_back(Entry{observations, {}, {}, matcher_.usable(), matcher_.inverted()});
  for (int batch = 0; batch < matcher_.batches(); ++batch) {
    entry.fits.push_back(solver.fit(batch));
    entry.sensor_shares.push_back(solver.weighting(batch).sensor_share);
  }
  in_group_ = (in_group_ + 1) % group_size_;
}

std::vector<bool> Summary::MostlyUsable() const {
  std::vector<bool> usable;
  for (int i = 0; i < matcher_.sensors(); ++i) {
    const auto count =
        std::count_if(entries_.begin(), entries_.end(), [&](const Entry& entry) { return entry.usable[i]; });
    usable.push_back(2 * count > std::ssize(entries_));
  }
  return std::count(usable.begin(), usable.end(), true) < 2 ? entries_.back().usable : usable;
}

// Faults are found as the input goes by, so early entries are prepared again with all that is known of them.
void Summary::Recall(const MatchLikelihood& matcher, const Observer& observer, const Entry& entry,
                     Observations& observations) {
  observations = entry.observations;
  if (entry.usable == matcher.usable() && entry.inverted == matcher.inverted()) return;
  Weighting weighting(matcher.sensors(), 0);
  for (int batch = 0; batch < matcher.batches(); ++batch) {
    weighting.sensor_share = entry.sensor_shares[batch];
    if (observations.cast[batch] != 0)
      PrepareComponents(matcher, entry.fits[batch], weighting, {}, batch, observations);
  }
  observations.weights = entry.observations.weights;
  observer.SetStray(observations);
  for (int i = 0; i < matcher.sensors(); ++i) {
    if (matcher.usable()[i] && !entry.usable[i]) observations.total_weight = 0;
  }
}

std::vector<Source> Summary::StillSources(MatchLikelihood& matcher, Mixture& mixture) {
  std::vector<Candidate> chosen = SettleStillWaves(candidates_, matcher, mixture);

  SourceReporter reporter(matcher);
  reporter.Begin(mixture);
  for (int back = 0; back < mixture.size(); ++back) {
    std::vector<const BandFit*> fits;
    for (const BandFit& fit : entries_[entries_.size() - 1 - back].fits) fits.push_back(&fit);
    reporter.Gather(mixture, back, fits);
  }
  const auto described = [&](const Candidate& candidate) {
    Source source;
    Blank(matcher.plan(), source);
    Locate(matcher.plan(), candidate, source);
    source.confidence = candidate.confidence;
    reporter.Describe(candidate, source);
    return source;
  };
  PairFit pair_fit(matcher);
  for (std::size_t i = 0, count = chosen.size(); pair_fit.applies() && i < count; ++i)
    pair_fit.Resolve(described(chosen[i]).steering, i, chosen);
  KeepBest(matcher.plan().config.tuning, chosen);
  std::vector<Source> sources;
  for (const Candidate& candidate : chosen) {
    const Source& source = sources.emplace_back(described(candidate));
    // Polishing has given all of its components to others.
    if (source.power_db == kSilenceDb && !matcher.plan().config.tuning.sources) sources.pop_back();
  }
  return sources;
}

void Summary::Report(bool with_map, Record& record) {
  candidates_.clear();
  record.candidates = &candidates_;
  record.solver.refit = refits_.prevails();
  const bool still = !record.solver.refit && !entries_.empty();
  if (!still) record.sources = refits_.Sources();
  if (still || with_map) {
    MatchLikelihood matcher = matcher_;
    if (!entries_.empty()) matcher.UseSensors(MostlyUsable(), matcher_.inverted());
    Mixture mixture(matcher, static_cast<int>(entries_.size()), 0);
    const Observer observer(matcher);
    for (const Entry& entry : entries_) {
      Recall(matcher, observer, entry, mixture.Next());
      mixture.Commit();
    }
    const std::vector<Candidate> found = entries_.empty() ? candidates_ : FindStillWaves(mixture);
    if (still) candidates_ = found;
    if (with_map) record.map = MapMaker(mixture).Complete();  // Before the likelihood is blunted.
    if (still) record.sources = StillSources(matcher, mixture);
  }
  for (std::size_t i = 0; i < record.sources.size(); ++i) record.sources[i].id = i + 1;
}

}  // namespace pelorus
