#include "core/tensor/lapack.h"

#include <dlfcn.h>

#include <cstddef>
#include <mutex>
#include <stdexcept>
#include <vector>

namespace pelorus::tensor::lapack {
namespace {

// Omega has R^2 rows, so this takes ranks from 12 up.
constexpr long kMinSize = 128;
constexpr long kMinProductTerms = 1L << 20;

// The trailing lengths are Fortran's hidden arguments, one for each character argument.
using Length = std::size_t;
struct Routines {
  void (*zgemm)(const char*, const char*, const int*, const int*, const int*, const Scalar*, const Scalar*,
                const int*, const Scalar*, const int*, const Scalar*, Scalar*, const int*, Length, Length);
  void (*zpotrf)(const char*, const int*, Scalar*, const int*, int*, Length);
  void (*zpotrs)(const char*, const int*, const int*, const Scalar*, const int*, Scalar*, const int*, int*,
                 Length);
  void (*zgeqrf)(const int*, const int*, Scalar*, const int*, Scalar*, Scalar*, const int*, int*);
  void (*zungqr)(const int*, const int*, const int*, Scalar*, const int*, const Scalar*, Scalar*, const int*,
                 int*);
  void (*zheevd)(const char*, const char*, const int*, Scalar*, const int*, double*, Scalar*, const int*,
                 double*, const int*, int*, const int*, int*, Length, Length);
};

template <typename Function>
bool Bind(void* library, const char* name, Function& function) {
  function = reinterpret_cast<Function>(dlsym(library, name));
  return function != nullptr;
}

const Routines* Load() {
  static Routines routines;
  static const bool loaded = [] {
    void* library = dlopen("libopenblas.so.0", RTLD_NOW | RTLD_LOCAL);
    return library != nullptr && Bind(library, "zgemm_", routines.zgemm) &&
           Bind(library, "zpotrf_", routines.zpotrf) && Bind(library, "zpotrs_", routines.zpotrs) &&
           Bind(library, "zgeqrf_", routines.zgeqrf) && Bind(library, "zungqr_", routines.zungqr) &&
           Bind(library, "zheevd_", routines.zheevd);
  }();
  return loaded ? &routines : nullptr;
}

// Single-threaded builds of OpenBLAS may share their buffers between callers without a lock.
std::mutex call_mutex;

}  // namespace

bool Multiply(char op_a, char op_b, long rows, long columns, long inner, const Scalar* a, const Scalar* b,
              Scalar* c) {
  const bool large = rows * columns * inner >= kMinProductTerms;
  const Routines* routines = large ? Load() : nullptr;
  if (routines == nullptr) return false;
  const int m = static_cast<int>(rows), n = static_cast<int>(columns), k = static_cast<int>(inner);
  const Scalar one = 1, zero = 0;
  const std::lock_guard lock(call_mutex);
  routines->zgemm(&op_a, &op_b, &m, &n, &k, &one, a, op_a == 'N' ? &m : &k, b, op_b == 'N' ? &k : &n, &zero,
                  c, &m, 1, 1);
  return true;
}

bool Cholesky(long size, Scalar* matrix, bool& positive) {
  const Routines* routines = size >= kMinSize ? Load() : nullptr;
  if (routines == nullptr) return false;
  const int n = static_cast<int>(size);
  int info = 0;
  const std::lock_guard lock(call_mutex);
  routines->zpotrf("L", &n, matrix, &n, &info, 1);
  positive = info == 0;
  return true;
}

bool CholeskySolve(long size, long columns, const Scalar* factor, Scalar* right) {
  const Routines* routines = size >= kMinSize ? Load() : nullptr;
  if (routines == nullptr) return false;
  const int n = static_cast<int>(size), count = static_cast<int>(columns);
  int info = 0;
  const std::lock_guard lock(call_mutex);
  routines->zpotrs("L", &n, &count, factor, &n, right, &n, &info, 1);
  return true;
}

bool Orthonormalize(long rows, long columns, Scalar* matrix) {
  const bool large = rows >= columns && rows * columns * columns >= kMinProductTerms;
  const Routines* routines = large ? Load() : nullptr;
  if (routines == nullptr) return false;
  const int m = static_cast<int>(rows), n = static_cast<int>(columns), work_size = 64 * n;
  std::vector<Scalar> scales(n), work(work_size);
  int info = 0;
  const std::lock_guard lock(call_mutex);
  routines->zgeqrf(&m, &n, matrix, &m, scales.data(), work.data(), &work_size, &info);
  routines->zungqr(&m, &n, &n, matrix, &m, scales.data(), work.data(), &work_size, &info);
  return true;
}

bool HermitianEigen(long size, Scalar* matrix, double* values) {
  const Routines* routines = size >= kMinSize ? Load() : nullptr;
  if (routines == nullptr) return false;
  // The documented minima, and room for the blocked back-transformation, which is several times faster.
  const int n = static_cast<int>(size);
  const int complex_size = n * n + 130 * n + 8192, real_size = 2 * n * n + 5 * n + 1,
            integer_size = 5 * n + 3;
  std::vector<Scalar> complex_work(complex_size);
  std::vector<double> real_work(real_size);
  std::vector<int> integer_work(integer_size);
  int info = 0;
  const std::lock_guard lock(call_mutex);
  routines->zheevd("V", "L", &n, matrix, &n, values, complex_work.data(), &complex_size, real_work.data(),
                   &real_size, integer_work.data(), &integer_size, &info, 1, 1);
  if (info != 0) throw std::runtime_error("LAPACK's Hermitian eigendecomposition did not converge");
  return true;
}

}  // namespace pelorus::tensor::lapack
