#include "core/doa/tracking/match_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/doa/tracking/match_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/doa/simd/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

constexpr float kShareExponent = 0.3F;  // Mild, so that a weak source keeps its vote.
constexpr float kLn2 = std::numbers::ln2_v<float>;
constexpr float kTwoPi = 2 * std::numbers::pi_v<float>;

// dual = D^-1 vector. Returns vector^H dual.
HWY_INLINE Real ApplyMetric(ConstStrip metric, const Complex* vector, int size, Complex* dual) {
  Real norm = Zero();
  for (int i = 0; i < size; ++i) {
    Complex sum = ComplexZero();
    for (int j = 0; j < size; ++j) {
      const Real entry = metric[i * size + j];
      sum = {hn::MulAdd(entry, vector[j].re, sum.re), hn::MulAdd(entry, vector[j].im, sum.im)};
    }
    dual[i] = sum;
    norm += hn::MulAdd(sum.re, vector[i].re, sum.im * vector[i].im);
  }
  return norm;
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

void PrepareComponents(const MatchLikelihood& field, const BandFit& fit, const Weighting& weighting,
                       const Lane& band_weight, int batch, Observations& ballot) {
  const int size = field.sensors();
  Complex merged[kMaxSensors];
  Complex dual[kMaxSensors];
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    for (int r = 0; r < fit.rank; ++r) {
      MergeSets(fit, r, size, lane, merged);
      // Waves reach every sensor about equally, so a sensor's share of the band's power is its gain squared.
      for (int i = 0; i < size; ++i) {
        const Real correction = Power(StripOf(weighting.sensor_share.data(), lane)[i], -0.5F);
        merged[i] = Scale(merged[i], i == field.inverted() ? hn::Neg(correction) : correction);
      }
      const Real norm = ApplyMetric(StripOf(field.metric(batch), lane), merged, size, dual);
      const Mask valid = norm > Splat(1e-6F);
      const Real scale = hn::IfThenElseZero(valid, Reciprocal(hn::Sqrt(norm)));
      const Strip out = StripOf(ballot.vectors[batch], lane) + 2 * r * size;
      for (int i = 0; i < size; ++i) out.Set(i, Scale(dual[i], scale));
      const ComponentFigures& figures = fit.figures[r];
      const Real weight = StripOf(&band_weight, lane)[0] * StripOf(&figures.fresh_share, lane)[0] *
                          Power(StripOf(&figures.share, lane)[0], kShareExponent) *
                          hn::Max(StripOf(&figures.purity, lane)[0], Zero());
      StripOf(ballot.weights[batch], lane).Set(r, hn::IfThenElseZero(valid, weight));
    }
  }
}

void MixRivals(const MatchLikelihood& field, const Observations& ballot, std::span<const Rival> rivals,
               Lane* density) {
  float total = 1;
  for (const Rival& rival : rivals) total += rival.odds;
  for (int batch = 0; batch < field.batches(); ++batch) {
    for (int i = batch * field.rank(); ballot.cast[batch] != 0 && i < (batch + 1) * field.rank(); ++i) {
      for (int lane = 0; lane < kLanes; lane += kWidth) {
        Real sum = Splat(1);
        for (const Rival& rival : rivals)
          sum = hn::MulAdd(Splat(rival.odds), StripOf(rival.likelihood, lane)[i], sum);
        StripOf(density, lane).Set(i, sum * Splat(1 / total));
      }
    }
  }
}

// One plane wave in the bands of one vector.
class Wave {
 public:
  HWY_INLINE Wave(const MatchLikelihood& field, const Observations& ballot, int batch, int lane,
                  const float* path_m)
      : field_(field), size_(field.sensors()), vectors_(StripOf(ballot.vectors[batch], lane)) {
    const Real cycles_per_m = StripOf(&ballot.cycles_per_m[batch], lane)[0];
    for (int i = 0; i < size_; ++i) response[i] = Phasor(cycles_per_m * Splat(path_m[i]));
    inverse_norm = Reciprocal(ApplyMetric(StripOf(field.metric(batch), lane), response, size_, dual));
  }

  [[nodiscard]] HWY_INLINE Complex Vote(int r, int sensor) const { return vectors_.At(r * size_ + sensor); }

  [[nodiscard]] HWY_INLINE Complex Overlap(int r) const {
    Complex sum = ComplexZero();
    for (int i = 0; i < size_; ++i) sum = PlusInner(sum, response[i], Vote(r, i));
    return sum;
  }
  [[nodiscard]] HWY_INLINE Real Match(Complex overlap) const {
    return hn::Min(Abs2(overlap) * inverse_norm, Splat(1));
  }
  [[nodiscard]] HWY_INLINE Real Gap(Real match) const {
    return hn::NegMulAdd(Splat(field_.sharpness()), match, Splat(1));
  }
  [[nodiscard]] HWY_INLINE Real Likelihood(Real gap) const {
    return Exp2(hn::NegMulAdd(Splat(field_.exponent()), Log2(gap), Splat(-field_.log2_normalizer())));
  }

  Complex response[kMaxSensors];
  Complex dual[kMaxSensors];
  Real inverse_norm;

 private:
  const MatchLikelihood& field_;
  int size_;
  ConstStrip vectors_;
};

Tally Appraise(const MatchLikelihood& field, const Observations& ballot, const Probe& probe,
               const Lane* density, Lane* likelihood) {
  Real gain = Zero();
  Real claims = Zero();
  Real misfit = Zero();
  Real stiffness = Zero();
  Real steepness = Zero();
  Real gradient[2] = {Zero(), Zero()};
  const int rank = field.rank();
  for (int batch = 0; batch < field.batches(); ++batch) {
    for (int lane = 0; ballot.cast[batch] != 0 && lane < kLanes; lane += kWidth) {
      const Wave wave(field, ballot, batch, lane, probe.path_m);
      const Real band_steepness = StripOf(field.steepness(batch), lane)[0];
      Complex pulls[kMaxRank];
      Real pulled_match = Zero();
      for (int r = 0; r < rank; ++r) {
        const Complex overlap = wave.Overlap(r);
        const Real match = wave.Match(overlap);
        const Real ratio = wave.Likelihood(wave.Gap(match));
        StripOf(likelihood, lane).Set(batch * rank + r, ratio);
        const Real weight = StripOf(ballot.weights[batch], lane)[r];
        const Real own = Splat(probe.share) * ratio / StripOf(density, lane)[batch * rank + r];
        const Real improvement = own + Splat(1 - probe.share);
        const Real claim = weight * own / improvement;
        const Real pull =
            claim * Splat(field.exponent() * field.sharpness()) / wave.Gap(match);  // d gain / d g
        gain = hn::MulAdd(weight, Log2(improvement), gain);
        claims += claim;
        misfit = hn::MulAdd(claim, Splat(1) - match, misfit);
        steepness = hn::MulAdd(claim, band_steepness, steepness);
        pulled_match = hn::MulAdd(pull, match, pulled_match);
        pulls[r] = Scale(overlap, pull);
      }
      stiffness = hn::MulAdd(pulled_match, band_steepness, stiffness);
      const Real scale =
          Splat(2 * kTwoPi) * StripOf(&ballot.cycles_per_m[batch], lane)[0] * wave.inverse_norm;
      for (int i = 0; i < field.sensors(); ++i) {
        Complex wanted = Scale(wave.dual[i], hn::Neg(pulled_match));
        for (int r = 0; r < rank; ++r) wanted = PlusInner(wanted, pulls[r], wave.Vote(r, i));
        const Real by_path = scale * Times(Conj(wave.response[i]), wanted).im;
        gradient[0] = hn::MulAdd(by_path, Splat(probe.slopes_m[0][i]), gradient[0]);
        gradient[1] = hn::MulAdd(by_path, Splat(probe.slopes_m[1][i]), gradient[1]);
      }
    }
  }
  return {kLn2 * Total(gain),   Total(claims),   Total(misfit), {Total(gradient[0]), Total(gradient[1])},
          2 * Total(stiffness), Total(steepness)};
}

void Scan(const MatchLikelihood& field, const Observations& ballot, std::span<const Vec3> grid, float share,
          const Lane* density, float scale, float* gains) {
  const int rank = field.rank();
  const std::vector<Vec3>& sensors = field.geometry().sensors();
  float path_m[kMaxSensors];
  for (const Vec3& direction : grid) {
    for (int i = 0; i < field.sensors(); ++i) path_m[i] = static_cast<float>(Dot(sensors[i], direction));
    Real gain = Zero();
    for (int batch = 0; batch < field.batches(); ++batch) {
      for (int lane = 0; ballot.cast[batch] != 0 && lane < kLanes; lane += kWidth) {
        const Wave wave(field, ballot, batch, lane, path_m);
        for (int r = 0; r < rank; ++r) {
          const Real ratio = wave.Likelihood(wave.Gap(wave.Match(wave.Overlap(r))));
          const Real own = Splat(share) * ratio / StripOf(density, lane)[batch * rank + r];
          gain = hn::MulAdd(StripOf(ballot.weights[batch], lane)[r], Log2(own + Splat(1 - share)), gain);
        }
      }
    }
    *gains++ += scale * kLn2 * Total(gain);
  }
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pelorus {

HWY_EXPORT(PrepareComponents);
HWY_EXPORT(MixRivals);
HWY_EXPORT(Appraise);
HWY_EXPORT(Scan);

void PrepareComponents(const MatchLikelihood& field, const BandFit& fit, const Weighting& weighting,
                       const Lane& band_weight, int batch, Observations& ballot) {
  HWY_DYNAMIC_DISPATCH(PrepareComponents)(field, fit, weighting, band_weight, batch, ballot);
}

void MixRivals(const MatchLikelihood& field, const Observations& ballot, std::span<const Rival> rivals,
               Lane* density) {
  HWY_DYNAMIC_DISPATCH(MixRivals)(field, ballot, rivals, density);
}

Tally Appraise(const MatchLikelihood& field, const Observations& ballot, const Probe& probe,
               const Lane* density, Lane* likelihood) {
  return HWY_DYNAMIC_DISPATCH(Appraise)(field, ballot, probe, density, likelihood);
}

void Scan(const MatchLikelihood& field, const Observations& ballot, std::span<const Vec3> grid, float share,
          const Lane* density, float scale, float* gains) {
  HWY_DYNAMIC_DISPATCH(Scan)(field, ballot, grid, share, density, scale, gains);
}

}  // namespace pelorus
#endif
