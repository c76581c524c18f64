#include "core/doa/tracking/match_kernels.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/doa/tracking/match_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/doa/simd/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

constexpr float kShareExponent = 0.3F;     // Mild, so that a weak source keeps its vote.
constexpr float kBackgroundMargin = 4.5F;  // Of power, for the swings of a steady sound over a few frames.
constexpr float kLeastMatch = 0.01F;       // What noise leaves of g where an echo cancels its source.
constexpr float kLogScale = 5;             // About the likelihood's own, against the prior on the range.
constexpr float kLn2 = std::numbers::ln2_v<float>;

using Metric = MatchLikelihood::Metric;

// dual = metric vector. Returns vector^H dual.
HWY_INLINE Real ApplyMetric(ConstStrip metric, Metric kind, const Complex* vector, int size, Complex* dual) {
  Real norm = Zero();
  for (int i = 0; i < size; ++i) {
    Complex sum = ComplexZero();
    if (kind == Metric::kDiagonal) {
      sum = Scale(vector[i], metric[i]);
    } else if (kind == Metric::kComplex) {
      for (int j = 0; j < size; ++j) sum = PlusProduct(sum, metric.At(i * size + j), vector[j]);
    } else {
      for (int j = 0; j < size; ++j) {
        const Real entry = metric[i * size + j];
        sum = {hn::MulAdd(entry, vector[j].re, sum.re), hn::MulAdd(entry, vector[j].im, sum.im)};
      }
    }
    dual[i] = sum;
    norm += hn::MulAdd(sum.re, vector[i].re, sum.im * vector[i].im);
  }
  return norm;
}

// vector^H metric vector alone, which needs only half of the matrix.
HWY_INLINE Real MetricNorm(ConstStrip metric, Metric kind, ConstStrip vector, int size) {
  Real diagonal = Zero();
  Real below = Zero();
  for (int i = 0; i < size; ++i) {
    const Complex entry = vector.At(i);
    Complex sum = ComplexZero();
    if (kind == Metric::kReal) {
      for (int j = 0; j < i; ++j) {
        const Real weight = metric[i * size + j];
        sum = {hn::MulAdd(weight, vector.At(j).re, sum.re), hn::MulAdd(weight, vector.At(j).im, sum.im)};
      }
    } else if (kind == Metric::kComplex) {
      for (int j = 0; j < i; ++j) sum = PlusProduct(sum, metric.At(i * size + j), vector.At(j));
    }
    const int own = kind == Metric::kDiagonal ? i : (kind == Metric::kComplex ? 2 : 1) * (i * size + i);
    diagonal = hn::MulAdd(metric[own], Abs2(entry), diagonal);
    below += hn::MulAdd(sum.re, entry.re, sum.im * entry.im);
  }
  return diagonal + below + below;
}

// 0 for a component that the background could have made, rising to 1 as it stands out from that.
Real Novelty(const MatchLikelihood::Bands& bands, const ComponentFigures& figures, const Complex* vector,
             int size, int lane) {
  Complex dual[kMaxSensors];
  Real square_norm = Zero();
  for (int i = 0; i < size; ++i) square_norm += Abs2(vector[i]);
  const Real rarity = ApplyMetric(StripOf(bands.novelty.data(), lane), Metric::kComplex, vector, size, dual) *
                      Splat(static_cast<float>(size)) * Reciprocal(square_norm);
  const Real usual = StripOf(&bands.background_level, lane)[0] * Reciprocal(rarity);
  return hn::Max(
      Splat(1) - Splat(kBackgroundMargin) * usual * Reciprocal(StripOf(&figures.fresh_power, lane)[0]),
      Zero());
}

// Coupling gives a component the same column in each bin, so its three vectors can be averaged: in phase,
// and by power.
void MergeSets(const BandFit& fit, int r, int size, int lane, Complex* merged) {
  const auto factor = [&](int set) {
    return StripOf(fit.factors.data(), lane) + 2 * (set * fit.rank + r) * size;
  };
  Real total = Zero();
  for (const Lane& power : fit.figures[r].set_power) total += StripOf(&power, lane)[0];
  for (int i = 0; i < size; ++i) merged[i] = ComplexZero();
  for (int set = 0; set < kSets; ++set) {
    const Complex overlap = Inner(factor(set), factor(1), size);
    const Real length = hn::Sqrt(Abs2(overlap) * Inner(factor(set), factor(set), size).re);
    const Real share = StripOf(&fit.figures[r].set_power[set], lane)[0] * Reciprocal(total);
    const Complex turn = Scale(overlap, share * Reciprocal(length));
    for (int i = 0; i < size; ++i) merged[i] = PlusProduct(merged[i], turn, factor(set).At(i));
  }
}

void PrepareComponents(const MatchLikelihood& matcher, const BandFit& fit, const Weighting& weighting,
                       const Lane& band_weight, int batch, Observations& observations) {
  const int size = matcher.sensors();
  Complex merged[kMaxSensors];
  Complex dual[kMaxSensors];
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    for (int r = 0; r < fit.rank; ++r) {
      MergeSets(fit, r, size, lane, merged);
      const ComponentFigures& figures = fit.figures[r];
      const bool learned = matcher.has_background();
      const Real novelty = learned ? Novelty(matcher.bands(batch), figures, merged, size, lane) : Splat(1);
      // Where waves reach every sensor about equally, a sensor's share of the band's power is its gain
      // squared. A background, which may be very near, would spoil that.
      const bool equalise = !learned && !matcher.plan().reduced() && matcher.response().omnidirectional();
      for (int i = 0; i < size; ++i) {
        const Real correction =
            equalise ? Power(StripOf(weighting.sensor_share.data(), lane)[i], -0.5F) : Splat(1);
        merged[i] = Scale(merged[i], i == matcher.inverted() ? hn::Neg(correction) : correction);
      }
      const Real norm = ApplyMetric(StripOf(matcher.bands(batch).metric.data(), lane), matcher.metric(),
                                    merged, size, dual);
      const Mask valid = norm > Splat(1e-6F);
      const Real scale = hn::IfThenElseZero(valid, Reciprocal(hn::Sqrt(norm)));
      const Strip out = StripOf(observations.vectors[batch], lane) + 2 * r * size;
      for (int i = 0; i < size; ++i) out.Set(i, Scale(dual[i], scale));
      const Real weight = novelty * StripOf(&band_weight, lane)[0] * StripOf(&figures.fresh_share, lane)[0] *
                          Power(StripOf(&figures.share, lane)[0], kShareExponent) *
                          hn::Max(StripOf(&figures.purity, lane)[0], Zero());
      StripOf(observations.weights[batch], lane).Set(r, hn::IfThenElseZero(valid, weight));
    }
  }
}

void MixRivals(const MatchLikelihood& matcher, const Observations& observations,
               std::span<const Rival> rivals, Lane* density) {
  float total = 1;
  for (const Rival& rival : rivals) total += rival.odds;
  for (int batch = 0; batch < matcher.batches(); ++batch) {
    for (int i = batch * matcher.rank(); observations.cast[batch] != 0 && i < (batch + 1) * matcher.rank();
         ++i) {
      for (int lane = 0; lane < kLanes; lane += kWidth) {
        Real sum = StripOf(observations.stray[0], lane)[i];
        for (const Rival& rival : rivals)
          sum = hn::MulAdd(Splat(rival.odds), StripOf(rival.likelihood, lane)[i], sum);
        StripOf(density, lane).Set(i, sum * Splat(1 / total));
      }
    }
  }
}

// One response against the components in the bands of one vector. Each step is taken for all of them before
// the next, since one component's steps wait for each other.
template <typename Size, typename Rank>
class Comparison {
 public:
  // `norm` is the response's, in the metric.
  HWY_INLINE Comparison(Size size, Rank rank, const ComponentBatch& batch, int lane, const Lane* vector,
                        Real norm)
      : inverse_norm(Reciprocal(norm)), size_(size), components_(StripOf(batch.vectors, lane)) {
    for (int r = 0; r < rank; ++r) overlaps[r] = ComplexZero();
    for (int i = 0; i < size; ++i) {
      const Complex entry = StripOf(vector, lane).At(i);
      for (int r = 0; r < rank; ++r) overlaps[r] = PlusInner(overlaps[r], entry, Component(r, i));
    }
    const Real sharpness = StripOf(&batch.bands.sharpness, lane)[0];
    const Real exponent = StripOf(&batch.bands.exponent, lane)[0];
    const Real log2_normalizer = StripOf(&batch.bands.log2_normalizer, lane)[0];
    for (int r = 0; r < rank; ++r) matches[r] = hn::Min(Abs2(overlaps[r]) * inverse_norm, Splat(1));
    for (int r = 0; r < rank; ++r) gaps_[r] = hn::NegMulAdd(sharpness, matches[r], Splat(1));
    for (int r = 0; r < rank; ++r) likelihoods[r] = hn::NegMulSub(exponent, Log2(gaps_[r]), log2_normalizer);
    for (int r = 0; r < rank; ++r) likelihoods[r] = Exp2(likelihoods[r]);
    steepest_ = exponent * sharpness;
  }
  HWY_INLINE Comparison(Size size, Rank rank, Metric metric, const ComponentBatch& batch, int lane,
                        const Lane* vector)
      : Comparison(
            size, rank, batch, lane, vector,
            MetricNorm(StripOf(batch.bands.metric.data(), lane), metric, StripOf(vector, lane), size)) {}

  [[nodiscard]] HWY_INLINE Complex Component(int r, int sensor) const {
    return components_.At(r * size_ + sensor);
  }
  // d log L / d g
  [[nodiscard]] HWY_INLINE Real Slope(int r) const { return steepest_ / gaps_[r]; }

  static constexpr int kRoom = kRoomFor<Rank, kMaxRank>;
  Real inverse_norm;
  Complex overlaps[kRoom];
  Real matches[kRoom];  // g
  Real likelihoods[kRoom];

 private:
  Size size_;
  ConstStrip components_;
  Real steepest_;
  Real gaps_[kRoom];
};

// Of log g, in which the high bands count most: they tell a source from its echoes.
HWY_INLINE Real LogSlope(const MatchLikelihood& matcher, int batch, int lane, Real match) {
  const Real sharpest = Splat(matcher.bands(matcher.batches() - 1).steepness.band[0]);
  return Splat(kLogScale) * StripOf(&matcher.bands(batch).steepness, lane)[0] /
         (sharpest * (match + Splat(kLeastMatch)));
}

template <typename Size, typename Rank>
Tally AppraiseSized(Size size, Rank rank, const MatchLikelihood& matcher, const Observations& observations,
                    const Probe& probe, const Lane* density, Lane* likelihood) {
  constexpr int kSensorRoom = kRoomFor<Size, kMaxSensors>;
  constexpr int kRankRoom = kRoomFor<Rank, kMaxRank>;
  Real gain = Zero(), claims = Zero(), misfit = Zero(), close = Zero(), power = Zero();
  Real company = Zero(), crowding = Zero(), stiffness = Zero(), steepness = Zero();
  Real gradient[3] = {Zero(), Zero(), Zero()};
  const auto axes = static_cast<int>(probe.moves.size());
  const bool logarithms = matcher.averages_logarithms();
  Real traits[kNumTraits];
  for (Real& trait : traits) trait = Zero();
  Lane vector[2 * kSensorRoom];
  Lane slopes[3][2 * kSensorRoom];
  Complex response[kSensorRoom];
  Complex dual[kSensorRoom];
  for (int batch = 0; batch < matcher.batches(); ++batch) {
    if (observations.cast[batch] == 0) continue;
    const Lane& cycles_per_m = observations.cycles_per_m[batch];
    matcher.response().Evaluate(probe.place, cycles_per_m, vector);
    for (int axis = 0; axis < axes; ++axis)
      matcher.response().Differentiate(probe.place, probe.moves[axis], cycles_per_m, vector, slopes[axis]);
    const ComponentBatch components = BatchOf(matcher, observations, batch);
    for (int lane = 0; lane < components.lanes; lane += kWidth) {
      for (int i = 0; i < size; ++i) response[i] = StripOf(vector, lane).At(i);
      const Comparison wave(
          size, rank, components, lane, vector,
          ApplyMetric(StripOf(components.bands.metric.data(), lane), matcher.metric(), response, size, dual));
      Real rarities[kRankRoom], improvements[kRankRoom], chances[kRankRoom];
      for (int r = 0; r < rank; ++r) {
        StripOf(likelihood, lane).Set(batch * rank + r, wave.likelihoods[r]);
        rarities[r] = Reciprocal(StripOf(density, lane)[batch * rank + r]);
        const Real own = Splat(probe.share) * rarities[r] * wave.likelihoods[r];
        improvements[r] = own + Splat(1 - probe.share);
        chances[r] = own / improvements[r];
      }
      Complex pulls[kRankRoom];
      Real pulled_match = Zero(), band_claim = Zero(), band_weight = Zero(), rivals_claim = Zero();
      for (int r = 0; r < rank; ++r) {
        const Real match = wave.matches[r];
        const Real weight = StripOf(observations.weights[batch], lane)[r];
        const Real claim = weight * chances[r];
        const Real strayed =
            Splat(probe.stray_share) * StripOf(observations.stray[batch], lane)[r] * rarities[r];
        const Real pull =
            claim * (logarithms ? LogSlope(matcher, batch, lane, match) : wave.Slope(r));  // d gain / d g
        gain = hn::MulAdd(weight, Log2(improvements[r]), gain);
        band_claim += claim;
        band_weight += weight;
        rivals_claim = hn::MulAdd(weight - claim, Splat(1) - strayed, rivals_claim);
        misfit = hn::MulAdd(claim, Splat(1) - match, misfit);
        close = hn::MulAdd(claim, Log2(Splat(1.001F) - match), close);
        power = hn::MulAdd(chances[r] * chances[r], StripOf(observations.powers[batch], lane)[r], power);
        for (int i = 0; i < kNumTraits; ++i)
          traits[i] =
              hn::MulAdd(claim, StripOf(observations.traits[batch], lane)[r * kNumTraits + i], traits[i]);
        pulled_match = hn::MulAdd(pull, match, pulled_match);
        pulls[r] = Scale(wave.overlaps[r], pull);
      }
      const Real band_steepness = StripOf(&matcher.bands(batch).steepness, lane)[0];
      claims += band_claim;
      crowding = hn::MulAdd(band_claim, band_claim, crowding);
      company = hn::MulAdd(band_claim, rivals_claim * Reciprocal(band_weight), company);
      steepness = hn::MulAdd(band_claim, band_steepness, steepness);
      stiffness = hn::MulAdd(pulled_match, band_steepness, stiffness);
      for (int i = 0; i < size; ++i) {
        Complex wanted = Scale(dual[i], hn::Neg(pulled_match));
        for (int r = 0; r < rank; ++r) wanted = PlusInner(wanted, pulls[r], wave.Component(r, i));
        dual[i] = wanted;
      }
      for (int axis = 0; axis < axes; ++axis) {
        Real sum = Zero();
        for (int i = 0; i < size; ++i) {
          const Complex slope = StripOf(slopes[axis], lane).At(i);
          sum = hn::MulAdd(slope.re, dual[i].re, hn::MulAdd(slope.im, dual[i].im, sum));
        }
        gradient[axis] = hn::MulAdd(sum, wave.inverse_norm, gradient[axis]);
      }
    }
  }
  Tally tally{.gain = kLn2 * Total(gain),
              .claim = Total(claims),
              .misfit = Total(misfit),
              .log2_misfit = Total(close),
              .company = Total(company),
              .steepness = Total(steepness),
              .crowding = Total(crowding),
              .power = Total(power) * observations.total_power,
              .gradient = {2 * Total(gradient[0]), 2 * Total(gradient[1]), 2 * Total(gradient[2])},
              .stiffness = 2 * Total(stiffness)};
  for (int i = 0; i < kNumTraits; ++i) tally.traits[i] = Total(traits[i]);
  return tally;
}

Tally Appraise(const MatchLikelihood& matcher, const Observations& observations, const Probe& probe,
               const Lane* density, Lane* likelihood) {
  return WithSizes(matcher.sensors(), matcher.rank(), [&](auto size, auto rank) HWY_ATTR {
    return AppraiseSized(size, rank, matcher, observations, probe, density, likelihood);
  });
}

void MeasureStray(const MatchLikelihood& matcher, const ComponentBatch& batch, std::span<const Place> grid,
                  float echo_share, Lane* stray) {
  Lane vector[2 * kMaxSensors];
  const float each = echo_share / static_cast<float>(std::max<std::size_t>(grid.size(), 1));
  std::fill_n(stray, batch.rank, Filled(1 - echo_share));
  WithSizes(matcher.sensors(), batch.rank, [&](auto size, auto rank) HWY_ATTR {
    for (const Place& place : grid) {
      matcher.response().Evaluate(place, batch.cycles_per_m, vector);
      for (int lane = 0; lane < batch.lanes; lane += kWidth) {
        const Comparison wave(size, rank, matcher.metric(), batch, lane, vector);
        const Strip sums = StripOf(stray, lane);
        for (int r = 0; r < rank; ++r) sums.Set(r, hn::MulAdd(Splat(each), wave.likelihoods[r], sums[r]));
      }
    }
  });
}

void ScanBatch(const MatchLikelihood& matcher, const ComponentBatch& batch, const Lane* weights,
               const Lane* density, std::span<const Place> grid, float share, float scale, float* gains) {
  Lane vector[2 * kMaxSensors];
  const auto scan = [&](auto size, auto rank) HWY_ATTR {
    for (const Place& place : grid) {
      matcher.response().Evaluate(place, batch.cycles_per_m, vector);
      Real gain = Zero();
      for (int lane = 0; lane < batch.lanes; lane += kWidth) {
        const Comparison wave(size, rank, matcher.metric(), batch, lane, vector);
        for (int r = 0; r < rank; ++r) {
          const Real own = Splat(share) / StripOf(density, lane)[r] * wave.likelihoods[r];
          gain = hn::MulAdd(StripOf(weights, lane)[r], Log2(own + Splat(1 - share)), gain);
        }
      }
      *gains++ += scale * kLn2 * Total(gain);
    }
  };
  // A sample of components has one in each lane.
  batch.rank == 1 ? scan(matcher.sensors(), Fixed<1>()) : WithSizes(matcher.sensors(), batch.rank, scan);
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pelorus {

HWY_EXPORT(PrepareComponents);
HWY_EXPORT(MixRivals);
HWY_EXPORT(Appraise);
HWY_EXPORT(MeasureStray);
HWY_EXPORT(ScanBatch);

void PrepareComponents(const MatchLikelihood& matcher, const BandFit& fit, const Weighting& weighting,
                       const Lane& band_weight, int batch, Observations& observations) {
  HWY_DYNAMIC_DISPATCH(PrepareComponents)(matcher, fit, weighting, band_weight, batch, observations);
}

void MixRivals(const MatchLikelihood& matcher, const Observations& observations,
               std::span<const Rival> rivals, Lane* density) {
  HWY_DYNAMIC_DISPATCH(MixRivals)(matcher, observations, rivals, density);
}

Tally Appraise(const MatchLikelihood& matcher, const Observations& observations, const Probe& probe,
               const Lane* density, Lane* likelihood) {
  return HWY_DYNAMIC_DISPATCH(Appraise)(matcher, observations, probe, density, likelihood);
}

void ScanBatch(const MatchLikelihood& matcher, const ComponentBatch& batch, const Lane* weights,
               const Lane* density, std::span<const Place> grid, float share, float scale, float* gains) {
  HWY_DYNAMIC_DISPATCH(ScanBatch)(matcher, batch, weights, density, grid, share, scale, gains);
}

void Scan(const MatchLikelihood& matcher, const Observations& observations, std::span<const Place> grid,
          float share, const Lane* density, float scale, float* gains) {
  for (int batch = 0; batch < matcher.batches(); ++batch) {
    if (observations.cast[batch] == 0) continue;
    ScanBatch(matcher, BatchOf(matcher, observations, batch), observations.weights[batch],
              density + batch * matcher.rank(), grid, share, scale, gains);
  }
}

void MeasureStray(const MatchLikelihood& matcher, const ComponentBatch& batch, std::span<const Place> grid,
                  float echo_share, Lane* stray) {
  HWY_DYNAMIC_DISPATCH(MeasureStray)(matcher, batch, grid, echo_share, stray);
}

}  // namespace pelorus
#endif
