#include "core/doa/tracking/source_test.h"

#include <algorithm>

namespace pelorus {
namespace {

constexpr double kEchoAzimuthDeg = 10;
constexpr double kUnresolvedRad = 2.4;  // Of phase, RMS over the sensors, at the top of the band.
constexpr double kSplitRad = 0.5;       // Likewise. Waves this close share one source.
constexpr double kCoarseBinRad = 0.15;
constexpr double kTwinRad = 0.2;
// What a wave gains without being a source: by chance, in nats; from a background that is not quite diffuse,
// for each unit of weight; and from the strongest source's echoes, for each nat of that source's gain.
constexpr double kChanceGain = 0.9;
constexpr double kBackgroundGain = 0.008;
constexpr double kEchoGain = 0.32;
// The same from a stronger wave, in the particular places that Standing names.
constexpr double kFloorEchoGain = 0.3;
constexpr double kUnresolvedBlendGain = 0.8;
constexpr double kBlendGain = 0.2;
constexpr double kWakeGain = 0.4;
constexpr double kLeastFlankGain = 0.25;  // Of the blend that has taken its evidence.
constexpr double kRoomEchoShare = 0.2;
constexpr double kWakeWidthDeg = 8;
constexpr double kMostInterferencePriority = 2.5;

// A source's misfit, over that of a random vector, tells how much echo comes with it. In a free field it is
// small, and a far weaker source still counts.
double EchoShare(const MatchLikelihood& field, const Wave& wave) {
  return std::pow(wave.misfit / (1 - 1.0 / field.num_usable()), 2);
}

bool IsAboveOrBelow(const Vec3& echo, const Vec3& source) {
  const double apart_deg = std::abs(std::remainder(AzimuthDeg(echo) - AzimuthDeg(source), 360));
  return std::hypot(source.x, source.y) > 0.3 && apart_deg * std::hypot(echo.x, echo.y) < kEchoAzimuthDeg;
}

// Whether `middle` lies between two directions that most bands cannot tell apart.
bool IsBetweenUnresolved(const MatchLikelihood& field, const Vec3& middle, const Vec3& a, const Vec3& b) {
  const Geometry& geometry = field.geometry();
  const double span_m = geometry.PathDifferenceM(a, b);
  const double detour_m = geometry.PathDifferenceM(a, middle) + geometry.PathDifferenceM(middle, b);
  return span_m * field.top_wavenumber() < kUnresolvedRad && detour_m < 1.3 * span_m;
}

// The share of the weaker one's gain that a blend of two sources could have at `middle`.
double BlendGain(const MatchLikelihood& field, const Vec3& middle, const Vec3& a, const Vec3& b) {
  if (IsBetweenUnresolved(field, middle, a, b)) return kUnresolvedBlendGain;
  const Geometry& geometry = field.geometry();
  return geometry.PathDifferenceM(middle, 0.5 * (a + b)) < 0.1 * geometry.PathDifferenceM(a, b) ? kBlendGain
                                                                                                : 0;
}

// Whether a moving wave has passed there within `span_s`.
bool IsInWake(const Vec3& direction, const Wave& mover, double span_s) {
  const double speed = Norm(mover.velocity);
  if (Degrees(speed * span_s) < 2 * kWakeWidthDeg) return false;
  const Vec3 onward = (1 / speed) * mover.velocity;
  const double behind_rad = std::atan2(-Dot(direction, onward), Dot(direction, mover.direction));
  const double aside_rad = std::abs(Dot(direction, Cross(mover.direction, onward)));
  // A path bends, so the wake widens.
  return behind_rad > 0 && behind_rad < speed * span_s &&
         aside_rad < Radians(kWakeWidthDeg) + 0.3 * behind_rad;
}

}  // namespace

double SourceThreshold(const Mixture& mixture, double windows) {
  double echoes = 0;
  for (const Wave& wave : mixture.waves())
    echoes = std::max(echoes, wave.gain * EchoShare(mixture.field(), wave));
  return kChanceGain * std::sqrt(windows) + kBackgroundGain * mixture.total_weight() + kEchoGain * echoes;
}

bool AreTwins(const MatchLikelihood& field, const Wave& a, const Wave& b) {
  return field.PhaseDifferenceRad(a.direction, b.direction) < kTwinRad;
}

bool HasTwin(const Mixture& mixture, const Wave& wave) {
  return std::any_of(mixture.waves().begin(), mixture.waves().end(), [&](const Wave& other) {
    return &other != &wave && AreTwins(mixture.field(), wave, other);
  });
}

bool IsBlend(const Mixture& mixture, const Wave& wave) {
  for (const Wave& stronger : mixture.waves()) {
    for (const Wave& other : mixture.waves()) {
      if (stronger.gain > wave.gain && &other != &wave && other.gain > kLeastFlankGain * wave.gain &&
          IsBetweenUnresolved(mixture.field(), wave.direction, stronger.direction, other.direction)) {
        return true;
      }
    }
  }
  return false;
}

double WakeGain(const Mixture& mixture, const Wave& wave) {
  double gain = 0;
  for (const Wave& other : mixture.waves()) {
    if (other.gain > wave.gain && IsInWake(wave.direction, other, 2 * mixture.fading_s()))
      gain = std::max(gain, kWakeGain * other.gain);
  }
  return gain;
}

double Standing(const Mixture& mixture, const Wave& wave, double threshold) {
  const MatchLikelihood& field = mixture.field();
  double excuse = WakeGain(mixture, wave);
  for (const Wave& other : mixture.waves()) {
    if (other.gain <= wave.gain) continue;
    if (field.PhaseDifferenceRad(wave.direction, other.direction) < kSplitRad) {
      excuse = std::max(excuse, other.gain);
    }
    if (IsAboveOrBelow(wave.direction, other.direction)) {
      // To a flat array, a harmonic off the centre of a wide bin looks like another elevation.
      if (field.geometry().Broadside() && field.bin_phase_rad() > kCoarseBinRad)
        excuse = std::max(excuse, 2 * other.gain);
      excuse = std::max(
          excuse, kFloorEchoGain * std::min(1.0, EchoShare(field, other) / kRoomEchoShare) * other.gain);
    }
    for (const Wave& third : mixture.waves()) {
      if (third.gain <= other.gain) continue;
      excuse =
          std::max(excuse, BlendGain(field, wave.direction, other.direction, third.direction) * other.gain);
    }
  }
  return wave.gain / (threshold + excuse);
}

bool IsMasked(const Plan& plan, const Vec3& direction) {
  const std::vector<Sector>& masks = plan.config.tuning.masks;
  return std::any_of(masks.begin(), masks.end(),
                     [&](const Sector& mask) { return Contains(mask, direction); });
}

std::optional<double> Priority(const Plan& plan, const CommonMode& common_mode, const Vec3& direction,
                               double standing) {
  if (IsMasked(plan, direction) || IsNowhere(direction)) return std::nullopt;
  if (!common_mode.Explains(direction)) return standing;
  return plan.config.tuning.sources ? std::optional(std::min(standing, kMostInterferencePriority))
                                    : std::nullopt;
}

}  // namespace pelorus
