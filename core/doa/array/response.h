#pragma once

#include <complex>
#include <span>
#include <vector>

#include "core/doa/array/geometry.h"
#include "core/doa/simd/lanes.h"

namespace pelorus {

// How an array answers a source. Every stage that compares a measurement with a direction asks this.
// Frequencies are given over the speed, in cycles a metre. Nothing here allocates, except Grid.
class ArrayResponse {
 public:
  explicit ArrayResponse(Geometry geometry) : geometry_(std::move(geometry)) {}
  virtual ~ArrayResponse() = default;

  [[nodiscard]] const Geometry& geometry() const { return geometry_; }
  [[nodiscard]] int size() const { return geometry_.size(); }

  // vector[sensor], complex, for one frequency a lane. Its entries have a mean square of 1.
  virtual void Evaluate(const Vec3& direction, const Lane& cycles_per_m, Lane* vector) const = 0;

  // slope[sensor], complex: the derivative of Evaluate's `vector` as the direction moves along `tangent`.
  virtual void Differentiate(const Vec3& direction, const Vec3& tangent, const Lane& cycles_per_m,
                             const Lane* vector, Lane* slope) const = 0;

  // Between two sensors, in a field that comes equally from all directions.
  [[nodiscard]] virtual double DiffuseCoherence(double cycles_per_m, int first, int second) const = 0;

  // Evaluate for one frequency.
  void At(const Vec3& direction, double cycles_per_m, std::span<std::complex<double>> vector) const;

  // The squared cosine between a measured vector and the response.
  [[nodiscard]] double Match(const Vec3& direction, double cycles_per_m,
                             std::span<const std::complex<double>> measured) const;

  // How far two directions' phases differ, RMS over the sensors. Mirror images do not differ.
  [[nodiscard]] double SeparationRad(const Vec3& a, const Vec3& b, double cycles_per_m) const {
    return 2 * std::numbers::pi * cycles_per_m * geometry_.PathDifferenceM(a, b);
  }

  // The reportable direction that a small move leads to.
  [[nodiscard]] Vec3 Step(const Vec3& direction, const Vec3& move) const {
    return geometry_.OffEdge(geometry_.Fold(Normalized(direction + move)));
  }

  // Reportable directions whose neighbours are about `separation_rad` away.
  [[nodiscard]] std::vector<Vec3> Grid(double cycles_per_m, double separation_rad) const {
    return geometry_.SearchGrid(2 * std::numbers::pi * cycles_per_m, separation_rad);
  }

 private:
  Geometry geometry_;
};

// Omnidirectional sensors in plane waves: the one at k answers exp(+j 2 pi f k.u / c).
class OpenAir final : public ArrayResponse {
 public:
  using ArrayResponse::ArrayResponse;

  void Evaluate(const Vec3& direction, const Lane& cycles_per_m, Lane* vector) const override;
  void Differentiate(const Vec3& direction, const Vec3& tangent, const Lane& cycles_per_m, const Lane* vector,
                     Lane* slope) const override;
  [[nodiscard]] double DiffuseCoherence(double cycles_per_m, int first, int second) const override;
};

}  // namespace pelorus
