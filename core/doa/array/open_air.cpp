#include <algorithm>

#include "core/doa/array/response.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/doa/array/open_air.cpp"
#include <hwy/foreach_target.h>

#include "core/doa/simd/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

void PlaneWave(std::span<const Vec3> sensors, const Vec3& direction, const Lane& cycles_per_m, Lane* vector) {
  for (int i = 0; i < std::ssize(sensors); ++i) {
    const Real lead_m = Splat(static_cast<float>(Dot(sensors[i], direction)));
    for (int lane = 0; lane < kLanes; lane += kWidth)
      StripOf(vector, lane).Set(i, Phasor(StripOf(&cycles_per_m, lane)[0] * lead_m));
  }
}

void PlaneWaveSlope(std::span<const Vec3> sensors, const Vec3& tangent, const Lane& cycles_per_m,
                    const Lane* vector, Lane* slope) {
  for (int i = 0; i < std::ssize(sensors); ++i) {
    const Real lever_m = Splat(static_cast<float>(2 * std::numbers::pi * Dot(sensors[i], tangent)));
    for (int lane = 0; lane < kLanes; lane += kWidth) {
      const Complex entry = StripOf(vector, lane).At(i);
      StripOf(slope, lane)
          .Set(i, Scale({hn::Neg(entry.im), entry.re}, StripOf(&cycles_per_m, lane)[0] * lever_m));
    }
  }
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pelorus {

HWY_EXPORT(PlaneWave);
HWY_EXPORT(PlaneWaveSlope);

void OpenAir::Evaluate(const Vec3& direction, const Lane& cycles_per_m, Lane* vector) const {
  HWY_DYNAMIC_DISPATCH(PlaneWave)(geometry().sensors(), direction, cycles_per_m, vector);
}

void OpenAir::Differentiate(const Vec3& /*direction*/, const Vec3& tangent, const Lane& cycles_per_m,
                            const Lane* vector, Lane* slope) const {
  HWY_DYNAMIC_DISPATCH(PlaneWaveSlope)(geometry().sensors(), tangent, cycles_per_m, vector, slope);
}

double OpenAir::DiffuseCoherence(double cycles_per_m, int first, int second) const {
  const double distance_m = Norm(geometry().sensors()[first] - geometry().sensors()[second]);
  const double phase = std::max(1e-9, 2 * std::numbers::pi * cycles_per_m * distance_m);
  return std::sin(phase) / phase;
}

}  // namespace pelorus
#endif
