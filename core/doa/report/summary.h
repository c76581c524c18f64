#pragma once

#include <vector>

#include "core/doa/report/refit_history.h"
#include "core/doa/report/source_list.h"

namespace pelorus {

// Keeps a bounded sample of a whole input's observations, and finds the sources that stand still in it.
class Summary {
 public:
  explicit Summary(const MatchLikelihood& matcher) : matcher_(matcher), refits_(matcher) {}

  // `record` is the one made from these observations, of a window with so many frames.
  void Add(const Observations& observations, const BandSolver& solver, const Record& record, int frames);

  // Sets the sources, strongest evidence first, solver.refit, the candidates and the map.
  void Report(bool with_map, Record& record);

 private:
  struct Entry {
    Observations observations;
    std::vector<BandFit> fits;
    std::vector<Lanes> sensor_shares;
    std::vector<bool> usable;
    int inverted = -1;
  };

  void Keep(const Observations& observations, const BandSolver& solver);
  [[nodiscard]] std::vector<bool> MostlyUsable() const;
  static void Recall(const MatchLikelihood& matcher, const Observer& observer, const Entry& entry,
                     Observations& observations);
  [[nodiscard]] std::vector<Source> StillSources(MatchLikelihood& matcher, Mixture& mixture);

  const MatchLikelihood& matcher_;
  std::vector<Entry> entries_;
  // Each entry is the weightiest of this many consecutive ones. It doubles whenever the sample is full.
  int group_size_ = 1;
  int in_group_ = 0;
  RefitHistory refits_;
  std::vector<Candidate> candidates_;
};

}  // namespace pelorus
