// When two sightings are to be separated as one source.
#pragma once

#include <algorithm>

#include "core/doa/report/source_report.h"

namespace pelorus {

// Sources whose bearings are nearer than this are one, even if they are reported together.
inline constexpr double kSamePlaceDeg = kSameSourceDeg / 2;

// A source that is not reported at the moment is still listened for, so that it is heard from its first
// syllable: unless that makes more than so many, or a reported one is so near to where it was.
inline constexpr std::size_t kMostWithAbsent = 6;
inline constexpr double kCrowdingDeg = 2 * kSameSourceDeg;

// ApartDeg, with a flat array's elevation left out: a talker and their echo from the floor or ceiling differ
// only in that, and the records may give now one, now the other, or both.
inline double BearingsApartDeg(const Geometry& geometry, const Vec3& a, const Vec3& b) {
  const double apart_deg = ApartDeg(geometry, a, b);
  if (geometry.ambiguity() != Ambiguity::kMirror) return apart_deg;
  const Vec3 side = geometry.Broadside().value_or(Vec3{});
  const Vec3 across_a = Cross(a, side), across_b = Cross(b, side);
  const bool overhead = std::min(Norm(across_a), Norm(across_b)) < 0.5;  // There a bearing says little.
  return overhead ? apart_deg : std::min(apart_deg, AngleBetweenDeg(across_a, across_b));
}

}  // namespace pelorus
