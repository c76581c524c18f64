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
constexpr double kStraightRad = 2;      // Of phase: the stretch of a path that is taken for a great circle,
constexpr double kLeastFittedShare = 0.2;  // unless that holds less of the claim.
constexpr double kLongestStepRad = 0.3;    // Of phase.
constexpr double kUsualNearness = 0.1;     // Of the greatest inverse range.
constexpr double kMinRelaxation = 0.3;
constexpr double kMaxRelaxation = 1.5;
constexpr double kTwinRad = 0.2;
constexpr int kTallyTurns = 4;
constexpr double kTalliedRad =
    0.1;  // Of phase: a tally holds for a wave that is so near to where it was made.
constexpr double kMainLobeRad = 1.7;  // Of phase, in a wave's own bands: the first null of a ring.
// Nats, in a tracker's span of evidence. Fewer than four sensors gain less, by chance too.
constexpr double kChanceGain = 0.9;
constexpr double kStrayGain = 0.008;  // For each unit of weight.
constexpr double kEchoGain =
    0.32;  // For each nat of a source's gain, if its components fit no better than chance.
// A large array hears a source's echoes apart from it, so even a clear source's components fit poorly.
constexpr double kReducedEchoGain = 0.1;

// A direction and its velocity after `seconds` on their great circle.
std::pair<Vec3, Vec3> Travelled(const Vec3& direction, const Vec3& velocity, double seconds) {
  const double speed = Norm(velocity);
  if (speed == 0) return {direction, velocity};
  const double cosine = std::cos(speed * seconds);
  const double sine = std::sin(speed * seconds);
  return {cosine * direction + (sine / speed) * velocity, cosine * velocity - sine * speed * direction};
}

// Sets a wave's direction and velocity from estimates that may have strayed from what the array can report.
void Settle(const ArrayResponse& response, const Vec3& direction, const Vec3& velocity, Wave& wave) {
  if (IsNowhere(direction)) return;
  const Geometry& geometry = response.geometry();
  wave.direction = response.Step(direction, {});
  const Geometry::Tangents tangents = geometry.TangentsAt(wave.direction);
  const Vec3 onward =
      geometry.Fold(direction) == direction ? velocity : Dot(velocity, tangents.first) * tangents.first;
  wave.velocity =
      Dot(onward, tangents.first) * tangents.first + Dot(onward, tangents.second) * tangents.second;
}

}  // namespace

Vec3 Wave::DirectionIn(double seconds) const { return Travelled(direction, velocity, seconds).first; }

Mixture::Mixture(const MatchLikelihood& matcher, int capacity, double fading_s)
    : matcher_(matcher),
      fading_s_(fading_s),
      history_(capacity, Observations(matcher)),
      fades_(capacity),
      components_(matcher.batches() * matcher.rank()),
      likelihoods_(new Lane[static_cast<std::size_t>(kMaxWaves) * capacity * components_]),
      tallies_(static_cast<std::size_t>(kMaxWaves) * capacity),
      sightings_(tallies_.size()),
      density_(components_) {
  waves_.reserve(kMaxWaves);
}

std::vector<Place> Mixture::ProposalGrid() const {
  std::vector<Place> grid = matcher_.Grid(kGridStepRad);
  if (!matcher_.geometry().Broadside()) grid.emplace_back();
  return grid;
}

double Mixture::WorthwhileGain() const {
  double echoes = 0;
  for (const Wave& wave : waves_)
    echoes = std::max(echoes, wave.gain * std::pow(wave.misfit / (1 - 1.0 / matcher_.num_usable()), 2));
  const double spans = std::max(1.0, static_cast<double>(size_) / matcher_.plan().memory_intervals);
  const double chance = kChanceGain * std::min(1.0, matcher_.num_usable() / 4.0);
  return chance * std::sqrt(spans) + kStrayGain * total_weight_ +
         (matcher_.plan().reduced() ? kReducedEchoGain : kEchoGain) * echoes;
}

bool Mixture::AreTwins(const Vec3& a, const Vec3& b) const { return matcher_.SeparationRad(a, b) < kTwinRad; }

bool Mixture::HasTwin(const Wave& wave) const {
  return std::any_of(waves_.begin(), waves_.end(), [&](const Wave& other) {
    return &other != &wave && AreTwins(wave.direction, other.direction);
  });
}

double Mixture::RivalOdds(int wave) const {
  double odds = 1;
  for (int other = 0; other < std::ssize(waves_); ++other) odds += other == wave ? 0 : waves_[other].odds;
  return odds;
}

Observations& Mixture::Next() {
  newest_ = (newest_ + 1) % capacity();
  size_ = std::min(size_ + 1, capacity());
  return Newest();
}

void Mixture::Commit() {
  const double elapsed_s = entry(0).end_s - now_s_;
  now_s_ = entry(0).end_s;
  total_weight_ = 0;
  for (int back = 0; back < size_; ++back) {
    fades_[back] = fading_s_ > 0 ? std::exp((entry(back).end_s - now_s_) / fading_s_) : 1;
    total_weight_ += fades_[back] * entry(back).total_weight;
  }
  for (Wave& wave : waves_) {
    const auto [direction, velocity] = Travelled(wave.direction, wave.velocity, elapsed_s);
    Settle(matcher_.response(), direction, velocity, wave);
    std::fill_n(Likelihood(wave.slot, 0), components_, Lane{});
    LeaveBehind(wave);
  }
  TallyNewest();
}

void Mixture::TallyNewest() {
  for (int wave = 0; wave < std::ssize(waves_); ++wave) Look(wave, 0);
}

// Few paths are great circles for long, so a wave that moves is fitted to the last stretch of its way only.
void Mixture::LeaveBehind(Wave& wave) const {
  double fitted_claim = 0;
  for (int back = 1; back < size_ && entry(back).end_s > wave.turned_s; ++back) {
    if (back > 2 && fitted_claim > kLeastFittedShare * wave.claim &&
        matcher_.SeparationRad(place(wave, back), wave.direction) > kStraightRad)
      wave.turned_s = entry(back).end_s;
    fitted_claim += Fade(back) * tally(wave, back).claim;
  }
}

void Mixture::Clear() {
  size_ = 0;
  waves_.clear();
}

void Mixture::Mix(int back, WaveSet without) {
  std::array<Rival, kMaxWaves> rivals;
  std::size_t count = 0;
  for (int other = 0; other < std::ssize(waves_); ++other) {
    if (without[other]) continue;
    rivals[count++] = {Likelihood(waves_[other].slot, back), static_cast<float>(waves_[other].odds)};
  }
  MixRivals(matcher_, entry(back), {rivals.data(), count}, density_.data());
}

const Tally& Mixture::Look(int index, int back) {
  const Wave& wave = waves_[index];
  Tally& tally = tallies_[Cell(wave.slot, back)];
  Sighting& sighting = sightings_[Cell(wave.slot, back)];
  Vec3& then = sighting.place.direction;
  sighting.place.inverse_range_per_m = wave.inverse_range_per_m;
  sighting.gradient = {};
  if (entry(back).end_s > wave.turned_s) then = wave.DirectionIn(entry(back).time_s - now_s_);
  if (entry(back).total_weight == 0) return tally = {};
  const Geometry::Tangents tangents = matcher_.geometry().TangentsAt(wave.direction);
  // The tangents, carried along the path.
  const auto carried = [&](const Vec3& tangent) {
    return tangent -
           (Dot(tangent, then) / std::max(0.1, 1 + Dot(then, wave.direction))) * (then + wave.direction);
  };
  Place moves[3] = {carried(tangents.first), carried(tangents.second)};
  const std::size_t range_axis = matcher_.geometry().ambiguity() == Ambiguity::kCone ? 1 : 2;
  std::size_t axes = range_axis;
  if (matcher_.most_inverse_range_per_m() > 0) moves[axes++] = {{}, 1};
  const Probe probe{.place = {then, wave.inverse_range_per_m},
                    .moves = {moves, axes},
                    .share = static_cast<float>(wave.odds / RivalOdds(-1)),
                    .stray_share = static_cast<float>(1 / RivalOdds(index))};
  Mix(back, WaveSet().set(index));
  tally = Appraise(matcher_, entry(back), probe, density_.data(), Likelihood(wave.slot, back));
  sighting.gradient = {tally.gradient[0] * tangents.first + tally.gradient[1] * tangents.second,
                       tally.gradient[range_axis]};
  return tally;
}

Place Mixture::ShiftSinceTally(const Wave& wave, int back) const {
  if (entry(back).end_s <= wave.turned_s) return {};
  const Place& then = sightings_[Cell(wave.slot, back)].place;
  return {wave.DirectionIn(entry(back).time_s - now_s_) - then.direction,
          wave.inverse_range_per_m - then.inverse_range_per_m};
}

void Mixture::Add(const Place& place, int steps) {
  Wave wave;
  wave.inverse_range_per_m = place.inverse_range_per_m;
  wave.serial = ++last_serial_;
  wave.born_s = now_s_;
  wave.slot = 0;
  while (
      std::any_of(waves_.begin(), waves_.end(), [&](const Wave& other) { return other.slot == wave.slot; }))
    ++wave.slot;
  wave.odds = kFirstOdds * RivalOdds(-1);
  Settle(matcher_.response(), place.direction, {}, wave);
  waves_.push_back(wave);
  for (int step = 0; step < steps; ++step) Refine(static_cast<int>(waves_.size()) - 1);
}

void Mixture::Remove(int wave) { waves_.erase(waves_.begin() + wave); }

void Mixture::Leap(int index, int back, const Vec3& direction) {
  Wave& wave = waves_[index];
  wave.leap = direction - place(wave, back);
  for (; back > 0; --back) history_[Index(back)].total_weight = 0;
  wave.turned_s = entry(1).end_s;
  wave.leapt_s = now_s_;
  Settle(matcher_.response(), direction, wave.velocity, wave);
  Refine(index);
}

// Of the inverse range. Most sources are several apertures away, which holds one that the curve says little
// of.
double Mixture::RangeStep(const Wave& wave, double gradient, double stiffness) const {
  const double curvature_m2 = matcher_.response().CurvatureM2(wave.place());
  const double usual_per_m = kUsualNearness * matcher_.most_inverse_range_per_m();
  const double restraint =
      1 / (usual_per_m * usual_per_m + wave.inverse_range_per_m * wave.inverse_range_per_m);
  const double step = (gradient - restraint * wave.inverse_range_per_m) /
                      (stiffness * curvature_m2 * curvature_m2 + restraint);
  const double longest = kLongestStepRad / (std::sqrt(wave.steepness) * curvature_m2 + 1e-300);
  return std::clamp(std::clamp(step, -longest, longest), -wave.inverse_range_per_m,
                    matcher_.most_inverse_range_per_m() - wave.inverse_range_per_m);
}

void Mixture::Refine(int index, int turns) {
  Wave& wave = waves_[index];
  const Geometry& geometry = matcher_.geometry();
  const Geometry::Tangents tangents = geometry.TangentsAt(wave.direction);
  const double time_unit_s = fading_s_ > 0 ? fading_s_ : 1;
  // The unknowns: two steps of the direction, then two of the velocity times the time unit.
  Eigen::Vector4d gradient = Eigen::Vector4d::Zero();
  Eigen::Matrix2d moments = Eigen::Matrix2d::Zero();
  double range_gradient = 0;
  const double curvature_m2 =
      matcher_.most_inverse_range_per_m() > 0 ? matcher_.response().CurvatureM2(wave.place()) : 0;
  const double near_m2 = kTalliedRad * kTalliedRad / (wave.steepness + 1e-300);
  wave.gain = wave.claim = wave.misfit = wave.steepness = 0;
  for (int back = 0; back < size_; ++back) {
    Place shift = ShiftSinceTally(wave, back);
    if (back < turns || back % turns == 0 || entry(back).total_weight == 0 ||
        geometry.Scatter(shift.direction, shift.direction) +
                std::pow(shift.inverse_range_per_m * curvature_m2, 2) >=
            near_m2) {
      Look(index, back);
      shift = {};
    }
    const Tally& tally = tallies_[Cell(wave.slot, back)];
    const Place& slope = sightings_[Cell(wave.slot, back)].gradient;
    const double fade = Fade(back);
    wave.gain += fade * tally.gain;
    wave.claim += fade * tally.claim;
    wave.misfit += fade * tally.misfit;
    wave.steepness += fade * tally.steepness;
    if (entry(back).end_s <= wave.turned_s) continue;
    const Eigen::Vector2d lever(1, fading_s_ > 0 ? (entry(back).time_s - now_s_) / time_unit_s : 0);
    // Away from where it was tallied, the gain is taken for a parabola.
    const auto along = [&](const Vec3& tangent) {
      return Dot(slope.direction, tangent) - tally.stiffness * geometry.Scatter(tangent, shift.direction);
    };
    const Eigen::Vector2d pull(along(tangents.first), along(tangents.second));
    gradient += fade * (pull * lever.transpose()).reshaped();
    range_gradient += fade * (slope.inverse_range_per_m -
                              tally.stiffness * curvature_m2 * curvature_m2 * shift.inverse_range_per_m);
    moments += fade * tally.stiffness * lever * lever.transpose();
  }
  if (!(wave.claim > 1e-12)) return;
  wave.misfit /= wave.claim;
  wave.steepness /= wave.claim;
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
  if (matcher_.most_inverse_range_per_m() > 0)
    wave.inverse_range_per_m +=
        std::min(1.0, wave.relaxation) * RangeStep(wave, range_gradient, moments(0, 0));
  const bool swings = Dot(turn, wave.last_step) < -0.5 * Dot(wave.last_step, wave.last_step);
  wave.relaxation = std::clamp(wave.relaxation * (swings ? 0.7 : 1.2), kMinRelaxation, kMaxRelaxation);
  wave.last_step = turn;
  step *= wave.relaxation;
  const double longest = std::min(0.3, kLongestStepRad / (std::sqrt(wave.steepness) * geometry.spread_m()));
  // What counts is how far the path moves where the evidence lies.
  const double reach = std::sqrt(moments(1, 1) / (moments(0, 0) + 1e-300));
  const double length = std::hypot(step.head<2>().norm(), reach * step.tail<2>().norm());
  if (length > longest) step *= longest / length;
  Settle(matcher_.response(), wave.direction + step(0) * tangents.first + step(1) * tangents.second,
         wave.velocity + (1 / time_unit_s) * (step(2) * tangents.first + step(3) * tangents.second), wave);
}

void Mixture::RefineAll(int rounds) {
  for (int round = 0; round < rounds; ++round) {
    for (int wave = 0; wave < std::ssize(waves_); ++wave) Refine(wave);
  }
}

void Mixture::Follow() {
  for (int wave = 0; wave < std::ssize(waves_); ++wave) {
    const bool young = now_s_ - waves_[wave].born_s < 1.5 * matcher_.plan().step_s;
    Refine(wave, young ? 1 : kTallyTurns);
  }
}

void Mixture::ScanNewest(ComponentSample& sample, std::span<const Place> grid, double scale,
                         std::span<float> gains) {
  if (entry(0).total_weight == 0) return;
  Mix(0);
  sample.Scan(entry(0), density_.data(), grid, kScanShare, static_cast<float>(scale), gains.data());
}

void Mixture::ScanEntry(int back, std::span<const Place> grid, double scale, std::span<float> gains) {
  if (entry(back).total_weight == 0) return;
  Mix(back);
  Scan(matcher_, entry(back), grid, kScanShare, density_.data(), static_cast<float>(scale), gains.data());
}

void Mixture::ScanInPlace(int back, std::span<const Place> grid, std::span<float> gains) {
  const auto in_lobe = [&](std::size_t wave, const Vec3& direction) {
    const double apart_m = matcher_.geometry().PathDifferenceM(direction, place(waves_[wave], back));
    return std::sqrt(waves_[wave].steepness) * apart_m < kMainLobeRad;
  };
  // The waves in a lobe go with it, or the edges of their own would cut across its peak.
  std::array<WaveSet, kMaxWaves> lobes;
  for (std::size_t wave = 0; wave < waves_.size(); ++wave) {
    for (std::size_t other = 0; other < waves_.size(); ++other)
      lobes[wave][other] = in_lobe(wave, place(waves_[other], back));
  }
  WaveSet last;
  for (std::size_t i = 0; i < grid.size(); ++i) {
    WaveSet replaced;
    for (std::size_t wave = 0; wave < waves_.size(); ++wave) {
      if (in_lobe(wave, grid[i].direction)) replaced |= lobes[wave];
    }
    if (i == 0 || replaced != last) Mix(back, replaced);
    last = replaced;
    gains[i] = 0;
    Scan(matcher_, entry(back), grid.subspan(i, 1), kScanShare, density_.data(), 1, &gains[i]);
  }
}

const Lane* Mixture::Claims(int wave, int back) {
  Mix(back);
  const Lane* likelihood = Likelihood(waves_[wave].slot, back);
  const auto share = static_cast<float>(waves_[wave].odds / RivalOdds(-1));
  for (int i = 0; i < components_; ++i) {
    const bool cast = entry(back).cast[i / matcher_.rank()] != 0;
    for (int lane = 0; lane < kLanes; ++lane) {
      density_[i].band[lane] = cast ? share * likelihood[i].band[lane] / density_[i].band[lane] : 0;
    }
  }
  return density_.data();
}

}  // namespace pelorus
