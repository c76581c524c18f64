#pragma once

#include <vector>

#include "core/doa/tracking/mixture.h"

namespace pelorus {

// Keeps a wave in the mixture for whatever explains enough of the recent observations. It is generous: which
// of them are sources is for the source test to say.
class Tracker {
 public:
  explicit Tracker(const MatchLikelihood& matcher);

  [[nodiscard]] Mixture& mixture() { return mixture_; }

  // Follows the waves into the newest entry of the history, once that is committed.
  void Follow() { mixture_.Follow(); }
  // Then, if that entry is final, adds and removes waves.
  void Renew();
  void Clear();

 private:
  [[nodiscard]] double NeededGain(int other_waves) const;
  void RemoveOne();
  void Propose(float fade);
  bool TryBirth();
  [[nodiscard]] int HeardBack(const Wave& wave, bool newest) const;
  [[nodiscard]] bool WasSteadyAt(const Wave& wave, int last_back, double power) const;
  [[nodiscard]] bool HasJustLeapt(const Wave& wave) const;
  [[nodiscard]] bool Continues(const Wave& heir, const Wave& wave, int last_back) const;
  void TrySuccession(int heir);

  const MatchLikelihood& matcher_;
  Mixture mixture_;
  ComponentSample sample_{matcher_};
  std::vector<Place> grid_;     // Two halves, each spread evenly, which take turns to be scanned.
  std::vector<float> promise_;  // For each grid point, the faded gain that no wave has claimed.
  int handover_steps_;          // Half a window: the longest that one wave takes to succeed another.
  bool second_half_ = false;
  double last_s_ = 0;
};

}  // namespace pelorus
