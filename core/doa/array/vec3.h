#pragma once

#include <cmath>
#include <numbers>

namespace pelorus {

// A position in metres, or a unit vector towards a source. The axes are right-handed.
struct Vec3 {
  double x = 0;
  double y = 0;
  double z = 0;

  friend bool operator==(const Vec3&, const Vec3&) = default;
};

inline Vec3 operator+(const Vec3& a, const Vec3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vec3 operator-(const Vec3& a, const Vec3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vec3 operator*(double scale, const Vec3& a) { return {scale * a.x, scale * a.y, scale * a.z}; }
inline double Dot(const Vec3& a, const Vec3& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline Vec3 Cross(const Vec3& a, const Vec3& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline double Norm(const Vec3& a) { return std::sqrt(Dot(a, a)); }
inline Vec3 Normalized(const Vec3& a) { return (1 / Norm(a)) * a; }

constexpr double Radians(double degrees) { return degrees * std::numbers::pi / 180; }
constexpr double Degrees(double radians) { return radians * 180 / std::numbers::pi; }

// Azimuth runs counter-clockwise from +x, elevation up from the xy plane.
inline Vec3 DirectionFromAngles(double azimuth_deg, double elevation_deg) {
  const double level = std::cos(Radians(elevation_deg));
  return {level * std::cos(Radians(azimuth_deg)), level * std::sin(Radians(azimuth_deg)),
          std::sin(Radians(elevation_deg))};
}
inline double AzimuthDeg(const Vec3& u) { return std::fmod(Degrees(std::atan2(u.y, u.x)) + 360, 360); }
inline double ElevationDeg(const Vec3& u) { return Degrees(std::atan2(u.z, std::hypot(u.x, u.y))); }
inline double AngleBetweenDeg(const Vec3& a, const Vec3& b) {
  return Degrees(std::atan2(Norm(Cross(a, b)), Dot(a, b)));
}

}  // namespace pelorus
