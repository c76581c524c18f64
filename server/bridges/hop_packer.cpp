#include "server/bridges/hop_packer.h"

#include <samplerate.h>

#include <stdexcept>

#include "core/doa/input_error.h"
#include "proto/text.h"

namespace pelorus {
namespace {

constexpr long kPieceSamples = 4096;

void Check(int error) {
  if (error != 0) throw std::runtime_error(std::string("Resampling failed: ") + src_strerror(error));
}

}  // namespace

HopPacker::HopPacker(const Options& options) : options_(options), resampler_(nullptr, src_delete) {
  if (options.from_hz == options.to_hz) return;
  if (src_is_valid_ratio(options.to_hz / options.from_hz) == 0) {
    throw InputError("bad_setting", "The stream's " + FormatNumber(options.from_hz) +
                                        " Hz cannot be resampled to " + FormatNumber(options.to_hz) +
                                        " Hz. Set \"odas_rate\" to within a factor of 256 of it.");
  }
  int error = 0;
  resampler_.reset(src_new(SRC_SINC_MEDIUM_QUALITY, options.channels, &error));
  Check(error);
}

void HopPacker::Resample(std::span<const float> interleaved, bool last) {
  const auto channels = static_cast<std::size_t>(options_.channels);
  const float none = 0;  // The library does not flush from a null pointer.
  SRC_DATA data{};
  data.src_ratio = options_.to_hz / options_.from_hz;
  data.end_of_input = last;
  data.output_frames = kPieceSamples;
  do {
    const std::size_t filled = pending_.size();
    pending_.resize(filled + kPieceSamples * channels);
    data.data_in = interleaved.empty() ? &none : interleaved.data();
    data.input_frames = static_cast<long>(interleaved.size() / channels);
    data.data_out = pending_.data() + filled;
    Check(src_process(resampler_.get(), &data));
    pending_.resize(filled + data.output_frames_gen * channels);
    interleaved = interleaved.subspan(data.input_frames_used * channels);
  } while (!interleaved.empty() || data.output_frames_gen > 0);
}

std::vector<std::string> HopPacker::Push(std::span<const float> interleaved, bool last) {
  if (resampler_) {
    Resample(interleaved, last);
  } else {
    pending_.insert(pending_.end(), interleaved.begin(), interleaved.end());
  }
  const std::size_t hop_floats = static_cast<std::size_t>(options_.hop_samples) * options_.channels;
  std::vector<std::string> hops((pending_.size() + (last ? hop_floats - 1 : 0)) / hop_floats);
  const std::size_t used = hops.size() * hop_floats;
  if (last) pending_.resize(used);
  for (std::size_t i = 0; i < hops.size(); ++i)
    EncodeSamples(options_.format, std::span(pending_).subspan(i * hop_floats, hop_floats), hops[i]);
  pending_.erase(pending_.begin(), pending_.begin() + static_cast<std::ptrdiff_t>(used));
  return hops;
}

}  // namespace pelorus
