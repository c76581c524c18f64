// Arithmetic on Lanes for the kernels. Highway compiles each kernel file once for every instruction set,
// so this header's guard toggles with the target.
#if defined(PELORUS_LANE_MATH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PELORUS_LANE_MATH_INL_H
#undef PELORUS_LANE_MATH_INL_H
#else
#define PELORUS_LANE_MATH_INL_H
#endif

#include <hwy/highway.h>

#include <cstdint>
#include <type_traits>

#include "core/doa/simd/lanes.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kLanes>;
using IntTag = hn::RebindToSigned<Tag>;
using Real = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
inline constexpr int kWidth = static_cast<int>(hn::MaxLanes(Tag()));

// A size that is known when compiling. It converts to int.
template <int kValue>
using Fixed = std::integral_constant<int, kValue>;

// Calls kernel(sensors, rank), with Fixed sizes where they are the usual ones. Loops over so few elements
// cost as much as their arithmetic unless they are unrolled.
HWY_INLINE auto WithSizes(int sensors, int rank, const auto& kernel) {
  if (rank != 4) return kernel(sensors, rank);
  return sensors == 4 ? kernel(Fixed<4>(), Fixed<4>()) : kernel(sensors, Fixed<4>());
}

// The length of an array that has room for a Size which is at most kMost.
template <typename Size, int kMost>
inline constexpr int kRoomFor = kMost;
template <int kValue, int kMost>
inline constexpr int kRoomFor<Fixed<kValue>, kMost> = kValue;

HWY_INLINE Real Splat(float value) { return hn::Set(Tag(), value); }
HWY_INLINE Real Zero() { return hn::Zero(Tag()); }
HWY_INLINE float Total(Real value) { return hn::GetLane(hn::SumOfLanes(Tag(), value)); }
// 1 / x for x >= 0, kept finite at 0.
HWY_INLINE Real Reciprocal(Real value) { return Splat(1) / hn::Max(value, Splat(1e-30F)); }

struct Complex {
  // Written out, because GCC compiles implicit constructors without the target's instruction set.
  HWY_INLINE Complex() {}
  HWY_INLINE Complex(Real real, Real imaginary) : re(real), im(imaginary) {}

  Real re;
  Real im;
};

HWY_INLINE Complex ComplexZero() { return {Zero(), Zero()}; }
HWY_INLINE Complex Conj(Complex a) { return {a.re, hn::Neg(a.im)}; }
HWY_INLINE Complex Scale(Complex a, Real scale) { return {a.re * scale, a.im * scale}; }
HWY_INLINE Real Abs2(Complex a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }
HWY_INLINE Complex Times(Complex a, Complex b) {
  return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
// sum + a b
HWY_INLINE Complex PlusProduct(Complex sum, Complex a, Complex b) {
  return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
          hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}
// sum + conj(a) b
HWY_INLINE Complex PlusInner(Complex sum, Complex a, Complex b) {
  return {hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
          hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im))};
}

// The part of an array of Lanes that one vector covers. Real and complex indices count separately:
// complex element i occupies real elements 2 i and 2 i + 1. Elements lie kPitch floats apart.
template <typename Float, int kPitch = kLanes>
class BasicStrip {
 public:
  HWY_INLINE explicit BasicStrip(Float* first) : first_(first) {}
  // NOLINTNEXTLINE(google-explicit-constructor): writable converts to read-only, as pointers do.
  HWY_INLINE operator BasicStrip<const float, kPitch>() const {
    return BasicStrip<const float, kPitch>(first_);
  }

  HWY_INLINE BasicStrip operator+(std::ptrdiff_t reals) const { return BasicStrip(first_ + reals * kPitch); }
  HWY_INLINE Real operator[](std::ptrdiff_t i) const { return hn::Load(Tag(), first_ + i * kPitch); }
  HWY_INLINE Complex At(std::ptrdiff_t i) const { return {(*this)[2 * i], (*this)[2 * i + 1]}; }
  HWY_INLINE void Set(std::ptrdiff_t i, Real value) const {
#if HWY_ARCH_X86 && HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
    // The intrinsics' type may alias anything, so every size and pointer would be loaded again after a store.
    using Floats [[gnu::vector_size(sizeof value)]] = float;
    *reinterpret_cast<Floats*>(first_ + i * kPitch) = value.raw;
#else
    hn::Store(value, Tag(), first_ + i * kPitch);
#endif
  }
  HWY_INLINE void Set(std::ptrdiff_t i, Complex value) const {
    Set(2 * i, value.re);
    Set(2 * i + 1, value.im);
  }

 private:
  Float* first_;
};
using Strip = BasicStrip<float>;
using ConstStrip = BasicStrip<const float>;
// Workspace that only one vector uses at a time has no gaps for the others, and so fills less of the cache.
using DenseStrip = BasicStrip<float, kWidth>;

HWY_INLINE Strip StripOf(Lane* lanes, int first_lane) {
  return Strip(reinterpret_cast<float*>(lanes) + first_lane);
}
HWY_INLINE ConstStrip StripOf(const Lane* lanes, int first_lane) {
  return ConstStrip(reinterpret_cast<const float*>(lanes) + first_lane);
}

// Entry (i, j) of a Hermitian matrix in the packed form of `FrameShape`.
HWY_INLINE Complex HermitianAt(auto packed, int size, int i, int j) {
  if (i == j) return {packed[i * size + i], Zero()};
  if (i < j) return {packed[i * size + j], packed[j * size + i]};
  return {packed[j * size + i], hn::Neg(packed[i * size + j])};
}

// out = matrix x, all complex, the matrix by rows.
HWY_INLINE void Apply(auto matrix, auto x, int size, auto out) {
  for (int i = 0; i < size; ++i) {
    Complex sum = ComplexZero();
    for (int j = 0; j < size; ++j) sum = PlusProduct(sum, matrix.At(i * size + j), x.At(j));
    out.Set(i, sum);
  }
}

// x^H y
HWY_INLINE Complex Inner(auto x, auto y, int size) {
  Complex sum = ComplexZero();
  for (int i = 0; i < size; ++i) sum = PlusInner(sum, x.At(i), y.At(i));
  return sum;
}

// log2(x) for normal x > 0, to 2e-4.
HWY_INLINE Real Log2(Real x) {
  const auto bits = hn::BitCast(IntTag(), x);
  const auto exponent = hn::ShiftRight<23>(bits - hn::Set(IntTag(), 0x3F3504F3));  // Mantissa about 1.
  const Real f = hn::BitCast(Tag(), bits - hn::ShiftLeft<23>(exponent)) - Splat(1);
  Real series = hn::MulAdd(f, Splat(-0.330077F), Splat(0.518620F));
  series = hn::MulAdd(f, series, Splat(-0.724953F));
  series = hn::MulAdd(f, series, Splat(1.441647F));
  return hn::MulAdd(f, series, hn::ConvertTo(Tag(), exponent));
}

// 2^x for |x| < 126, to a relative 1e-4.
HWY_INLINE Real Exp2(Real x) {
  const Real rounder = Splat(0x1.8p23F);  // A sum with it has the nearest whole number in its last bits.
  const auto whole = hn::BitCast(IntTag(), x + rounder);
  const Real f = x - (x + rounder - rounder);
  Real series = hn::MulAdd(f, Splat(0.055922F), Splat(0.242640F));
  series = hn::MulAdd(f, series, Splat(0.693121F));
  series = hn::MulAdd(f, series, Splat(0.999924F));
  return hn::BitCast(Tag(), hn::BitCast(IntTag(), series) + hn::ShiftLeft<23>(whole));
}

// x^exponent for x >= 0 and |exponent| <= 4; x counts as at least 1e-9.
HWY_INLINE Real Power(Real x, float exponent) {
  return Exp2(Log2(hn::Max(x, Splat(1e-9F))) * Splat(exponent));
}

// exp(2 pi j turns), to 1e-4.
HWY_INLINE Complex Phasor(Real turns) {
  const Real x = turns - hn::Round(turns);
  const Real square = x * x;
  Real sine = hn::MulAdd(square, Splat(32.768902F), Splat(-74.470978F));
  sine = hn::MulAdd(square, sine, Splat(81.365499F));
  sine = hn::MulAdd(square, sine, Splat(-41.331123F));
  sine = hn::MulAdd(square, sine, Splat(6.283054F));
  Real cosine = hn::MulAdd(square, Splat(45.621051F), Splat(-82.390806F));
  cosine = hn::MulAdd(square, cosine, Splat(64.671442F));
  cosine = hn::MulAdd(square, cosine, Splat(-19.730942F));
  return {hn::MulAdd(square, cosine, Splat(0.999959F)), sine * x};
}

// Replaces a Hermitian, positive semidefinite matrix with the inverse of (matrix + ridge I). Gauss-Jordan
// needs no pivoting on such a matrix, which is what lets the lanes move in step. Returns log2 of the
// determinant.
Real InvertHermitian(auto matrix, auto size, Real ridge) {
  Real log2_determinant = Zero();
  for (int k = 0; k < size; ++k) {
    const Real pivot = Reciprocal(hn::Max(matrix.At(k * size + k).re, Zero()) + ridge);
    log2_determinant -= Log2(pivot);
    matrix.Set(k * size + k, Complex{Splat(1), Zero()});
    for (int j = 0; j < size; ++j) matrix.Set(k * size + j, Scale(matrix.At(k * size + j), pivot));
    for (int i = 0; i < size; ++i) {
      if (i == k) continue;
      const Complex factor = Scale(matrix.At(i * size + k), Splat(-1));
      matrix.Set(i * size + k, ComplexZero());
      for (int j = 0; j < size; ++j) {
        matrix.Set(i * size + j, PlusProduct(matrix.At(i * size + j), factor, matrix.At(k * size + j)));
      }
    }
  }
  return log2_determinant;
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
