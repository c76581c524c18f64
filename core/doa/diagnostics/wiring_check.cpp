#include "core/doa/diagnostics/wiring_check.h"

#include <algorithm>

#include "core/doa/diagnostics/wording.h"

namespace pelorus {
namespace {

constexpr char kInvertedChannel[] = "inverted_channel";
constexpr char kChannelOrder[] = "channel_order";
constexpr char kStaleCalibration[] = "stale_calibration";
constexpr char kGeometryMismatch[] = "geometry_mismatch";

constexpr int kLongestWait = 20;
constexpr int kSuspiciousWait = 4;
constexpr int kMaxExhaustiveSensors = 6;
constexpr int kMaxSwaps = 4;
constexpr double kLeastBandwidth = 0.15;  // A tone among echoes fits no geometry, and says nothing of ours.
constexpr double kLeastBound = 0.22;
constexpr double kLeastNarrowbandBound = 0.85;

// A wiring's gap is how far its score falls short of the bound, as a share of the bound.
constexpr double kFittingGap = 0.05;
constexpr double kSuspectGap = 0.2;
constexpr double kFittingNarrowbandGap = 0.025;
constexpr double kSuspectNarrowbandGap = 0.04;
constexpr double kMismatchGap = 0.3;
constexpr double kMismatchBound = 0.7;
// Shares of the present wiring's gap: what another may leave, and the price of moving a channel.
constexpr double kMostLeft = 0.17;
constexpr double kMovePrice = 0.01;

}  // namespace

WiringCheck::WiringCheck(const Plan& plan, const MatchLikelihood& field) : plan_(plan), map_(plan, field) {}

void WiringCheck::Clear() {
  map_.Clear();
  verdict_ = suspicion_ = {};
  wait_ = next_wait_ = 0;
}

// A symmetric array fits as well turned or mirrored. The price picks the order nearest to the present one.
WiringCheck::Candidate WiringCheck::BestOrder(double price) {
  const int count = map_.sensors();
  Candidate best{.wiring = {}, .score = 0, .merit = -2};
  const auto consider = [&](const Wiring& wiring, double score) {
    int moved = 0;
    for (int i = 0; i < count; ++i) moved += wiring.place[i] != i ? 1 : 0;
    if (score - price * moved > best.merit) best = {wiring, score, score - price * moved};
  };
  Wiring wiring;
  do {
    consider(wiring, map_.Score(wiring));
  } while (count <= kMaxExhaustiveSensors &&
           std::next_permutation(wiring.place.begin(), wiring.place.begin() + count));
  for (int swaps = 0; count > kMaxExhaustiveSensors && swaps < kMaxSwaps; ++swaps) {
    const Wiring start = best.wiring;
    const std::span<const Vec3> shortlist = map_.Shortlist(start);  // A swap leaves most pairs as they were.
    for (int i = 0; i < count; ++i) {
      for (int j = i + 1; j < count; ++j) {
        wiring = start;
        std::swap(wiring.place[i], wiring.place[j]);
        consider(wiring, map_.Score(wiring, shortlist));
      }
    }
    if (best.wiring.place == start.place) break;
  }
  return best;
}

WiringCheck::Candidate WiringCheck::BestInversion() const {
  Candidate best;
  for (Wiring wiring; ++wiring.inverted < map_.sensors();) {
    const double score = map_.Score(wiring);
    if (score > best.score) best = {wiring, score, score};
  }
  return best;
}

WiringCheck::Verdict WiringCheck::Judge() {
  if (!plan_.narrowband() && map_.RelativeBandwidth() < kLeastBandwidth) return {};
  const double bound = map_.Correlate();
  if (bound < (plan_.narrowband() ? kLeastNarrowbandBound : kLeastBound)) return {};
  const double gap = bound - map_.Score({});
  if (gap < (plan_.narrowband() ? kFittingNarrowbandGap : kFittingGap) * bound) return {Kind::kFits, {}};
  if (gap < (plan_.narrowband() ? kSuspectNarrowbandGap : kSuspectGap) * bound) return {};
  // At one frequency, unknown phases are the likelier cause, and some order fits them by chance.
  if (plan_.narrowband()) return {Kind::kMismatch, {}};
  const auto explains = [&](const Candidate& candidate) { return bound - candidate.score < kMostLeft * gap; };
  const double near_gap = bound - map_.NearScore();
  if (near_gap < kMostLeft * gap) return {};
  if (const Candidate inversion = BestInversion(); explains(inversion))
    return {Kind::kInverted, inversion.wiring};
  if (const Candidate order = BestOrder(kMovePrice * gap); explains(order))
    return {Kind::kReordered, order.wiring};
  return std::min(gap, near_gap) > kMismatchGap * bound && bound > kMismatchBound
             ? Verdict{Kind::kMismatch, {}}
             : Verdict{};
}

bool WiringCheck::Update(const Observations& ballot, const BandSolver& solver) {
  if (ballot.total_weight == 0 || !plan_.response->omnidirectional()) return false;
  map_.Add(ballot, solver);
  if (wait_-- > 0) return false;
  const Verdict judged = Judge();
  const bool repeated =
      judged.kind == suspicion_.kind && judged.wiring.inverted == suspicion_.wiring.inverted;
  const bool news = judged.kind != Kind::kUnknown &&
                    (judged.kind != verdict_.kind || judged.wiring.place != verdict_.wiring.place ||
                     judged.wiring.inverted != verdict_.wiring.inverted);
  suspicion_ = judged;
  wait_ = news && !repeated ? std::min(next_wait_, kSuspiciousWait) : next_wait_;
  next_wait_ = std::min(kLongestWait, 2 * next_wait_ + 1);
  if (news && repeated) verdict_ = judged;
  return news && repeated;
}

bool WiringCheck::Raises(const Warning& warning) {
  return warning.code == kInvertedChannel || warning.code == kChannelOrder ||
         warning.code == kStaleCalibration || warning.code == kGeometryMismatch;
}

void WiringCheck::AppendWarnings(bool calibrated, std::vector<Warning>& warnings) const {
  const std::string misfit = "The measured steering vectors do not fit the array's geometry";
  if (verdict_.kind == Kind::kInverted) {
    const std::vector<int> channels = {plan_.channels[inverted()]};
    warnings.push_back({kInvertedChannel,
                        misfit + " unless the polarity of " + NameChannels(channels) +
                            " is reversed. The directions allow for that. Swap its wires, or calibrate.",
                        channels});
  } else if (verdict_.kind == Kind::kReordered) {
    std::vector<int> order = plan_.channels;
    std::vector<int> moved;
    for (int i = 0; i < map_.sensors(); ++i) {
      order[verdict_.wiring.place[i]] = plan_.channels[i];
      if (verdict_.wiring.place[i] != i) moved.push_back(plan_.channels[i]);
    }
    warnings.push_back({kChannelOrder,
                        misfit + ". They do with \"channels\": [" + Listed(order) +
                            "] in the array. Set that, then check with a source in a known direction: a "
                            "symmetric array fits as well turned or mirrored.",
                        moved});
  } else if (verdict_.kind == Kind::kMismatch && calibrated) {
    warnings.push_back({kStaleCalibration,
                        misfit + " with this calibration. Calibrate again: receivers change phase when they "
                                 "restart or retune.",
                        {}});
  } else if (verdict_.kind == Kind::kMismatch) {
    warnings.push_back({kGeometryMismatch,
                        misfit + ". Check the channel order, the positions and the speed, and calibrate if "
                                 "the channels differ in phase. A strong reflection can also cause this.",
                        {}});
  }
}

}  // namespace pelorus
