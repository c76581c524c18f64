// Bands are many small, identical problems, so they are stored side by side: one band a SIMD lane.
#pragma once

#include <complex>
#include <cstddef>
#include <vector>

namespace pelorus {

inline constexpr int kLanes = 16;  // Bands in a batch: the widest vector. Narrower ones take turns.

// One number for each band of a batch. A complex number takes two Lanes: real, then imaginary.
struct alignas(64) Lane {
  float band[kLanes];
};
using Lanes = std::vector<Lane>;

inline Lane Filled(float value) {
  Lane lane;
  for (float& band : lane.band) band = value;
  return lane;
}

inline std::complex<float> GetComplex(const Lane* lanes, int index, int lane) {
  return {lanes[2 * index].band[lane], lanes[2 * index + 1].band[lane]};
}

inline void SetComplex(Lane* lanes, int index, int lane, std::complex<float> value) {
  lanes[2 * index].band[lane] = value.real();
  lanes[2 * index + 1].band[lane] = value.imag();
}

// Lanes indexed by [row][column]; zero when new.
class LaneTable {
 public:
  LaneTable() = default;
  LaneTable(int rows, int columns) : columns_(columns), lanes_(static_cast<std::size_t>(rows) * columns) {}

  Lane* operator[](int row) { return lanes_.data() + static_cast<std::size_t>(row) * columns_; }
  const Lane* operator[](int row) const { return lanes_.data() + static_cast<std::size_t>(row) * columns_; }
  [[nodiscard]] int columns() const { return columns_; }

 private:
  int columns_ = 0;
  Lanes lanes_;
};

}  // namespace pelorus
