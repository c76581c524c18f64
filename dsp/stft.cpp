#include "dsp/stft.h"

#include <fftw3.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <mutex>
#include <numbers>

#include "core/doa/simd/lanes.h"
#include "dsp/fftw_planner.h"
#include "dsp/ingest_kernels.h"

namespace pelorus {

// One plan, run on each channel in turn so that its input stays in the first-level cache. Estimated plans
// cost nothing to make and are the same in every run, which measured ones are not.
class Stft::Transform {
 public:
  Transform(int size, bool iq, int channels)
      : iq_(iq),
        bins_(iq ? size : size / 2 + 1),
        input_(1, LanesFor(size)),
        output_(channels, LanesFor(bins_)) {
    const std::lock_guard lock(PlannerMutex());
    plan_ =
        iq ? fftwf_plan_dft_1d(size, AsComplex(input_[0]), AsComplex(output_[0]), FFTW_FORWARD, FFTW_ESTIMATE)
           : fftwf_plan_dft_r2c_1d(size, input(), AsComplex(output_[0]), FFTW_ESTIMATE);
  }
  Transform(const Transform&) = delete;
  Transform& operator=(const Transform&) = delete;
  ~Transform() {
    const std::lock_guard lock(PlannerMutex());
    fftwf_destroy_plan(plan_);
  }

  float* input() { return reinterpret_cast<float*>(input_[0]); }

  void Run(int channel) {
    if (iq_) {
      fftwf_execute_dft(plan_, AsComplex(input_[0]), AsComplex(output_[channel]));
    } else {
      fftwf_execute_dft_r2c(plan_, input(), AsComplex(output_[channel]));
    }
  }

  [[nodiscard]] std::span<std::complex<float>> Output(int channel) {
    return {reinterpret_cast<std::complex<float>*>(output_[channel]), static_cast<std::size_t>(bins_)};
  }

 private:
  static int LanesFor(int complex_count) { return 2 * complex_count / kLanes + 1; }
  static fftwf_complex* AsComplex(Lane* lanes) { return reinterpret_cast<fftwf_complex*>(lanes); }

  bool iq_;
  int bins_;
  LaneTable input_;  // Lanes, for their alignment.
  LaneTable output_;
  fftwf_plan plan_;
};

Stft::Stft(Options options)
    : options_(std::move(options)),
      parts_(options_.iq ? 2 : 1),
      history_(options_.channels.size() * options_.fft_size * parts_),
      transform_(std::make_unique<Transform>(options_.fft_size, options_.iq,
                                             static_cast<int>(options_.channels.size()))) {
  const int size = options_.fft_size;
  const double gain = std::sqrt((options_.iq ? 1 : 2) * 8.0 / 3) / size;  // Hann's mean square is 3/8.
  for (int n = 0; n < size; ++n) {
    const double weight = gain * (0.5 - 0.5 * std::cos(2 * std::numbers::pi * n / size));
    window_.insert(window_.end(), parts_, static_cast<float>(weight));
  }
}

Stft::~Stft() = default;

std::size_t Stft::Push(std::span<const float> interleaved) {
  const std::size_t stride = static_cast<std::size_t>(options_.stream_channels) * parts_;
  const int wanted = filled_ < 0 ? -filled_ : options_.fft_size - filled_;
  const int count = static_cast<int>(std::min<std::size_t>(wanted, interleaved.size() / stride));
  for (std::size_t c = 0; filled_ >= 0 && c < options_.channels.size(); ++c) {
    const float* in = interleaved.data() + static_cast<std::size_t>(options_.channels[c]) * parts_;
    float* out = &history_[c * window_.size() + static_cast<std::size_t>(filled_) * parts_];
    if (options_.iq) {
      for (int n = 0; n < count; ++n, in += stride, out += 2) std::memcpy(out, in, 2 * sizeof(float));
    } else {
      for (int n = 0; n < count; ++n, in += stride) out[n] = *in;
    }
  }
  filled_ += count;
  ready_ = filled_ == options_.fft_size;
  if (ready_) TakeSnapshot();
  return count * stride;
}

void Stft::TakeSnapshot() {
  filled_ -= options_.hop;
  for (std::size_t c = 0; c < options_.channels.size(); ++c) {
    float* samples = &history_[c * window_.size()];
    MultiplyElements(samples, window_.data(), window_.size(), transform_->input());
    transform_->Run(static_cast<int>(c));
    if (filled_ > 0) {
      std::copy(samples + static_cast<std::size_t>(options_.hop) * parts_, samples + window_.size(), samples);
    }
  }
}

std::span<const std::complex<float>> Stft::Spectrum(int index) const { return transform_->Output(index); }
std::span<std::complex<float>> Stft::MutableSpectrum(int index) { return transform_->Output(index); }

}  // namespace pelorus
