// Hermitian matrices of Lanes, packed into size x size reals as HermitianAt reads them: an entry above the
// diagonal has its real part in its own place, and its imaginary part in the mirrored one.
#if defined(PELORUS_HERMITIAN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PELORUS_HERMITIAN_INL_H
#undef PELORUS_HERMITIAN_INL_H
#else
#define PELORUS_HERMITIAN_INL_H
#endif

#include "core/doa/simd/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

inline constexpr float kLeastPower = 1e-28F;  // Anything less is digital silence.

// matrix += weight x x^H
inline void AddOuter(Strip matrix, int size, ConstStrip x, Real weight) {
  for (int i = 0; i < size; ++i) {
    const Complex left = Scale(x.At(i), weight);
    matrix.Set(i * size + i, PlusInner({matrix[i * size + i], Zero()}, x.At(i), left).re);
    for (int j = i + 1; j < size; ++j) {
      const Complex sum = PlusInner({matrix[i * size + j], matrix[j * size + i]}, x.At(j), left);
      matrix.Set(i * size + j, sum.re);
      matrix.Set(j * size + i, sum.im);
    }
  }
}

inline void SetOuter(Strip matrix, int size, ConstStrip x, Real weight) {
  for (int i = 0; i < size * size; ++i) matrix.Set(i, Zero());
  AddOuter(matrix, size, x, weight);
}

// out = matrix x
inline void ApplyHermitian(ConstStrip matrix, int size, ConstStrip x, Strip out) {
  for (int i = 0; i < size; ++i) {
    Complex sum = Scale(x.At(i), matrix[i * size + i]);
    for (int j = 0; j < i; ++j) sum = PlusInner(sum, {matrix[j * size + i], matrix[i * size + j]}, x.At(j));
    for (int j = i + 1; j < size; ++j)
      sum = PlusProduct(sum, {matrix[i * size + j], matrix[j * size + i]}, x.At(j));
    out.Set(i, sum);
  }
}

inline Real Trace(ConstStrip matrix, int size) {
  Real sum = Zero();
  for (int i = 0; i < size; ++i) sum += matrix[i * size + i];
  return sum;
}

// The trace of a b. With b = x x^H, that is x^H a x.
inline Real TraceOfProduct(ConstStrip a, ConstStrip b, int size) {
  Real diagonal = Zero(), real = Zero(), imaginary = Zero();
  for (int i = 0; i < size; ++i) {
    diagonal = hn::MulAdd(a[i * size + i], b[i * size + i], diagonal);
    for (int j = i + 1; j < size; ++j) {
      real = hn::MulAdd(a[i * size + j], b[i * size + j], real);
      imaginary = hn::MulAdd(a[j * size + i], b[j * size + i], imaginary);
    }
  }
  return hn::MulAdd(Splat(2), real + imaginary, diagonal);
}

// to = scale from, and to += scale from, over so many reals.
inline void SetScaled(Strip to, int count, ConstStrip from, Real scale) {
  for (int i = 0; i < count; ++i) to.Set(i, from[i] * scale);
}
inline void AddScaled(Strip to, int count, ConstStrip from, Real scale) {
  for (int i = 0; i < count; ++i) to.Set(i, hn::MulAdd(from[i], scale, to[i]));
}

inline void AddToDiagonal(Strip matrix, int size, int count, Real value) {
  for (int i = 0; i < count; ++i) matrix.Set(i * size + i, matrix[i * size + i] + value);
}

// The sweep operator, on the first `pivots` rows: [A B; B^H C] becomes [-inv(A), inv(A) B; ...]. A is
// positive definite, with no eigenvalue under `least`. `column` is room for `size` complex numbers. Returns
// log2 of A's determinant.
inline Real Sweep(Strip matrix, int size, int pivots, Real least, Strip column) {
  Real log2_determinant = Zero();
  for (int k = 0; k < pivots; ++k) {
    const Real pivot = hn::Max(matrix[k * size + k], least);
    const Real inverse = Splat(1) / pivot;
    log2_determinant += Log2(pivot);
    for (int i = 0; i < size; ++i) column.Set(i, HermitianAt(matrix, size, i, k));
    AddOuter(matrix, size, column, hn::Neg(inverse));
    for (int i = 0; i < size; ++i) {
      const Complex entry = Scale(column.At(i), inverse);
      matrix.Set(i < k ? i * size + k : k * size + i, entry.re);
      matrix.Set(i < k ? k * size + i : i * size + k, i < k ? entry.im : hn::Neg(entry.im));
    }
    matrix.Set(k * size + k, hn::Neg(inverse));
  }
  return log2_determinant;
}

// matrix = inv(matrix + ridge I). Returns log2 of the determinant of that sum.
inline Real Invert(Strip matrix, int size, Real ridge, Strip column) {
  AddToDiagonal(matrix, size, size, ridge);
  const Real log2_determinant = Sweep(matrix, size, size, ridge, column);
  SetScaled(matrix, size * size, matrix, Splat(-1));
  return log2_determinant;
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
