#include "core/doa/counting.h"

#include <algorithm>

namespace pelorus {
namespace {

constexpr double kEchoAzimuthDeg = 10;
constexpr double kUnresolvedRad = 2.4;  // Of phase, RMS over the sensors, at the top of the band.
// What a wave gains without being a source: by chance, in nats; from a background that is not quite diffuse,
// for each unit of weight; and from the strongest source's echoes, for each nat of that source's gain.
constexpr double kChanceGain = 0.9;
constexpr double kBackgroundGain = 0.008;
constexpr double kEchoGain = 0.32;
constexpr double kFloorEchoGain = 0.3;
constexpr double kBlendGain = 0.8;

bool IsAboveOrBelow(const Vec3& echo, const Vec3& source) {
  const double apart_deg = std::abs(std::remainder(AzimuthDeg(echo) - AzimuthDeg(source), 360));
  return std::hypot(source.x, source.y) > 0.3 && apart_deg * std::hypot(echo.x, echo.y) < kEchoAzimuthDeg;
}

// Whether `middle` lies between two directions that most bands cannot tell apart.
bool IsBlend(const Field& field, const Vec3& middle, const Vec3& a, const Vec3& b) {
  const Geometry& geometry = field.geometry();
  const double span_m = geometry.PathDifferenceM(a, b);
  return span_m * field.top_wavenumber() < kUnresolvedRad &&
         geometry.PathDifferenceM(a, middle) + geometry.PathDifferenceM(middle, b) < 1.3 * span_m;
}

}  // namespace

double SourceThreshold(const Mixture& mixture, double windows) {
  // A source's misfit, over that of a random vector, tells how much echo comes with it. In a free field it
  // is small, and a far weaker source still counts.
  const double random_misfit = 1 - 1.0 / mixture.field().num_usable();
  double echoes = 0;
  for (const Wave& wave : mixture.waves())
    echoes = std::max(echoes, wave.gain * std::pow(wave.misfit / random_misfit, 2));
  return kChanceGain * std::sqrt(windows) + kBackgroundGain * mixture.total_weight() + kEchoGain * echoes;
}

double Standing(const Mixture& mixture, const Wave& wave, double threshold) {
  double excuse = 0;  // The gain that stronger waves could have produced here.
  for (const Wave& other : mixture.waves()) {
    if (other.gain <= wave.gain) continue;
    if (IsAboveOrBelow(wave.direction, other.direction))
      excuse = std::max(excuse, kFloorEchoGain * other.gain);
    for (const Wave& third : mixture.waves()) {
      if (third.gain > other.gain &&
          IsBlend(mixture.field(), wave.direction, other.direction, third.direction))
        excuse = std::max(excuse, kBlendGain * other.gain);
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
  return plan.config.tuning.sources ? std::optional(std::min(standing, 2.5)) : std::nullopt;
}

}  // namespace pelorus
