#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "proto/formats/samples.h"

struct SRC_STATE_tag;

namespace pelorus {

// Resamples interleaved sound, and cuts it into encoded hops of one length.
class HopPacker {
 public:
  struct Options {
    double from_hz = 0;
    double to_hz = 0;
    int channels = 0;
    int hop_samples = 0;
    SampleFormat format;
  };

  // Throws InputError if the rates are too far apart.
  explicit HopPacker(const Options& options);

  // The hops that these samples complete. The `last` ones are padded with silence to complete theirs.
  [[nodiscard]] std::vector<std::string> Push(std::span<const float> interleaved, bool last);

 private:
  void Resample(std::span<const float> interleaved, bool last);

  Options options_;
  std::unique_ptr<SRC_STATE_tag, SRC_STATE_tag* (*)(SRC_STATE_tag*)> resampler_;  // Null at equal rates.
  std::vector<float> pending_;
};

}  // namespace pelorus
