#pragma once

#include <complex>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

namespace pelorus {

// Multichannel STFT: X[k] = g sum_n w[n] x[n] exp(-2 pi j k n / N), with w a periodic Hann window. The gain g
// makes |X|^2, summed over the bins (the positive ones, for real samples), the signal's mean square.
// The snapshots are the same wherever the caller cuts the stream. One thread at a time.
class Stft {
 public:
  struct Options {
    int stream_channels = 1;
    std::vector<int> channels;  // Those to transform, in the order wanted.
    bool iq = false;
    int fft_size = 512;
    int hop = 128;
  };

  explicit Stft(Options options);
  ~Stft();

  // Reads whole sample frames until a snapshot is complete or the input runs out, and returns how many
  // floats it read. Never allocates.
  [[nodiscard]] std::size_t Push(std::span<const float> interleaved);

  // Whether the last Push completed a snapshot.
  [[nodiscard]] bool ready() const { return ready_; }

  // The snapshot of `channels[index]`, valid until the next Push. Real samples give bins 0 to N / 2; I/Q
  // samples give N bins, with bin -k at index N - k.
  [[nodiscard]] std::span<const std::complex<float>> Spectrum(int index) const;
  [[nodiscard]] std::span<std::complex<float>> MutableSpectrum(int index);

 private:
  class Transform;
  void TakeSnapshot();

  Options options_;
  int parts_;                   // Floats in one sample.
  std::vector<float> window_;   // One weight a float.
  std::vector<float> history_;  // [channel][float]
  int filled_ = 0;              // Samples in the history; negative while skipping, if hop > N.
  bool ready_ = false;
  std::unique_ptr<Transform> transform_;
};

}  // namespace pelorus
