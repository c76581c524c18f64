#include "core/doa/tracking/mixture.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>

namespace pelorus {
namespace {

constexpr double kMaxShare = 0.95;
constexpr double kMinShare = 0.01;
constexpr double kFirstOdds = 0.1;  // Of a new wave, against all the rest.
constexpr double kMaxOdds = 20;
constexpr float kScanShare = 0.05F;
constexpr double kGridStepRad = 0.5;
constexpr double kEdgeDamping = 0.03;
constexpr double kStillDriftRad = 0.1;  // In one fading time.
constexpr double kStraightRad = 0.5;
constexpr double kMinRelaxation = 0.3;
constexpr double kMaxRelaxation = 1.5;

// A direction and its velocity after `seconds` on their great circle.
std::pair<Vec3, Vec3> Travelled(const Vec3& direction, const Vec3& velocity, double seconds) {
  const double speed = Norm(velocity);
  if (speed == 0) return {direction, velocity};
  const double cosine = std::cos(speed * seconds);
  const double sine = std::sin(speed * seconds);
  return {cosine * direction + (sine / speed) * velocity, cosine * velocity - sine * speed * direction};
}

// Sets a wave's direction and velocity from estimates that may have strayed from what the array can report.
void Settle(const Geometry& geometry, const Vec3& direction, const Vec3& velocity, Wave& wave) {
  if (IsNowhere(direction)) return;
  wave.direction = geometry.OffEdge(geometry.Fold(Normalized(direction)));
  const Geometry::Tangents tangents = geometry.TangentsAt(wave.direction);
  const Vec3 onward =
      geometry.Fold(direction) == direction ? velocity : Dot(velocity, tangents.first) * tangents.first;
  wave.velocity =
      Dot(onward, tangents.first) * tangents.first + Dot(onward, tangents.second) * tangents.second;
}

}  // namespace

std::vector<Vec3> ProposalGrid(const MatchLikelihood& field) {
  std::vector<Vec3> grid = field.geometry().SearchGrid(field.top_wavenumber(), kGridStepRad);
  if (!field.geometry().Broadside()) grid.emplace_back();
  return grid;
}

Mixture::Mixture(const MatchLikelihood& field, int capacity, double fading_s)
    : field_(field),
      fading_s_(fading_s),
      ballots_(capacity, Observations(field)),
      components_(field.batches() * field.rank()),
      likelihoods_(new Lane[static_cast<std::size_t>(kMaxWaves) * capacity * components_]),
      density_(components_) {
  waves_.reserve(kMaxWaves);
}

int Mixture::Index(int back) const {
  const int capacity = static_cast<int>(ballots_.size());
  return (newest_ - back + capacity) % capacity;
}

double Mixture::Fade(int back) const {
  return fading_s_ > 0 ? std::exp((ballot(back).end_s - now_s_) / fading_s_) : 1;
}

Lane* Mixture::Likelihood(int slot, int back) {
  return &likelihoods_[(slot * ballots_.size() + Index(back)) * components_];
}

double Mixture::total_weight() const {
  double total = 0;
  for (int back = 0; back < size_; ++back) total += Fade(back) * ballot(back).total_weight;
  return total;
}

double Mixture::RivalOdds(int wave) const {
  double odds = 1;
  for (int other = 0; other < std::ssize(waves_); ++other) odds += other == wave ? 0 : waves_[other].odds;
  return odds;
}

Observations& Mixture::Next() { return ballots_[Index(-1)]; }

void Mixture::Commit() {
  newest_ = Index(-1);
  size_ = std::min(size_ + 1, static_cast<int>(ballots_.size()));
  const double elapsed_s = ballot(0).end_s - now_s_;
  now_s_ = ballot(0).end_s;
  for (Wave& wave : waves_) {
    const auto [direction, velocity] = Travelled(wave.direction, wave.velocity, elapsed_s);
    Settle(field_.geometry(), direction, velocity, wave);
    std::fill_n(Likelihood(wave.slot, 0), components_, Lane{});
  }
  for (int wave = 0; wave < std::ssize(waves_); ++wave) Look(wave, 0);
}

void Mixture::Clear() {
  size_ = 0;
  waves_.clear();
}

void Mixture::Mix(int back, int without_wave) {
  std::array<Rival, kMaxWaves> rivals;
  std::size_t count = 0;
  for (int other = 0; other < std::ssize(waves_); ++other) {
    if (other == without_wave) continue;
    rivals[count++] = {Likelihood(waves_[other].slot, back), static_cast<float>(waves_[other].odds)};
  }
  MixRivals(field_, ballot(back), {rivals.data(), count}, density_.data());
}

Tally Mixture::Look(int index, int back) {
  const Wave& wave = waves_[index];
  const Geometry& geometry = field_.geometry();
  const Vec3 then = Travelled(wave.direction, wave.velocity, ballot(back).time_s - now_s_).first;
  const Geometry::Tangents tangents = geometry.TangentsAt(wave.direction);
  // The tangents, carried along the path.
  const auto carried = [&](const Vec3& tangent) {
    return tangent -
           (Dot(tangent, then) / std::max(0.1, 1 + Dot(then, wave.direction))) * (then + wave.direction);
  };
  const Vec3 first = carried(tangents.first);
  const Vec3 second = carried(tangents.second);
  Probe probe;
  probe.share = static_cast<float>(wave.odds / (wave.odds + RivalOdds(index)));
  for (int i = 0; i < geometry.size(); ++i) {
    probe.path_m[i] = static_cast<float>(Dot(geometry.sensors()[i], then));
    probe.slopes_m[0][i] = static_cast<float>(Dot(geometry.sensors()[i], first));
    probe.slopes_m[1][i] = static_cast<float>(Dot(geometry.sensors()[i], second));
  }
  Mix(back, index);
  return Appraise(field_, ballot(back), probe, density_.data(), Likelihood(wave.slot, back));
}

void Mixture::Add(const Vec3& direction, int steps) {
  Wave wave;
  wave.slot = 0;
  while (
      std::any_of(waves_.begin(), waves_.end(), [&](const Wave& other) { return other.slot == wave.slot; }))
    ++wave.slot;
  wave.odds = kFirstOdds * RivalOdds(-1);
  Settle(field_.geometry(), direction, {}, wave);
  waves_.push_back(wave);
  for (int step = 0; step < steps; ++step) Refine(static_cast<int>(waves_.size()) - 1);
}

void Mixture::Remove(int wave) { waves_.erase(waves_.begin() + wave); }

void Mixture::Refine(int index) {
  Wave& wave = waves_[index];
  const Geometry& geometry = field_.geometry();
  const Geometry::Tangents tangents = geometry.TangentsAt(wave.direction);
  const double time_unit_s = fading_s_ > 0 ? fading_s_ : 1;
  // The unknowns: two steps of the direction, then two of the velocity times the time unit.
  Eigen::Vector4d gradient = Eigen::Vector4d::Zero();
  Eigen::Matrix2d moments = Eigen::Matrix2d::Zero();
  wave.gain = wave.claim = wave.misfit = wave.steepness = wave.heard_s = wave.fresh_gain = wave.fresh_claim =
      0;
  for (int back = 0; back < size_; ++back) {
    if (ballot(back).total_weight == 0) continue;
    const Tally tally = Look(index, back);
    const double fade = Fade(back);
    wave.gain += fade * tally.gain;
    wave.claim += fade * tally.claim;
    wave.misfit += fade * tally.misfit;
    wave.steepness += fade * tally.steepness;
    wave.heard_s += fade * tally.claim * ballot(back).time_s;
    if (back == 0) {
      wave.fresh_gain = tally.gain;
      wave.fresh_claim = tally.claim;
    }
    const Eigen::Vector2d lever(1, fading_s_ > 0 ? (ballot(back).time_s - now_s_) / time_unit_s : 0);
    const Eigen::Vector2d pull(tally.gradient[0], tally.gradient[1]);
    // Few paths are great circles for long, so a fast wave is fitted to its recent past.
    const double trust =
        fade * std::exp(-std::pow(Norm(wave.velocity) * (now_s_ - ballot(back).time_s) / kStraightRad, 2));
    gradient += trust * (pull * lever.transpose()).reshaped();
    moments += trust * tally.stiffness * lever * lever.transpose();
  }
  if (!(wave.claim > 1e-12)) return;
  wave.misfit /= wave.claim;
  wave.steepness /= wave.claim;
  wave.heard_s /= wave.claim;
  const double share = std::clamp<double>(wave.claim / total_weight(), kMinShare, kMaxShare);
  wave.odds = std::min<double>(share / (1 - share) * RivalOdds(index), kMaxOdds);
  if (IsNowhere(wave.direction)) return;

  // Edge-on, the response stops changing with the angle, and the sphere's own curvature limits the step.
  const double least = kEdgeDamping * geometry.spread_m() * geometry.spread_m();
  const double cross = geometry.Scatter(tangents.first, tangents.second);
  Eigen::Matrix2d scatter;
  scatter << geometry.Scatter(tangents.first, tangents.first) + least, cross, cross,
      geometry.Scatter(tangents.second, tangents.second) + least;
  Eigen::Matrix4d hessian;
  hessian << moments(0, 0) * scatter, moments(0, 1) * scatter, moments(1, 0) * scatter,
      moments(1, 1) * scatter;
  // Most sources stand still, and a few move fast: a heavy-tailed prior on the velocity.
  const Eigen::Vector2d drift(time_unit_s * Dot(wave.velocity, tangents.first),
                              time_unit_s * Dot(wave.velocity, tangents.second));
  const double restraint = 1 / (kStillDriftRad * kStillDriftRad + drift.squaredNorm());
  gradient.tail<2>() -= restraint * drift;
  hessian.diagonal().tail<2>().array() += restraint;
  hessian.diagonal().array() += 1e-9;
  Eigen::Vector4d step = hessian.llt().solve(gradient);
  if (!step.allFinite()) return;
  const Vec3 turn = step(0) * tangents.first + step(1) * tangents.second;
  const bool swings = Dot(turn, wave.last_step) < -0.5 * Dot(wave.last_step, wave.last_step);
  wave.relaxation = std::clamp(wave.relaxation * (swings ? 0.7 : 1.2), kMinRelaxation, kMaxRelaxation);
  wave.last_step = turn;
  step *= wave.relaxation;
  const double longest = std::min(0.3, 0.3 / (std::sqrt(wave.steepness) * geometry.spread_m()));
  if (step.norm() > longest) step *= longest / step.norm();
  Settle(geometry, wave.direction + step(0) * tangents.first + step(1) * tangents.second,
         wave.velocity + (1 / time_unit_s) * (step(2) * tangents.first + step(3) * tangents.second), wave);
}

void Mixture::RefineAll(int rounds) {
  for (int round = 0; round < rounds; ++round) {
    for (int wave = 0; wave < std::ssize(waves_); ++wave) Refine(wave);
  }
}

void Mixture::ScanObservations(int back, std::span<const Vec3> grid, std::span<float> gains) {
  if (ballot(back).total_weight == 0) return;
  Mix(back, -1);
  Scan(field_, ballot(back), grid, kScanShare, density_.data(), static_cast<float>(Fade(back)), gains.data());
}

const Lane* Mixture::Claims(int wave, int back) {
  Mix(back, -1);
  const Lane* likelihood = Likelihood(waves_[wave].slot, back);
  const auto share = static_cast<float>(waves_[wave].odds / RivalOdds(-1));
  for (int i = 0; i < components_; ++i) {
    const bool cast = ballot(back).cast[i / field_.rank()] != 0;
    for (int lane = 0; lane < kLanes; ++lane) {
      density_[i].band[lane] = cast ? share * likelihood[i].band[lane] / density_[i].band[lane] : 0;
    }
  }
  return density_.data();
}

}  // namespace pelorus
