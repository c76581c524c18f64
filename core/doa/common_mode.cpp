#include "core/doa/common_mode.h"

#include <algorithm>
#include <cstdio>

#include "core/doa/knob.h"

namespace pelorus {
namespace {

constexpr double kKept = 0.85;  // Of the sums, from one ballot to the next.
constexpr float kNearMatch = 0.6F;
constexpr float kEqualMatch = 0.85F;

// The match g of one batch's component with a vector of ones; see Field.
Lane MatchWithOnes(const Field& field, const Ballot& ballot, int batch, int component) {
  const int sensors = field.sensors();
  Lane overlap[2] = {};
  for (int i = 0; i < 2 * sensors; ++i) {
    const Lane& entry = ballot.vectors[batch][2 * component * sensors + i];
    for (int lane = 0; lane < kLanes; ++lane) overlap[i % 2].band[lane] += entry.band[lane];
  }
  Lane match;
  for (int lane = 0; lane < kLanes; ++lane) {
    match.band[lane] = std::norm(GetComplex(overlap, 0, lane)) / (field.ones_norm(batch).band[lane] + 1e-20F);
  }
  return match;
}

}  // namespace

void CommonMode::Clear() { all_ = near_ = equal_ = steady_ = 0; }

void CommonMode::Screen(const BandSolver& solver, Ballot& ballot) {
  const bool solid = field_.geometry().ambiguity() == Ambiguity::kNone;
  for (double* sum : {&all_, &near_, &equal_, &steady_}) *sum = *sum > 1e-9 ? kKept * *sum : 0;
  all_ += ballot.total_weight;
  ballot.total_weight = 0;
  for (int batch = 0; batch < field_.batches(); ++batch) {
    for (int r = 0; ballot.cast[batch] != 0 && r < field_.rank(); ++r) {
      const Lane match = MatchWithOnes(field_, ballot, batch, r);
      for (int lane = 0; lane < kLanes; ++lane) {
        float& weight = ballot.weights[batch][r].band[lane];
        const bool equal = match.band[lane] > KNOB(CEQ, kEqualMatch);
        near_ += match.band[lane] > kNearMatch ? weight : 0;
        equal_ += equal ? weight : 0;
        steady_ += equal && solver.fit(batch).figures[r].steadiness.band[lane] > KNOB(CST, 0.55) ? weight : 0;
        if (solid && equal) weight = 0;
        ballot.total_weight += weight;
      }
    }
  }
  if (KNOB(CDEBUG, 0)) std::fprintf(stderr, "C all %.1f near %.2f equal %.2f steady %.2f\n", all_, near_ / all_, equal_ / all_, steady_ / all_);
}

bool CommonMode::Explains(const Vec3& direction) const {
  const std::optional<Vec3> broadside = field_.geometry().Broadside();
  return broadside && steady_ > KNOB(CSH, 0.4) * near_ && AngleBetweenDeg(direction, *broadside) < KNOB(CANG, 2);
}

bool CommonMode::IsPresent(const std::vector<Wave>& waves) const {
  if (std::any_of(waves.begin(), waves.end(), [&](const Wave& wave) { return Explains(wave.direction); })) return true;
  return field_.geometry().ambiguity() == Ambiguity::kNone && equal_ > 1 && equal_ > 0.5 * near_ && equal_ > 0.1 * all_;
}

Warning CommonMode::Describe() const {
  std::string message = "A steady signal has the same phase on every channel, as electrical interference does, and is not counted as a source. Check the grounding and the power supply.";
  if (field_.geometry().Broadside()) message += " If it is a source exactly broadside to the array, set \"sources\" to have it reported.";
  return {"common_mode", message, {}};
}

}  // namespace pelorus
