#pragma once

#include <vector>

#include "core/doa/diagnostics/pair_phases.h"

namespace pelorus {

// Notices measured steering vectors that do not fit the geometry, and looks for the cause. It judges only
// while one source dominates, and keeps its verdict until it can judge again. It compares delays, so it says
// nothing of an array that is not in open air.
class WiringCheck {
 public:
  WiringCheck(const Plan& plan, const MatchLikelihood& field);

  // Returns whether the verdict has changed. Never allocates.
  bool Update(const Observations& ballot, const BandSolver& solver);
  void Clear();

  // The sensor whose polarity is reversed, or -1.
  [[nodiscard]] int inverted() const { return verdict_.wiring.inverted; }

  void AppendWarnings(bool calibrated, std::vector<Warning>& warnings) const;
  [[nodiscard]] static bool Raises(const Warning& warning);  // Whether it is of a kind that this appends.

 private:
  enum class Kind { kUnknown, kFits, kInverted, kReordered, kMismatch };
  struct Verdict {
    Kind kind = Kind::kUnknown;
    Wiring wiring;
  };
  struct Candidate {
    Wiring wiring;
    double score = 0;
    double merit = 0;  // The score, less a price for each channel moved.
  };

  [[nodiscard]] Verdict Judge();
  [[nodiscard]] Candidate BestOrder(double price);
  [[nodiscard]] Candidate BestInversion() const;

  const Plan& plan_;
  PairPhases map_;
  Verdict verdict_;
  Verdict suspicion_;  // The last judgement. A fault needs two in a row.
  int wait_ = 0;       // Ballots until the next judgement.
  int next_wait_ = 0;
};

}  // namespace pelorus
