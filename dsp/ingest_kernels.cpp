#include "dsp/ingest_kernels.h"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/ingest_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/doa/simd/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

void MultiplyElements(const float* a, const float* b, std::size_t count, float* product) {
  std::size_t i = 0;
  for (; i + kWidth <= count; i += kWidth) {
    hn::StoreU(hn::LoadU(Tag(), a + i) * hn::LoadU(Tag(), b + i), Tag(), product + i);
  }
  for (; i < count; ++i) product[i] = a[i] * b[i];
}

std::size_t CopyValid(const float* samples, std::size_t count, float* valid) {
  std::size_t kept = 0;
  std::size_t i = 0;
  for (; i + kWidth <= count; i += kWidth) {
    const Real x = hn::LoadU(Tag(), samples + i);
    const Mask good = hn::Abs(x) <= Splat(kMaxSampleMagnitude);
    hn::StoreU(hn::IfThenElseZero(good, x), Tag(), valid + i);
    kept += hn::CountTrue(Tag(), good);
  }
  for (; i < count; ++i) {
    const bool good = std::abs(samples[i]) <= kMaxSampleMagnitude;
    valid[i] = good ? samples[i] : 0;
    kept += good ? 1 : 0;
  }
  return count - kept;
}

void AccumulateLevels(const Lane* samples, int rows, int columns, const LevelSums& sums) {
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    const ConstStrip in = StripOf(samples, lane);
    for (int column = 0; column < columns; ++column) {
      Real sum = StripOf(sums.sum, lane)[column];
      Real sum_squares = StripOf(sums.sum_squares, lane)[column];
      Real peak = StripOf(sums.peak, lane)[column];
      Real at_peak = StripOf(sums.at_peak, lane)[column];
      for (int row = 0; row < rows; ++row) {
        const Real x = in[row * columns + column];
        const Real magnitude = hn::Abs(x);
        sum += x;
        sum_squares = hn::MulAdd(x, x, sum_squares);
        at_peak =
            hn::IfThenZeroElse(magnitude > peak, at_peak) + hn::IfThenElseZero(magnitude >= peak, Splat(1));
        peak = hn::Max(peak, magnitude);
      }
      StripOf(sums.sum, lane).Set(column, sum);
      StripOf(sums.sum_squares, lane).Set(column, sum_squares);
      StripOf(sums.peak, lane).Set(column, peak);
      StripOf(sums.at_peak, lane).Set(column, at_peak);
    }
  }
}

void SortIntoBands(const std::complex<float>* bins, const Lane* gains, int sensors, Lane* snapshot) {
  static_assert(kSets == 3);
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    // A band is six floats. Every third of them alternates between two of the six.
    const auto* floats = reinterpret_cast<const float*>(bins + kSets * lane);
    Real parts[2 * kSets];
    hn::LoadInterleaved3(Tag(), floats, parts[0], parts[1], parts[2]);
    hn::LoadInterleaved3(Tag(), floats + kSets * kWidth, parts[3], parts[4], parts[5]);
#if HWY_TARGET != HWY_SCALAR
#pragma GCC unroll 3
    for (int i = 0; i < kSets; ++i) {
      const Real even = hn::ConcatEven(Tag(), parts[kSets + i], parts[i]);
      parts[kSets + i] = hn::ConcatOdd(Tag(), parts[kSets + i], parts[i]);
      parts[i] = even;
    }
#endif
#pragma GCC unroll 3
    for (int set = 0; set < kSets; ++set) {
      const Complex bin{parts[2 * set], parts[2 * set + 1]};
      StripOf(snapshot, lane)
          .Set(set * sensors, gains == nullptr ? bin : Times(bin, StripOf(gains, lane).At(set)));
    }
  }
}

template <int kCount>
void AccumulateFixed(FrameShape shape, ConstStrip snapshots, bool first, Strip slice) {
  const int size = shape.sensors;
#pragma GCC unroll 5
  for (int pair = 0; pair < kPairs; ++pair) {
    const Strip out = slice + shape.PairOffset(pair);
    const bool hermitian = pair < kSets;
    for (int i = 0; i < size; ++i) {
      Complex row[kCount];
#pragma GCC unroll 4
      for (int s = 0; s < kCount; ++s) row[s] = snapshots.At((s * kSets + FirstSet(pair)) * size + i);
      for (int j = hermitian ? i : 0; j < size; ++j) {
        const int re = hermitian ? i * size + j : 2 * (i * size + j);
        const int im = hermitian ? j * size + i : re + 1;
        Complex sum = first ? ComplexZero() : Complex{out[re], out[im]};
#pragma GCC unroll 4
        for (int s = 0; s < kCount; ++s) {
          sum = PlusInner(sum, snapshots.At((s * kSets + SecondSet(pair)) * size + j), row[s]);
        }
        out.Set(im, sum.im);
        out.Set(re, sum.re);  // Last, because on the diagonal the two share a place.
      }
    }
  }
}

void AccumulateCovariances(FrameShape shape, const Lane* snapshots, int count, bool first, Lane* slice) {
  constexpr std::array kBySteps = {AccumulateFixed<1>, AccumulateFixed<2>, AccumulateFixed<3>,
                                   AccumulateFixed<4>};
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    for (int done = 0; done < count;) {
      const ConstStrip in = StripOf(snapshots, lane) + 2 * kSets * shape.sensors * done;
      const int step = std::min<int>(count - done, kBySteps.size());
      kBySteps[step - 1](shape, in, first && done == 0, StripOf(slice, lane));
      done += step;
    }
  }
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pelorus {

HWY_EXPORT(MultiplyElements);
HWY_EXPORT(CopyValid);
HWY_EXPORT(AccumulateLevels);
HWY_EXPORT(SortIntoBands);
HWY_EXPORT(AccumulateCovariances);

void MultiplyElements(const float* a, const float* b, std::size_t count, float* product) {
  HWY_DYNAMIC_DISPATCH(MultiplyElements)(a, b, count, product);
}

std::size_t CopyValid(const float* samples, std::size_t count, float* valid) {
  return HWY_DYNAMIC_DISPATCH(CopyValid)(samples, count, valid);
}

void AccumulateLevels(const Lane* samples, int rows, int columns, const LevelSums& sums) {
  HWY_DYNAMIC_DISPATCH(AccumulateLevels)(samples, rows, columns, sums);
}

void SortIntoBands(const std::complex<float>* bins, const Lane* gains, int sensors, Lane* snapshot) {
  HWY_DYNAMIC_DISPATCH(SortIntoBands)(bins, gains, sensors, snapshot);
}

void AccumulateCovariances(FrameShape shape, const Lane* snapshots, int count, bool first, Lane* slice) {
  HWY_DYNAMIC_DISPATCH(AccumulateCovariances)(shape, snapshots, count, first, slice);
}

}  // namespace pelorus
#endif
