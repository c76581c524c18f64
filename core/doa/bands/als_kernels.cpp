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

// Element (j, k) is first[j * across + k * along].
template <typename First, typename Across, typename Along>
struct Operand {
  First first;
  Across across;
  Along along;
};
template <typename First, typename Across, typename Along>
Operand(First, Across, Along) -> Operand<First, Across, Along>;

template <int kRows, int kColumns>
HWY_INLINE void MultiplyBlock(DenseStrip a, int rows, auto b, int depth, DenseStrip out) {
  Real sums[kRows * kColumns];
#pragma GCC unroll 16
  for (Real& sum : sums) sum = Zero();
#pragma GCC unroll 2
  for (int k = 0; k < depth; ++k, a = a + rows, b.first = b.first + b.along) {
    Real right[kColumns];
#pragma GCC unroll 4
    for (int j = 0; j < kColumns; ++j) right[j] = b.first[std::ptrdiff_t{j} * b.across];
#pragma GCC unroll 16
    for (int i = 0; i < kRows * kColumns; ++i)
      sums[i] = hn::MulAdd(a[i / kColumns], right[i % kColumns], sums[i]);
  }
#pragma GCC unroll 16
  for (int i = 0; i < kRows * kColumns; ++i) out.Set(i % kColumns * rows + i / kColumns, sums[i]);
}

template <int kColumns>
HWY_INLINE void MultiplyColumns(DenseStrip a, int rows, auto b, int column, int depth, DenseStrip out) {
  b.first = b.first + column * b.across;
  out = out + column * rows;
  int row = 0;
  for (; row + 4 <= rows; row += 4) MultiplyBlock<4, kColumns>(a + row, rows, b, depth, out + row);
  for (; row + 2 <= rows; row += 2) MultiplyBlock<2, kColumns>(a + row, rows, b, depth, out + row);
  if (row < rows) MultiplyBlock<1, kColumns>(a + row, rows, b, depth, out + row);
}

// out[j][row] = sum_k a[k][row] b(j, k), all real. Most of the solver's time is spent here.
HWY_NOINLINE void Multiply(DenseStrip a, auto rows, auto b, int columns, int depth, DenseStrip out) {
  // What the registers hold: 32 of them, or 16, of which one is spare unless multiplying and adding are
  // fused.
  constexpr int kBlock = (HWY_ARCH_ARM_A64 || kWidth == 16) ? 4 : HWY_NATIVE_FMA ? 3 : 2;
  int j = 0;
  for (; j + kBlock <= columns && (kBlock != 3 || columns - j != 4); j += kBlock)
    MultiplyColumns<kBlock>(a, rows, b, j, depth, out);
  for (; kBlock > 2 && j + 2 <= columns; j += 2) MultiplyColumns<2>(a, rows, b, j, depth, out);
  if (j < columns) MultiplyColumns<1>(a, rows, b, j, depth, out);
}

HWY_INLINE int Twice(int size) { return 2 * size; }
template <int kSize>
HWY_INLINE Fixed<2 * kSize> Twice(Fixed<kSize> /*size*/) {
  return {};
}

// The lanes of one vector, with the workspace carved up. WorkspaceLanes must cover it.
template <typename Size, typename Rank>
class Als {
 public:
  Als(Size size, Rank rank, const WindowView& window, const Weighting& weighting, BandFit& fit,
      Lane* workspace, int lane)
      : window_(window),
        fit_(fit),
        lane_(lane),
        size_(size),
        rank_(rank),
        frames_(window.frames),
        metric_(StripOf(weighting.metric.data(), lane)),
        weight_(StripOf(weighting.weight.data(), lane)),
        whitened_trace_(StripOf(weighting.whitened_trace.data(), lane)),
        factors_(StripOf(fit.factors.data(), lane)),
        duals_(workspace->band),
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
    for (int pair = 0; pair < kSets; ++pair) Project(pair, rank_);
    for (int pair = kSets; pair < kPairs; ++pair) Project(pair, Twice(rank_));
    SetResidual();
    Real movement = Zero();
    for (int set = 0; set < kSets; ++set) movement += UpdateFactors(set);
    StripOf(&fit_.movement, lane_).Set(0, movement * Splat(1.0F / kSets));
  }

  void Describe() {
    const ConstStrip level = StripOf(window_.level, lane_);
    const DenseStrip powers = weighted_ + rank_ * frames_;
    for (int i = 0; i < 2 * rank_ * frames_; ++i) weighted_.Set(i, Zero());
    for (int set = 0; set < kSets; ++set) {
      SolveProfiles(set, rank_, 1);
      for (int r = 0; r < rank_; ++r) {
        const Real gain =
            Inner(Factor(set, r), Factor(set, r), size_).re * Splat(1 / static_cast<float>(size_));
        Real sum = Zero();
        for (int t = 0, i = r; t < frames_; ++t, i += rank_) {
          const Real power = profiles_[i] * gain * level[t];
          weighted_.Set(i, weighted_[i] + profiles_[i]);
          powers.Set(i, powers[i] + power);
          sum += power;
        }
        StripOf(&fit_.figures[r].set_power[set], lane_).Set(0, hn::Max(sum, Zero()) * PerFrame());
      }
    }
    for (int r = 0; r < rank_; ++r) {
      DescribeProfile(weighted_ + r, fit_.figures[r]);
      DescribePower(powers + r, fit_.figures[r]);
    }
  }

 private:
  [[nodiscard]] Real PerFrame() const { return Splat(1 / static_cast<float>(frames_)); }
  [[nodiscard]] Strip Factor(int set, int r) const { return factors_ + 2 * (set * rank_ + r) * size_; }
  [[nodiscard]] DenseStrip Dual(int set, int r) const { return duals_ + 2 * (set * rank_ + r) * size_; }
  [[nodiscard]] Complex Gram(int set, int r, int s) const { return grams_.At((set * rank_ + r) * rank_ + s); }
  [[nodiscard]] DenseStrip Moments(int pair) const { return moments_ + 2 * pair * rank_ * rank_; }
  [[nodiscard]] DenseStrip Projection(int pair, int r) const {
    return projections_ + 2 * (pair * rank_ + r) * size_ * size_;
  }

  void SetGram(int set, auto right, DenseStrip grams) const {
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
      const DenseStrip b = Dual(set, r);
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
    for (int r = 0; r < rank_; ++r) {
      for (int i = 0; i < size_; ++i) {
        const Complex left = Dual(m, r).At(i);
        for (int j = 0; m != n && j < size_; ++j) {
          const Complex k = Times(left, Conj(Dual(n, r).At(j)));
          readers_.Set(2 * (i * size_ + j) * rank_ + r, Conj(k));
          readers_.Set((2 * (i * size_ + j) + 1) * rank_ + r, Complex{k.im, k.re});
        }
        if (m != n) continue;
        readers_.Set((i * size_ + i) * rank_ + r, Abs2(left));
        for (int j = i + 1; j < size_; ++j) {
          const Complex k = Times(Scale(left, Splat(2)), Conj(Dual(n, r).At(j)));
          readers_.Set((i * size_ + j) * rank_ + r, k.re);
          readers_.Set((j * size_ + i) * rank_ + r, k.im);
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
          unmixer_.Set(s * rank_ + r, entry.re);
        } else {
          unmixer_.Set(2 * s * rank_ + r, entry);
          unmixer_.Set((2 * s + 1) * rank_ + r, Complex{hn::Neg(entry.im), entry.re});
        }
      }
    }
  }

  // For one frame in `step`.
  void SolveProfiles(int pair, auto rows, int step) const {
    const int frames = (frames_ + step - 1) / step;
    SetReaders(pair);
    Multiply(readers_, rows,
             Operand{StripOf(window_.pairs[pair], lane_), step * window_.FrameStride(pair), Fixed<1>()},
             frames, window_.shape.PairSize(pair), readings_);
    SetUnmixer(pair);
    Multiply(unmixer_, rows, Operand{readings_, rows, Fixed<1>()}, frames, rows, profiles_);
  }

  // Sets S and Z of a pair.
  void Project(int pair, auto rows) const {
    const int step = window_.fitted_step;
    const int frames = window_.fitted_frames();
    SolveProfiles(pair, rows, step);
    for (int t = 0; t < frames; ++t) {
      const Real weight = weight_[t * step];
      for (int row = 0; row < rows; ++row) weighted_.Set(t * rows + row, profiles_[t * rows + row] * weight);
    }
    // Of the sums with a complex profile's two parts, this makes the sum with its conjugate.
    const auto joined = [&](int element, int r) HWY_ATTR {
      const Complex by_real = scratch_.At(2 * element * rank_ + r);
      const Complex by_imaginary = scratch_.At((2 * element + 1) * rank_ + r);
      return Complex{by_real.re + by_imaginary.im, by_imaginary.re - by_real.im};
    };
    Multiply(weighted_, rows, Operand{profiles_, Fixed<1>(), rows}, rows, frames, scratch_);
    for (int r = 0; r < rank_; ++r) {
      for (int s = 0; s < rank_; ++s)
        Moments(pair).Set(r * rank_ + s,
                          pair < kSets ? Complex{scratch_[r * rank_ + s], Zero()} : joined(r, s));
    }
    Multiply(weighted_, rows,
             Operand{StripOf(window_.pairs[pair], lane_), Fixed<1>(), step * window_.FrameStride(pair)},
             window_.shape.PairSize(pair), frames, scratch_);
    for (int r = 0; r < rank_; ++r) {
      const DenseStrip z = Projection(pair, r);
      for (int i = 0; pair < kSets && i < size_; ++i) {
        z.Set(i * size_ + i, Complex{scratch_[(i * size_ + i) * rank_ + r], Zero()});
        for (int j = i + 1; j < size_; ++j) {
          const Complex entry{scratch_[(i * size_ + j) * rank_ + r], scratch_[(j * size_ + i) * rank_ + r]};
          z.Set(i * size_ + j, entry);
          z.Set(j * size_ + i, Conj(entry));
        }
      }
      for (int i = 0; pair >= kSets && i < size_ * size_; ++i) z.Set(i, joined(i, r));
    }
  }

  void SetResidual() const {
    Real data = Zero();
    for (int t = 0; t < frames_; t += window_.fitted_step)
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
      const DenseStrip z = Projection(pair, r);
      const DenseStrip b = Dual(n, r);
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

  void DescribeProfile(DenseStrip profile, ComponentFigures& figures) const {
    Real energy = Zero();
    Real fresh = Zero();
    Real aged = Zero();
    Real onset = Zero();
    Real overlap = Zero();
    Real band_energy = Zero();
    for (int t = 0; t < frames_; ++t) {
      const Real c = hn::Min(hn::Max(profile[t * rank_], Zero()), whitened_trace_[t]);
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

  void DescribePower(DenseStrip powers, ComponentFigures& figures) const {
    Real amplitude = Zero();
    Real total = Zero();
    Real fresh = Zero();
    float fresh_count = 1e-9F;
    for (int t = 0; t < frames_; ++t) {
      const Real power = hn::Max(powers[t * rank_], Zero());
      amplitude += hn::Sqrt(power);
      total += power;
      fresh = hn::MulAdd(power, Splat(window_.fresh[t]), fresh);
      fresh_count += window_.fresh[t];
    }
    StripOf(&figures.steadiness, lane_).Set(0, amplitude * PerFrame() * amplitude * Reciprocal(total));
    StripOf(&figures.fresh_power, lane_).Set(0, fresh * Splat(1 / fresh_count));
  }

  const WindowView& window_;
  BandFit& fit_;
  int lane_;
  Size size_;
  Rank rank_;
  int frames_;
  ConstStrip metric_;
  ConstStrip weight_;
  ConstStrip whitened_trace_;
  Strip factors_;
  DenseStrip duals_;        // b
  DenseStrip grams_;        // G
  DenseStrip raw_grams_;    // A^H A
  DenseStrip inverse_;      // Of the normal matrix at hand.
  DenseStrip moments_;      // S
  DenseStrip target_;       // The right-hand side for one set.
  DenseStrip projections_;  // Z
  DenseStrip readers_;      // [element][row]
  DenseStrip scratch_;
  DenseStrip unmixer_;
  DenseStrip readings_;  // d: [frame][row]
  DenseStrip profiles_;  // c: [frame][row]
  DenseStrip weighted_;  // w c
};

void Sweep(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace) {
  WithSizes(window.shape.sensors, fit.rank, [&](auto size, auto rank) HWY_ATTR {
    for (int lane = 0; lane < window.lanes; lane += kWidth)
      Als(size, rank, window, weighting, fit, workspace, lane).Sweep();
  });
}

void Describe(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace) {
  WithSizes(window.shape.sensors, fit.rank, [&](auto size, auto rank) HWY_ATTR {
    for (int lane = 0; lane < window.lanes; lane += kWidth)
      Als(size, rank, window, weighting, fit, workspace, lane).Describe();
  });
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
