// The inner loops of ingest, on the best instruction set that the processor has.
#pragma once

#include <complex>
#include <cstddef>

#include "core/doa/bands/frames.h"

namespace pelorus {

// Larger samples would overflow a covariance in single precision.
inline constexpr float kMaxSampleMagnitude = 1e12F;

void MultiplyElements(const float* a, const float* b, std::size_t count, float* product);

// Copies samples, with zero in place of NaN and of any past kMaxSampleMagnitude. Returns how many those were.
std::size_t CopyValid(const float* samples, std::size_t count, float* valid);

// Running figures for each float of a sample frame. `rows` consecutive rows of `columns` Lanes are read.
struct LevelSums {
  Lane* sum;
  Lane* sum_squares;
  Lane* peak;     // The greatest magnitude.
  Lane* at_peak;  // How many samples had it.
};
void AccumulateLevels(const Lane* samples, int rows, int columns, const LevelSums& sums);

// Deals one sensor's kLanes x kSets adjacent bins out to a batch, as complex element `set * sensors` of
// `snapshot`. Unless `gains` is null, each bin is multiplied by its complex element `set`.
void SortIntoBands(const std::complex<float>* bins, const Lane* gains, int sensors, Lane* snapshot);

// Adds x x^H of each snapshot to one batch's `slice`, or overwrites it if `first`. `snapshots` is
// [snapshot][set][sensor], complex.
void AccumulateCovariances(FrameShape shape, const Lane* snapshots, int count, bool first, Lane* slice);

}  // namespace pelorus
