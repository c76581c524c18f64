// The input of a double coupled canonical polyadic decomposition (DC-CPD).
#pragma once

#include <Eigen/Core>
#include <complex>
#include <map>
#include <utility>
#include <vector>

namespace pelorus::tensor {

using Complex = std::complex<double>;
using Matrix = Eigen::MatrixXcd;

namespace internal {
// Matrices are allocated on one side of this interface and freed on the other, and Eigen picks its allocator
// by the instruction set and the sanitizer. The library defines this function only for its own choice, so
// that a mismatch fails to link instead of corrupting the heap.
template <int kAlignBytes, bool kPlainMalloc>
bool BuildPelorusWithTheSameCompilerFlags();
inline const bool kSameAllocator =
    BuildPelorusWithTheSameCompilerFlags<EIGEN_DEFAULT_ALIGN_BYTES, EIGEN_MALLOC_ALREADY_ALIGNED>();
}  // namespace internal

// T^(m,n), of shape N_m x N_n x T. Each column of `slices` is one frontal slice in column-major order:
// slices(i + N_m * j, t) = T^(m,n)(i, j, t). For covariances, slice t is E{x^(m) x^(n)^H} over frame t.
struct Pair {
  int m = 0;
  int n = 0;
  Matrix slices;
};

// Tensors with conjugate symmetry: the slices of T^(n,m) are the adjoints of those of T^(m,n), so only
// m <= n is kept. Any pairs may be left out, and they need not have equally many slices.
class CoupledTensors {
 public:
  // `sensors[m]` is N_m. Throws std::invalid_argument unless there is a set and each has a sensor.
  explicit CoupledTensors(std::vector<int> sensors);

  // Adds or replaces T^(m,n), and with it T^(n,m). Of the slices of T^(m,m) the Hermitian part is kept.
  // Throws std::invalid_argument for a wrong index or shape, and for NaN or infinity.
  void Set(int m, int n, Matrix slices);

  [[nodiscard]] int sets() const { return static_cast<int>(sensors_.size()); }
  [[nodiscard]] const std::vector<int>& sensors() const { return sensors_; }
  // In the order in which they were first set, each with m <= n.
  [[nodiscard]] const std::vector<Pair>& pairs() const { return pairs_; }
  // The place of (m, n) or (n, m) in pairs(), or -1.
  [[nodiscard]] int Find(int m, int n) const;

 private:
  std::vector<int> sensors_;
  std::vector<Pair> pairs_;
  std::map<std::pair<int, int>, int> places_;
};

// Takes tensors that need not have conjugate symmetry. Where T^(m,n) and the adjoint of T^(n,m) differ, they
// are joined along the third mode, which keeps every A^(m) and doubles the number of slices. T^(m,m) is
// likewise split into its Hermitian and anti-Hermitian parts. Differences below `tolerance` times the
// tensor's norm count as rounding. Throws like Set(), and when a pair is given twice.
[[nodiscard]] CoupledTensors Symmetrize(std::vector<int> sensors, const std::vector<Pair>& pairs,
                                        double tolerance = 1e-12);

// Keeps the `slices` dominant combinations of each tensor's slices. On exact data of rank at most `slices`,
// and on any data when slices >= N_m N_n, the best A^(m) are unchanged.
[[nodiscard]] CoupledTensors Compress(const CoupledTensors& tensors, int slices);

}  // namespace pelorus::tensor
