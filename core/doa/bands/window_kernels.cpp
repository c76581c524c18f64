// Frames, their weights and the whitening metric.
#include <algorithm>

#include "core/doa/bands/band_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/doa/bands/window_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/doa/simd/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

constexpr float kLevelSmoothing = 0.3F;
constexpr float kWhitenerRidge = 0.01F;
constexpr float kReseedPromise = 0.3F;  // Of the weakest component's energy.

void MakeFrame(FrameShape shape, const Lane* early, const Lane* late, int snapshots, const FrameSlot& out) {
  const int size = shape.sensors;
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    const ConstStrip a = StripOf(early, lane);
    const ConstStrip b = StripOf(late, lane);
    Real trace = Zero();
    for (int set = 0; set < kSets; ++set) {
      for (int i = shape.PairOffset(set); i < shape.PairOffset(set + 1); i += size + 1) trace += a[i] + b[i];
    }
    const Mask audible = trace > Splat(1e-29F);
    const Real scale = hn::IfThenElseZero(audible, Reciprocal(trace));
    Real squares = Zero();
    Real diagonal_squares = Zero();
    for (int pair = 0; pair < kPairs && out.pairs[pair] != nullptr; ++pair) {
      const Strip frame = StripOf(out.pairs[pair], lane);
      const int offset = shape.PairOffset(pair);
      const int count = shape.PairSize(pair);
      for (int i = 0; i < count; ++i) {
        const Real value = (a[offset + i] + b[offset + i]) * scale;
        frame.Set(i, value);
        squares += value * value;
      }
      for (int i = 0; pair < kSets && i < count; i += size + 1) diagonal_squares += frame[i] * frame[i];
    }
    const Real level = hn::IfThenElseZero(audible, trace * Splat(1.0F / static_cast<float>(snapshots)));
    const Real before = StripOf(out.running_level, lane)[0];
    StripOf(out.level, lane).Set(0, level);
    StripOf(out.square_norm, lane).Set(0, squares + squares - diagonal_squares);
    StripOf(out.onset, lane).Set(0, level * Reciprocal(level + before));
    StripOf(out.running_level, lane).Set(0, before + Splat(kLevelSmoothing) * (level - before));
  }
}

// sum += weight x the frame's three Hermitian pairs.
HWY_INLINE void AddFrame(const WindowView& window, int lane, int frame, Real weight, Strip sum) {
  const int offset = frame * window.FrameStride(0);
  const ConstStrip low = StripOf(window.pairs[0], lane) + offset;
  const ConstStrip middle = StripOf(window.pairs[1], lane) + offset;
  const ConstStrip high = StripOf(window.pairs[2], lane) + offset;
  const int count = window.shape.PairSize(0);
  for (int i = 0; i < count; ++i) sum.Set(i, hn::MulAdd(weight, low[i] + middle[i] + high[i], sum[i]));
}

// The mean covariance, with loud frames softened so that one burst does not set the whitener. Returns the
// number of frames that it effectively averages.
Real SoftMean(const WindowView& window, int lane, Real peak_level, Strip mean) {
  const int count = window.shape.PairSize(0);
  for (int i = 0; i < count; ++i) mean.Set(i, Zero());
  Real sum = Zero();
  Real sum_squares = Zero();
  const Real scale = Reciprocal(peak_level);
  for (int t = 0; t < window.frames; ++t) {
    const Real weight = Splat(window.taper[t]) * hn::Sqrt(StripOf(window.level, lane)[t] * scale);
    AddFrame(window, lane, t, weight, mean);
    sum += weight;
    sum_squares = hn::MulAdd(weight, weight, sum_squares);
  }
  for (int i = 0; i < count; ++i) mean.Set(i, mean[i] * Reciprocal(sum));
  return sum * sum * Reciprocal(sum_squares);
}

void SetMetric(ConstStrip mean, int size, int lane, Weighting& weighting) {
  const Strip metric = StripOf(weighting.metric.data(), lane);
  Real squares = Zero();
  for (int i = 0; i < size; ++i) {
    StripOf(weighting.sensor_share.data(), lane).Set(i, mean[i * size + i]);
    for (int j = 0; j < size; ++j) {
      const Complex entry = HermitianAt(mean, size, i, j);
      metric.Set(i * size + j, entry);
      squares += Abs2(entry);
      const Real scale = Reciprocal(hn::Sqrt(mean[i * size + i] * mean[j * size + j]));
      StripOf(weighting.coherence.data(), lane).Set(i * size + j, mean[i * size + j] * scale);
    }
  }
  InvertHermitian(metric, size, Splat(kWhitenerRidge) * hn::Max(hn::Sqrt(squares), Splat(0.1F)));
}

// tr(M T) for each frame, over its three Hermitian pairs.
void SetWhitenedTraces(const WindowView& window, int lane, Weighting& weighting, Strip packed) {
  const int size = window.shape.sensors;
  const ConstStrip metric = StripOf(weighting.metric.data(), lane);
  for (int i = 0; i < size; ++i) {
    packed.Set(i * size + i, metric.At(i * size + i).re);
    for (int j = i + 1; j < size; ++j) {
      packed.Set(i * size + j, Splat(2) * metric.At(i * size + j).re);
      packed.Set(j * size + i, Splat(2) * metric.At(i * size + j).im);
    }
  }
  for (int t = 0; t < window.frames; ++t) {
    const int offset = t * window.FrameStride(0);
    const ConstStrip low = StripOf(window.pairs[0], lane) + offset;
    const ConstStrip middle = StripOf(window.pairs[1], lane) + offset;
    const ConstStrip high = StripOf(window.pairs[2], lane) + offset;
    Real trace = Zero();
    for (int i = 0; i < size * size; ++i) trace += packed[i] * (low[i] + middle[i] + high[i]);
    StripOf(weighting.whitened_trace.data(), lane).Set(t, trace);
  }
}

void Weigh(const WindowView& window, Weighting& weighting, Lane* workspace) {
  for (int lane = 0; lane < window.lanes; lane += kWidth) {
    const ConstStrip level = StripOf(window.level, lane);
    Real peak = Zero();
    Real sum = Zero();
    for (int t = 0; t < window.frames; ++t) {
      peak = hn::Max(peak, level[t]);
      sum += level[t];
    }
    StripOf(&weighting.mean_level, lane)
        .Set(0, sum * Splat(1 / static_cast<float>(std::max(window.frames, 1))));
    const Real frames = SoftMean(window, lane, peak, StripOf(workspace, lane));
    StripOf(&weighting.chance_coherence, lane)
        .Set(0, Reciprocal(hn::MulAdd(frames, Splat(window.frame_independent), Splat(1))));
    SetMetric(StripOf(workspace, lane), window.shape.sensors, lane, weighting);
    SetWhitenedTraces(window, lane, weighting, StripOf(workspace, lane));
    for (int t = 0; t < window.frames; ++t) {
      const Real trace = StripOf(weighting.whitened_trace.data(), lane)[t];
      // Loud frames hold less noise, and onsets less echo.
      const Real loudness = hn::Sqrt(hn::Min(level[t] * Reciprocal(peak), Splat(1)));
      Real onset = StripOf(window.onset, lane)[t];
      for (int i = 0; i < window.onset_squarings; ++i) onset *= onset;
      const Real weight = Splat(window.taper[t]) * loudness * onset / hn::Max(trace, Splat(1e-9F));
      StripOf(weighting.weight.data(), lane).Set(t, hn::IfThenElseZero(trace > Zero(), weight));
    }
  }
}

// The vector that the fresh frames hold most of, relative to the window: power iteration on E M.
// Returns its whitened power in their weighted sum E.
Real FreshestVector(ConstStrip fresh_sum, ConstStrip metric, int size, Strip vector, Strip dual) {
  for (int i = 0; i < size; ++i) {
    const Complex twist = Phasor(Splat(0.37F * static_cast<float>(i * i)));
    dual.Set(i, Scale(twist, hn::Sqrt(hn::Abs(metric.At(i * size + i).re))));
  }
  Real power = Zero();
  for (int step = 0; step < 4; ++step) {
    for (int i = 0; i < size; ++i) {
      Complex sum = ComplexZero();
      for (int j = 0; j < size; ++j) sum = PlusProduct(sum, HermitianAt(fresh_sum, size, i, j), dual.At(j));
      vector.Set(i, sum);
    }
    Apply(metric, vector, size, dual);
    power = hn::Sqrt(hn::Max(Inner(vector, dual, size).re, Zero()));
    const Real scale = hn::IfThenElseZero(power > Splat(1e-15F), Reciprocal(power));
    for (int i = 0; i < size; ++i) {
      vector.Set(i, Scale(vector.At(i), scale));
      dual.Set(i, Scale(dual.At(i), scale));
    }
  }
  return power;
}

void Reseed(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace) {
  const int size = window.shape.sensors;
  for (int lane = 0; lane < window.lanes; lane += kWidth) {
    const Strip fresh_sum = StripOf(workspace, lane);
    const Strip seed = fresh_sum + size * size;
    const Strip dual = seed + 2 * size;
    const Strip factors = StripOf(fit.factors.data(), lane);
    for (int i = 0; i < size * size; ++i) fresh_sum.Set(i, Zero());
    Real fresh_weight = Zero();
    for (int t = 0; t < window.frames; ++t) {
      if (window.fresh[t] == 0) continue;
      AddFrame(window, lane, t, StripOf(weighting.weight.data(), lane)[t], fresh_sum);
      fresh_weight += StripOf(weighting.weight.data(), lane)[t];
    }
    const Real power = FreshestVector(fresh_sum, StripOf(weighting.metric.data(), lane), size, seed, dual);

    Real known = Zero();
    Real least = Splat(3e38F);
    Real weakest = Zero();
    for (int r = 0; r < fit.rank; ++r) {
      const ConstStrip middle = factors + 2 * (fit.rank + r) * size;
      Apply(StripOf(weighting.metric.data(), lane), middle, size, fresh_sum);
      known = hn::Max(known, Abs2(Inner(dual, middle, size)) * Reciprocal(Inner(middle, fresh_sum, size).re));
      const Real energy = StripOf(&fit.figures[r].energy, lane)[0];
      weakest = hn::IfThenElse(energy < least, Splat(static_cast<float>(r)), weakest);
      least = hn::Min(least, energy);
    }
    const Real promise = power * power * Reciprocal(fresh_weight) * (Splat(1) - known);
    const Mask worthwhile = promise > Splat(kReseedPromise) * least;
    for (int r = 0; r < fit.rank; ++r) {
      const Mask replace = hn::And(worthwhile, weakest == Splat(static_cast<float>(r)));
      for (int set = 0; set < kSets; ++set) {
        const Strip factor = factors + 2 * (set * fit.rank + r) * size;
        for (int i = 0; i < 2 * size; ++i) factor.Set(i, hn::IfThenElse(replace, seed[i], factor[i]));
      }
    }
  }
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pelorus {

HWY_EXPORT(MakeFrame);
HWY_EXPORT(Weigh);
HWY_EXPORT(Reseed);

void MakeFrame(FrameShape shape, const Lane* early, const Lane* late, int snapshots, const FrameSlot& out) {
  HWY_DYNAMIC_DISPATCH(MakeFrame)(shape, early, late, snapshots, out);
}

void Weigh(const WindowView& window, Weighting& weighting, Lane* workspace) {
  HWY_DYNAMIC_DISPATCH(Weigh)(window, weighting, workspace);
}

void Reseed(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace) {
  HWY_DYNAMIC_DISPATCH(Reseed)(window, weighting, fit, workspace);
}

}  // namespace pelorus
#endif
