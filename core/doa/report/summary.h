#pragma once

#include <vector>

#include "core/doa/diagnostics/common_mode.h"
#include "core/doa/record.h"

namespace pelorus {

// Keeps a bounded sample of a whole input's ballots, and finds the sources that stand still throughout it.
class Archive {
 public:
  Archive(const Plan& plan, const MatchLikelihood& field);

  void Add(const Observations& ballot, const BandSolver& solver);

  // Strongest evidence first.
  [[nodiscard]] std::vector<Source> Sources(const CommonMode& common_mode) const;

 private:
  struct Entry {
    Observations ballot;
    std::vector<BandFit> fits;
    std::vector<Lanes> sensor_shares;
    std::vector<bool> usable;
  };

  [[nodiscard]] std::vector<bool> MostlyUsable() const;
  static void Recast(const MatchLikelihood& field, const Entry& entry, Observations& ballot);

  const Plan& plan_;
  const MatchLikelihood& field_;
  std::vector<Entry> entries_;
  // Each entry is the weightiest of this many consecutive ballots. It doubles whenever the archive fills.
  int group_size_ = 1;
  int in_group_ = 0;
};

}  // namespace pelorus
