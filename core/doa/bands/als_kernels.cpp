// Alternating least squares for the DC-CPD of each lane. With b = M a, G = A^H M A and frame weights w:
//
//   c[t] = (G^(m) o conj G^(n))^-1 d[t],     d_r[t] = b_r^(m)H T[t] b_r^(n)
//   A^(m) sum_n (S^(m,n) o G^(n)) = sum_n [Z_r^(m,n) b_r^(n)]_r
//
// where S = sum_t w c c^H and Z_r = sum_t w conj(c_r) T[t]. Only d and Z read the frames.
#include "core/doa/bands/band_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/doa/bands/als_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/doa/simd/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

// Element (i, k) is first[i * across + k * along].
struct Operand {
  ConstStrip first;
  std::ptrdiff_t across;
  std::ptrdiff_t along;
};

template <int kRows, int kColumns>
HWY_INLINE void MultiplyBlock(Operand a, Operand b, int depth, Strip out, int out_stride) {
  Real sums[kRows * kColumns];
#pragma GCC unroll 16
  for (Real& sum : sums) sum = Zero();
  for (int k = 0; k < depth; ++k, a.first = a.first + a.along, b.first = b.first + b.along) {
    Real right[kColumns];
#pragma GCC unroll 4
    for (int j = 0; j < kColumns; ++j) right[j] = b.first[j * b.across];
#pragma GCC unroll 16
    for (int i = 0; i < kRows * kColumns; ++i)
      sums[i] = hn::MulAdd(a.first[i / kColumns * a.across], right[i % kColumns], sums[i]);
  }
#pragma GCC unroll 16
  for (int i = 0; i < kRows * kColumns; ++i) out.Set(i / kColumns * out_stride + i % kColumns, sums[i]);
}

template <int kColumns>
HWY_INLINE void MultiplyColumns(Operand a, int rows, Operand b, int depth, Strip out, int out_stride) {
  const auto from = [&](int row) { return Operand{a.first + row * a.across, a.across, a.along}; };
  int row = 0;
  for (; row + 4 <= rows; row += 4)
    MultiplyBlock<4, kColumns>(from(row), b, depth, out + row * out_stride, out_stride);
  for (; row + 2 <= rows; row += 2)
    MultiplyBlock<2, kColumns>(from(row), b, depth, out + row * out_stride, out_stride);
  if (row < rows) MultiplyBlock<1, kColumns>(from(row), b, depth, out + row * out_stride, out_stride);
}

// out[i * columns + j] = sum_k a(i, k) b(j, k), all real. Nearly all of the solver's time is spent here.
HWY_NOINLINE void Multiply(Operand a, int rows, Operand b, int columns, int depth, Strip out) {
  // What the registers hold: 32 of them, or 16, of which one is spare unless multiplying and adding are
  // fused.
  constexpr int kBlock = (HWY_ARCH_ARM_A64 || kWidth == 16) ? 4 : HWY_NATIVE_FMA ? 3 : 2;
  const auto from = [&](int column) { return Operand{b.first + column * b.across, b.across, b.along}; };
  int j = 0;
  for (; j + kBlock <= columns && (kBlock != 3 || columns - j != 4); j += kBlock)
    MultiplyColumns<kBlock>(a, rows, from(j), depth, out + j, columns);
  for (; j + 2 <= columns; j += 2) MultiplyColumns<2>(a, rows, from(j), depth, out + j, columns);
  if (j < columns) MultiplyColumns<1>(a, rows, from(j), depth, out + j, columns);
}

// The lanes of one vector, with the workspace carved up. WorkspaceLanes must cover it.
class Als {
 public:
  Als(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace, int lane)
      : window_(window),
        fit_(fit),
        lane_(lane),
        size_(window.shape.sensors),
        rank_(fit.rank),
        frames_(window.frames),
        metric_(StripOf(weighting.metric.data(), lane)),
        weight_(StripOf(weighting.weight.data(), lane)),
        whitened_trace_(StripOf(weighting.whitened_trace.data(), lane)),
        factors_(StripOf(fit.factors.data(), lane)),
        duals_(StripOf(workspace, lane)),
        grams_(duals_ + 2 * kSets * rank_ * size_),
        raw_grams_(grams_ + 2 * kSets * rank_ * rank_),
        inverse_(raw_grams_ + 2 * kSets * rank_ * rank_),
        moments_(inverse_ + 2 * rank_ * rank_),
        target_(moments_ + 2 * kPairs * rank_ * rank_),
        projections_(target_ + 2 * rank_ * size_),
        readers_(projections_ + 2 * kPairs * rank_ * size_ * size_),
        scratch_(readers_ + 4 * rank_ * size_ * size_),
        unmixer_(scratch_ + 4 * rank_ * (size_ * size_ + rank_)),
        readings_(unmixer_ + 4 * rank_ * rank_),
        profiles_(readings_ + 2 * rank_ * frames_),
        weighted_(profiles_ + 2 * rank_ * frames_) {
    for (int set = 0; set < kSets; ++set) Normalize(set);
  }

  void Sweep() {
    for (int pair = 0; pair < kPairs; ++pair) {
      SolveProfiles(pair);
      Project(pair);
    }
    SetResidual();
    Real movement = Zero();
    for (int set = 0; set < kSets; ++set) movement += UpdateFactors(set);
    StripOf(&fit_.movement, lane_).Set(0, movement * Splat(1.0F / kSets));
  }

  void Describe() {
    const ConstStrip level = StripOf(window_.level, lane_);
    float count = 0;
    for (int t = 0; t < frames_; ++t) count += window_.taper[t] > 0 ? 1 : 0;
    const Strip powers = weighted_ + rank_ * frames_;
    for (int i = 0; i < 2 * rank_ * frames_; ++i) weighted_.Set(i, Zero());
    for (int set = 0; set < kSets; ++set) {
      SolveProfiles(set);
      for (int r = 0; r < rank_; ++r) {
        const Real gain =
            Inner(Factor(set, r), Factor(set, r), size_).re * Splat(1 / static_cast<float>(size_));
        Real sum = Zero();
        for (int t = 0, i = r * frames_; t < frames_; ++t, ++i) {
          weighted_.Set(i, weighted_[i] + profiles_[i]);
          if (window_.taper[t] == 0) continue;
          const Real power = profiles_[i] * gain * level[t];
          powers.Set(i, powers[i] + power);
          sum += power;
        }
        StripOf(&fit_.figures[r].set_power[set], lane_).Set(0, hn::Max(sum, Zero()) * Splat(1 / count));
      }
    }
    for (int r = 0; r < rank_; ++r) {
      DescribeProfile(weighted_ + r * frames_, fit_.figures[r]);
      DescribePower(powers + r * frames_, count, fit_.figures[r]);
    }
  }

 private:
  [[nodiscard]] Strip Factor(int set, int r) const { return factors_ + 2 * (set * rank_ + r) * size_; }
  [[nodiscard]] Strip Dual(int set, int r) const { return duals_ + 2 * (set * rank_ + r) * size_; }
  [[nodiscard]] Complex Gram(int set, int r, int s) const { return grams_.At((set * rank_ + r) * rank_ + s); }
  [[nodiscard]] Strip Moments(int pair) const { return moments_ + 2 * pair * rank_ * rank_; }
  [[nodiscard]] Strip Projection(int pair, int r) const {
    return projections_ + 2 * (pair * rank_ + r) * size_ * size_;
  }

  void SetGram(int set, ConstStrip right, Strip grams) const {
    for (int r = 0; r < rank_; ++r) {
      for (int s = r; s < rank_; ++s) {
        const Complex entry = Inner(Factor(set, r), right + 2 * s * size_, size_);
        grams.Set((set * rank_ + s) * rank_ + r, Conj(entry));
        grams.Set((set * rank_ + r) * rank_ + s, entry);
      }
    }
  }

  void Normalize(int set) const {
    for (int r = 0; r < rank_; ++r) {
      const Strip a = Factor(set, r);
      const Strip b = Dual(set, r);
      Apply(metric_, a, size_, b);
      const Real scale = Reciprocal(hn::Sqrt(hn::Max(Inner(a, b, size_).re, Splat(1e-20F))));
      for (int i = 0; i < 2 * size_; ++i) {
        a.Set(i, a[i] * scale);
        b.Set(i, b[i] * scale);
      }
    }
    SetGram(set, Dual(set, 0), grams_);
  }

  // readers_ gets the rows whose products with a frame are d: one a component for a Hermitian pair, and
  // two, for the real and imaginary parts, otherwise.
  void SetReaders(int pair) const {
    const int m = FirstSet(pair);
    const int n = SecondSet(pair);
    const int area = size_ * size_;
    for (int r = 0; r < rank_; ++r) {
      const Strip reader = readers_ + (m == n ? r : 4 * r) * area;
      for (int i = 0; i < size_; ++i) {
        const Complex left = Dual(m, r).At(i);
        for (int j = 0; m != n && j < size_; ++j) {
          const Complex k = Times(left, Conj(Dual(n, r).At(j)));
          reader.Set(i * size_ + j, k);
          reader.Set(area + i * size_ + j, Complex{hn::Neg(k.im), k.re});
        }
        if (m != n) continue;
        reader.Set(i * size_ + i, Abs2(left));
        for (int j = i + 1; j < size_; ++j) {
          const Complex k = Times(Scale(left, Splat(2)), Conj(Dual(n, r).At(j)));
          reader.Set(i * size_ + j, k.re);
          reader.Set(j * size_ + i, k.im);
        }
      }
    }
  }

  // unmixer_ gets (G^(m) o conj G^(n))^-1, as a real matrix that acts on those rows.
  void SetUnmixer(int pair) const {
    const int m = FirstSet(pair);
    const int n = SecondSet(pair);
    for (int r = 0; r < rank_; ++r) {
      for (int s = 0; s < rank_; ++s) inverse_.Set(r * rank_ + s, Times(Gram(m, r, s), Conj(Gram(n, r, s))));
    }
    InvertHermitian(inverse_, rank_, Splat(kAlsRidge));
    for (int r = 0; r < rank_; ++r) {
      for (int s = 0; s < rank_; ++s) {
        const Complex entry = inverse_.At(r * rank_ + s);
        if (m == n) {
          unmixer_.Set(r * rank_ + s, entry.re);
        } else {
          unmixer_.Set(2 * r * rank_ + s, Conj(entry));
          unmixer_.Set((2 * r + 1) * rank_ + s, Complex{entry.im, entry.re});
        }
      }
    }
  }

  [[nodiscard]] int ProfileRows(int pair) const { return pair < kSets ? rank_ : 2 * rank_; }

  void SolveProfiles(int pair) const {
    SetReaders(pair);
    const int depth = window_.shape.PairSize(pair);
    const int rows = ProfileRows(pair);
    Multiply({readers_, depth, 1}, rows, {StripOf(window_.pairs[pair], lane_), window_.FrameStride(pair), 1},
             frames_, depth, readings_);
    SetUnmixer(pair);
    Multiply({unmixer_, rows, 1}, rows, {readings_, 1, frames_}, frames_, rows, profiles_);
  }

  // Sets S and Z of a pair from its profiles.
  void Project(int pair) const {
    const int rows = ProfileRows(pair);
    const int area = size_ * size_;
    for (int row = 0; row < rows; ++row) {
      for (int t = 0; t < frames_; ++t)
        weighted_.Set(row * frames_ + t, profiles_[row * frames_ + t] * weight_[t]);
    }
    const Operand weighted{weighted_, frames_, 1};
    Multiply(weighted, rows, {profiles_, frames_, 1}, rows, frames_, scratch_);
    for (int r = 0; r < rank_; ++r) {
      for (int s = 0; s < rank_; ++s) {
        const ConstStrip block = scratch_ + 2 * (r * rows + s);
        Moments(pair).Set(r * rank_ + s, pair < kSets
                                             ? Complex{scratch_[r * rows + s], Zero()}
                                             : Complex{block[0] + block[rows + 1], block[rows] - block[1]});
      }
    }
    Multiply(weighted, rows, {StripOf(window_.pairs[pair], lane_), 1, window_.FrameStride(pair)},
             window_.shape.PairSize(pair), frames_, scratch_);
    for (int r = 0; r < rank_; ++r) {
      const Strip z = Projection(pair, r);
      for (int i = 0; pair < kSets && i < size_; ++i) {
        for (int j = 0; j < size_; ++j) z.Set(i * size_ + j, HermitianAt(scratch_ + r * area, size_, i, j));
      }
      for (int i = 0; pair >= kSets && i < area; ++i) {
        const Complex by_real = scratch_.At(2 * r * area + i);
        const Complex by_imaginary = scratch_.At((2 * r + 1) * area + i);
        z.Set(i, Complex{by_real.re + by_imaginary.im, by_real.im - by_imaginary.re});
      }
    }
  }

  void SetResidual() const {
    Real data = Zero();
    for (int t = 0; t < frames_; ++t)
      data = hn::MulAdd(weight_[t], StripOf(window_.square_norm, lane_)[t], data);
    for (int set = 0; set < kSets; ++set) SetGram(set, Factor(set, 0), raw_grams_);
    Real error = data;
    for (int pair = 0; pair < kPairs; ++pair) {
      const int m = FirstSet(pair);
      const int n = SecondSet(pair);
      Real change = Zero();
      for (int r = 0; r < rank_; ++r) {
        Apply(Projection(pair, r), Factor(n, r), size_, target_);
        change -= Splat(2) * Inner(Factor(m, r), target_, size_).re;
        for (int s = 0; s < rank_; ++s) {
          const Complex overlap =
              Times(raw_grams_.At((m * rank_ + s) * rank_ + r), raw_grams_.At((n * rank_ + r) * rank_ + s));
          change += Times(Moments(pair).At(r * rank_ + s), overlap).re;
        }
      }
      error = hn::MulAdd(Splat(m == n ? 1 : 2), change, error);
    }
    StripOf(&fit_.residual, lane_).Set(0, hn::Max(error, Zero()) * Reciprocal(data));
  }

  // Adds the pair's terms to the normal equations of set m. Where m is its second set, the tensor that
  // applies is the pair's adjoint.
  void AddNormalTerms(int pair, int m) const {
    const bool adjoint = FirstSet(pair) != m;
    const int n = adjoint ? FirstSet(pair) : SecondSet(pair);
    for (int r = 0; r < rank_; ++r) {
      for (int s = 0; s < rank_; ++s) {
        const Complex moment = Moments(pair).At(adjoint ? s * rank_ + r : r * rank_ + s);
        inverse_.Set(r * rank_ + s, PlusProduct(inverse_.At(r * rank_ + s), moment, Gram(n, r, s)));
      }
      const ConstStrip z = Projection(pair, r);
      const ConstStrip b = Dual(n, r);
      for (int i = 0; i < size_; ++i) {
        Complex sum = target_.At(r * size_ + i);
        for (int j = 0; adjoint && j < size_; ++j) sum = PlusInner(sum, z.At(j * size_ + i), b.At(j));
        for (int j = 0; !adjoint && j < size_; ++j) sum = PlusProduct(sum, z.At(i * size_ + j), b.At(j));
        target_.Set(r * size_ + i, sum);
      }
    }
  }

  // Returns how far the factors turned. They keep their scale until the next sweep, as the profiles do.
  [[nodiscard]] Real UpdateFactors(int m) const {
    for (int i = 0; i < 2 * rank_ * rank_; ++i) inverse_.Set(i, Zero());
    for (int i = 0; i < 2 * rank_ * size_; ++i) target_.Set(i, Zero());
    for (int pair = 0; pair < kPairs; ++pair) {
      if (FirstSet(pair) == m || SecondSet(pair) == m) AddNormalTerms(pair, m);
    }
    Real energies[kMaxRank];
    Real trace = Zero();
    for (int r = 0; r < rank_; ++r) trace += energies[r] = inverse_.At(r * rank_ + r).re;
    const Real ridge = hn::Max(trace * Splat(kAlsRidge / static_cast<float>(rank_)), Splat(1e-20F));
    InvertHermitian(inverse_, rank_, ridge);
    for (int i = 0; i < 2 * rank_ * size_; ++i)
      target_.Set(i, hn::MulAdd(ridge, Factor(m, 0)[i], target_[i]));
    Real turned = Zero();
    for (int r = 0; r < rank_; ++r) {
      const Strip a = Factor(m, r);
      for (int i = 0; i < size_; ++i) {
        Complex sum = ComplexZero();
        for (int s = 0; s < rank_; ++s)
          sum = PlusProduct(sum, target_.At(s * size_ + i), inverse_.At(s * rank_ + r));
        a.Set(i, sum);
      }
      const Real kept = Abs2(Inner(Dual(m, r), a, size_));
      Apply(metric_, a, size_, Dual(m, r));
      turned = hn::MulAdd(energies[r], Splat(1) - kept * Reciprocal(Inner(a, Dual(m, r), size_).re), turned);
    }
    SetGram(m, Dual(m, 0), grams_);
    return turned * Reciprocal(trace);
  }

  void DescribeProfile(ConstStrip profile, ComponentFigures& figures) const {
    Real energy = Zero();
    Real fresh = Zero();
    Real aged = Zero();
    Real onset = Zero();
    Real overlap = Zero();
    Real band_energy = Zero();
    for (int t = 0; t < frames_; ++t) {
      const Real c = hn::Min(hn::Max(profile[t], Zero()), whitened_trace_[t]);
      const Real part = weight_[t] * c * c;
      energy += part;
      fresh = hn::MulAdd(part, Splat(window_.fresh[t]), fresh);
      aged = hn::MulAdd(part, Splat(window_.age_s[t]), aged);
      onset = hn::MulAdd(part, StripOf(window_.onset, lane_)[t], onset);
      overlap = hn::MulAdd(weight_[t] * c, whitened_trace_[t], overlap);
      band_energy = hn::MulAdd(weight_[t] * whitened_trace_[t], whitened_trace_[t], band_energy);
    }
    StripOf(&figures.energy, lane_).Set(0, energy);
    StripOf(&figures.fresh_share, lane_).Set(0, fresh * Reciprocal(energy));
    StripOf(&figures.age_s, lane_).Set(0, aged * Reciprocal(energy));
    StripOf(&figures.onset, lane_).Set(0, onset * Reciprocal(energy));
    StripOf(&figures.share, lane_).Set(0, overlap * Reciprocal(band_energy));
    StripOf(&figures.purity, lane_).Set(0, energy * Reciprocal(overlap));
  }

  void DescribePower(ConstStrip powers, float count, ComponentFigures& figures) const {
    Real amplitude = Zero();
    Real total = Zero();
    Real fresh = Zero();
    float fresh_count = 1e-9F;
    for (int t = 0; t < frames_; ++t) {
      const Real power = hn::Max(powers[t], Zero());
      amplitude += hn::Sqrt(power);
      total += power;
      fresh = hn::MulAdd(power, Splat(window_.fresh[t]), fresh);
      fresh_count += window_.fresh[t];
    }
    StripOf(&figures.steadiness, lane_).Set(0, amplitude * Splat(1 / count) * amplitude * Reciprocal(total));
    StripOf(&figures.fresh_power, lane_).Set(0, fresh * Splat(1 / fresh_count));
  }

  const WindowView& window_;
  BandFit& fit_;
  int lane_;
  int size_;
  int rank_;
  int frames_;
  ConstStrip metric_;
  ConstStrip weight_;
  ConstStrip whitened_trace_;
  Strip factors_;
  Strip duals_;        // b
  Strip grams_;        // G
  Strip raw_grams_;    // A^H A
  Strip inverse_;      // Of the normal matrix at hand.
  Strip moments_;      // S
  Strip target_;       // The right-hand side for one set.
  Strip projections_;  // Z
  Strip readers_;
  Strip scratch_;
  Strip unmixer_;
  Strip readings_;  // d: [row][frame]
  Strip profiles_;  // c: [row][frame]
  Strip weighted_;  // w c
};

void Sweep(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace) {
  for (int lane = 0; lane < window.lanes; lane += kWidth)
    Als(window, weighting, fit, workspace, lane).Sweep();
}

void Describe(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace) {
  for (int lane = 0; lane < window.lanes; lane += kWidth)
    Als(window, weighting, fit, workspace, lane).Describe();
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pelorus {

HWY_EXPORT(Sweep);
HWY_EXPORT(Describe);

int WorkspaceLanes(int sensors, int rank, int max_frames) {
  return rank * (18 * sensors * sensors + 8 * sensors + 32 * rank + 6 * max_frames);
}

void Sweep(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace) {
  HWY_DYNAMIC_DISPATCH(Sweep)(window, weighting, fit, workspace);
}

void Describe(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace) {
  HWY_DYNAMIC_DISPATCH(Describe)(window, weighting, fit, workspace);
}

}  // namespace pelorus
#endif
