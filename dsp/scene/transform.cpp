#include "dsp/scene/transform.h"

#include <fftw3.h>

#include "dsp/fftw_planner.h"

namespace pelorus {

Transform::Transform(Kind kind, std::size_t size)
    : samples(kind == kReal ? size : 0), bins(kind == kReal ? size / 2 + 1 : size) {
  auto* values = reinterpret_cast<fftwf_complex*>(bins.data());
  const auto count = static_cast<int>(size);
  const std::lock_guard lock(PlannerMutex());
  if (kind == kReal) {
    forward_ = fftwf_plan_dft_r2c_1d(count, samples.data(), values, FFTW_ESTIMATE);
    inverse_ = fftwf_plan_dft_c2r_1d(count, values, samples.data(), FFTW_ESTIMATE);
  } else {
    forward_ = fftwf_plan_dft_1d(count, values, values, FFTW_FORWARD, FFTW_ESTIMATE);
    inverse_ = fftwf_plan_dft_1d(count, values, values, FFTW_BACKWARD, FFTW_ESTIMATE);
  }
}

Transform::~Transform() {
  const std::lock_guard lock(PlannerMutex());
  fftwf_destroy_plan(forward_);
  fftwf_destroy_plan(inverse_);
}

void Transform::Forward() { fftwf_execute(forward_); }
void Transform::Inverse() { fftwf_execute(inverse_); }

}  // namespace pelorus
