#include "core/doa/archive.h"

#include <algorithm>
#include <cstdio>

#include "core/doa/counting.h"
#include "core/doa/knob.h"
#include "core/doa/source_report.h"

namespace pelorus {
namespace {

constexpr int kMaxEntries = 128;
constexpr int kAddSteps = 6;
constexpr int kProposals = 3;

void RefineAll(Mixture& mixture, int rounds) {
  for (int round = 0; round < rounds; ++round) {
    for (int wave = 0; wave < std::ssize(mixture.waves()); ++wave) mixture.Refine(wave);
  }
}

// Adds the wave that gains most, of those that start from the grid's best few peaks.
void AddBestWave(const Field& field, const std::vector<Vec3>& grid, Mixture& mixture) {
  std::vector<float> gains(grid.size());
  for (int back = 0; back < mixture.size(); ++back) mixture.ScanBallot(back, grid, gains);
  Wave best;
  for (int proposal = 0; proposal < kProposals; ++proposal) {
    const Vec3 peak = grid[std::max_element(gains.begin(), gains.end()) - gains.begin()];
    for (std::size_t i = 0; i < grid.size(); ++i) {
      if (field.geometry().PathDifferenceM(grid[i], peak) * field.top_wavenumber() < 1) gains[i] = -1e30F;
    }
    mixture.Add(peak, kAddSteps);
    if (proposal == 0 || mixture.waves().back().gain > best.gain) best = mixture.waves().back();
    mixture.Remove(static_cast<int>(mixture.waves().size()) - 1);
  }
  mixture.Add(best.direction, 2);
  RefineAll(mixture, KNOB(ROUNDS, 5));
}

}  // namespace

Archive::Archive(const Plan& plan, const Field& field) : plan_(plan), field_(field) {}

void Archive::Add(const Ballot& ballot, const BandSolver& solver) {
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
  entries_.push_back({ballot, {}});
  for (int batch = 0; batch < field_.batches(); ++batch) entries_.back().fits.push_back(solver.fit(batch));
  in_group_ = (in_group_ + 1) % group_size_;
}

std::vector<Source> Archive::Sources() const {
  if (entries_.empty()) return {};
  Mixture mixture(field_, static_cast<int>(entries_.size()), 0);
  for (const Entry& entry : entries_) {
    mixture.Next() = entry.ballot;
    mixture.Commit();
  }
  const std::vector<Wave>& waves = mixture.waves();
  const std::vector<Vec3> grid = field_.geometry().SearchGrid(field_.top_wavenumber(), KNOB(GRID, 0.5));
  const std::optional<int>& wanted = plan_.config.tuning.sources;
  const double windows = std::max(1.0, static_cast<double>(entries_.size()) / plan_.memory_intervals);
  const auto unmasked = [&](const Wave& wave) { return !IsMasked(plan_, wave.direction); };
  const auto weakest = [&] {
    return static_cast<int>(std::min_element(waves.begin(), waves.end(), [](const Wave& a, const Wave& b) { return a.gain < b.gain; }) - waves.begin());
  };
  // Spare waves soak up echoes, and let one that settled between two sources move on to one of them.
  int spare = 0;
  while (std::ssize(waves) < kMaxWaves && spare < KNOB(SPARE, 2)) {
    AddBestWave(field_, grid, mixture);
    if (wanted ? std::count_if(waves.begin(), waves.end(), unmasked) > *wanted
               : waves[weakest()].gain < SourceThreshold(mixture, windows)) {
      ++spare;
    }
  }
  if (KNOB(DEBUG, 0)) { for (const Wave& wave : waves) std::fprintf(stderr, "[%3.0f %3.0f g%5.1f o%.2f m%.2f] ", AzimuthDeg(wave.direction), ElevationDeg(wave.direction), wave.gain, wave.odds, wave.misfit); std::fprintf(stderr, "W=%.1f\n", mixture.total_weight()); }
  for (; spare > 0; --spare) {
    mixture.Remove(weakest());
    RefineAll(mixture, KNOB(ROUNDS, 5));
  }
  RefineAll(mixture, 10);

  std::vector<Finding> findings;
  const double threshold = SourceThreshold(mixture, windows);
  for (int wave = 0; wave < std::ssize(waves); ++wave) {
    const double ratio = waves[wave].gain / threshold;
    if (unmasked(waves[wave]) && ratio > (wanted ? 0 : 1)) findings.push_back({wave, 0, true, Confidence(ratio)});
  }
  std::sort(findings.begin(), findings.end(), [&](const Finding& a, const Finding& b) { return waves[a.wave].gain > waves[b.wave].gain; });
  findings.resize(std::min<std::size_t>(findings.size(), wanted.value_or(kMaxSources)));
  for (std::size_t i = 0; i < findings.size(); ++i) findings[i].id = i + 1;

  SourceReporter reporter(plan_, field_);
  reporter.Begin(findings);
  for (int back = 0; back < mixture.size(); ++back) {
    std::vector<const BandFit*> fits;
    for (const BandFit& fit : entries_[entries_.size() - 1 - back].fits) fits.push_back(&fit);
    reporter.Gather(mixture, back, fits);
  }
  std::vector<Source> sources(findings.size());
  for (int i = 0; i < std::ssize(findings); ++i) reporter.Report(mixture, i, sources[i]);
  return sources;
}

}  // namespace pelorus
