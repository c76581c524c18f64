// Unscaled Fourier transforms that own their buffers.
#pragma once

#include <complex>
#include <span>
#include <vector>

struct fftwf_plan_s;

namespace pelorus {

class Transform {
 public:
  // A complex transform works in place, on `bins`. A real one goes between `samples` and size / 2 + 1 bins.
  enum Kind { kComplex, kReal };

  Transform(Kind kind, std::size_t size);
  Transform(const Transform&) = delete;
  Transform& operator=(const Transform&) = delete;
  ~Transform();

  void Forward();
  void Inverse();  // Overwrites the bins.

  std::vector<float> samples;
  std::vector<std::complex<float>> bins;

 private:
  fftwf_plan_s* forward_;
  fftwf_plan_s* inverse_;
};

// sum += a b, without the checks for infinities that keep std::complex from using vectors.
inline void AddProducts(std::span<const std::complex<float>> a, const std::complex<float>* b,
                        std::complex<float>* sum) {
  const auto* x = reinterpret_cast<const float*>(a.data());
  const auto* y = reinterpret_cast<const float*>(b);
  auto* out = reinterpret_cast<float*>(sum);
  for (std::size_t i = 0; i < 2 * a.size(); i += 2) {
    const float real = x[i] * y[i] - x[i + 1] * y[i + 1], imag = x[i] * y[i + 1] + x[i + 1] * y[i];
    out[i] += real;
    out[i + 1] += imag;
  }
}

}  // namespace pelorus
