#include "pelorus/tensors.h"

namespace pelorus::tensor::internal {

template <int kAlignBytes, bool kPlainMalloc>
bool BuildPelorusWithTheSameCompilerFlags() {
  return true;
}

template bool BuildPelorusWithTheSameCompilerFlags<EIGEN_DEFAULT_ALIGN_BYTES, EIGEN_MALLOC_ALREADY_ALIGNED>();

}  // namespace pelorus::tensor::internal
