#include "core/doa/report/map_maker.h"

#include <algorithm>
#include <optional>

namespace pelorus {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kPhaseStepRad = 0.5;  // Between neighbours, at the top of the band.
constexpr double kCoarsestStepRad = Radians(7.5);
constexpr double kFinestStepRad = Radians(0.5);
constexpr double kMostPoints = 4000;
constexpr double kWorkASecond = 80e6;  // In products of lanes: about a sixth of a core.
constexpr double kOpenAirWork = 4;     // Of one sensor's response.
constexpr double kOtherWork = 24;
constexpr double kLeastScans = 3;      // In the span of the history.
constexpr double kMostScansAStep = 2;  // One is new, and one catches up with the history.

SoundMap BlankMap(const MatchLikelihood& matcher) {
  const Geometry& geometry = matcher.geometry();
  SoundMap map;
  map.ambiguity = geometry.ambiguity();
  map.side = geometry.Broadside().value_or(Vec3{});
  map.pole = geometry.Broadside().value_or(Vec3{0, 0, 1});
  map.meridian = geometry.TangentsAt(map.pole).first;
  const bool line = map.ambiguity == Ambiguity::kCone;
  if (line) std::swap(map.pole, map.meridian);
  const double span_rad = map.ambiguity == Ambiguity::kMirror ? kPi / 2 : kPi;
  const double finest_rad = line ? kFinestStepRad : std::sqrt(4 * span_rad / kMostPoints);
  const double wanted_rad = kPhaseStepRad / (matcher.top_wavenumber() * geometry.spread_m());
  const auto steps = static_cast<int>(span_rad / std::clamp(wanted_rad, finest_rad, kCoarsestStepRad) + 0.01);
  map.step_rad = span_rad / steps;
  map.ring_starts = {0};
  for (int ring = 0; ring <= steps; ++ring) {
    const double size = line ? 1 : std::round(2 * kPi * std::sin(ring * map.step_rad) / map.step_rad);
    map.ring_starts.push_back(map.ring_starts.back() + std::max(1, static_cast<int>(size)));
  }
  map.values.resize(map.ring_starts.back());
  if (matcher.plan().config.array.speed_unknown) map.horizon_s_per_km = 1000 / matcher.plan().speed_mps;
  return map;
}

// Measured responses may cover only a region, which may lie on either side of a flat array.
std::optional<Vec3> KnownDirection(const ArrayResponse& response, const SoundMap& map, const Vec3& point) {
  for (const Vec3& image : {point, point - 2 * Dot(point, map.side) * map.side}) {
    const Vec3 known = response.Step(image, {});
    if (AngleBetweenDeg(known, image) < Degrees(map.step_rad)) return known;
  }
  return std::nullopt;
}

// In one step.
double AffordableScans(const Mixture& mixture, std::size_t points) {
  const MatchLikelihood& matcher = mixture.matcher();
  const double response_work = matcher.response().omnidirectional() ? kOpenAirWork : kOtherWork;
  const double metric_work =
      matcher.metric() == MatchLikelihood::Metric::kDiagonal ? 0 : matcher.sensors() / 4.0;
  const double work = static_cast<double>(points) * matcher.batches() * matcher.sensors() *
                      (response_work + metric_work + matcher.rank());
  return std::min(kMostScansAStep, std::max(kWorkASecond * matcher.plan().step_s / work,
                                            kLeastScans / std::max(1, mixture.capacity())));
}

}  // namespace

MapMaker::MapMaker(Mixture& mixture)
    : mixture_(mixture), map_(std::make_shared<SoundMap>(BlankMap(mixture.matcher()))) {
  const MatchLikelihood& matcher = mixture.matcher();
  for (int ring = 0; ring < map_->rings(); ++ring) {
    for (int point = 0; point < map_->RingSize(ring); ++point) {
      const auto direction = KnownDirection(matcher.response(), *map_, map_->DirectionOf(ring, point));
      if (!direction) continue;
      directions_.push_back(*direction);
      points_.push_back(map_->ring_starts[ring] + point);
    }
  }
  places_.resize(points_.size());
  scanned_.resize(mixture.capacity(), {.gains = std::vector<float>(points_.size())});
  scans_a_step_ = AffordableScans(mixture, points_.size());
}

// Each direction is scanned at the range of the nearest wave. The point that is nearest to a wave moves onto
// it, so that a peak that is narrower than the step is not lost between two points.
void MapMaker::Focus(int back) {
  const std::vector<Wave>& waves = mixture_.waves();
  for (std::size_t i = 0; i < places_.size(); ++i) {
    const auto nearest = std::ranges::max_element(
        waves, {}, [&](const Wave& wave) { return Dot(wave.direction, directions_[i]); });
    places_[i] = {directions_[i], nearest == waves.end() ? 0 : nearest->inverse_range_per_m};
  }
  for (const Wave& wave : waves) {
    if (IsNowhere(wave.direction)) continue;
    const Vec3& then = mixture_.place(wave, back);
    const int point = map_->NearestTo(mixture_.matcher().geometry().Fold(then));
    const auto found = std::ranges::lower_bound(points_, point);
    if (found != points_.end() && *found == point)
      places_[found - points_.begin()] = {then, wave.inverse_range_per_m};
  }
}

std::shared_ptr<const SoundMap> MapMaker::Follow() {
  scans_due_ = std::min(scans_due_, 1.0) + scans_a_step_;
  return Make();
}

std::shared_ptr<const SoundMap> MapMaker::Complete() {
  scans_due_ = mixture_.size();
  return Make();
}

std::shared_ptr<const SoundMap> MapMaker::Make() {
  // Dropping a copy, unlike use_count alone, orders this after another thread's last look at the map.
  if (std::shared_ptr(map_).use_count() > 2) map_ = std::make_shared<SoundMap>(*map_);
  std::vector<float>& values = map_->values;
  std::ranges::fill(values, 0.0F);
  double weight = 0;
  double scanned_weight = 0;
  for (int back = 0; back < mixture_.size(); ++back) {
    const Observations& entry = mixture_.entry(back);
    Scanned& scanned = scanned_[mixture_.Index(back)];
    if (entry.total_weight == 0) continue;
    weight += mixture_.Fade(back) * entry.total_weight;
    if (scanned.end_s != entry.end_s) {
      if (scans_due_ < 1) continue;
      --scans_due_;
      Focus(back);
      mixture_.ScanInPlace(back, places_, scanned.gains);
      scanned.end_s = entry.end_s;
    }
    scanned_weight += mixture_.Fade(back) * entry.total_weight;
    const auto fade = static_cast<float>(mixture_.Fade(back));
    for (std::size_t i = 0; i < points_.size(); ++i) values[points_[i]] += fade * scanned.gains[i];
  }
  const double scale = scanned_weight > 0 ? weight / scanned_weight / mixture_.WorthwhileGain() : 0;
  for (float& value : values) value = static_cast<float>(std::max(0.0, scale * value));
  return map_;
}

}  // namespace pelorus
