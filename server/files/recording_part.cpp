#include "server/files/recording_part.h"

#include <algorithm>
#include <limits>

#include "core/doa/input_error.h"
#include "proto/text.h"

namespace pelorus {
namespace {

class Part final : public Recording {
 public:
  Part(std::unique_ptr<Recording> whole, std::uint64_t first_frame, std::optional<std::uint64_t> frames)
      : whole_(std::move(whole)), first_frame_(first_frame) {
    info_ = whole_->info();
    frame_bytes_ = info_.format.BytesPerFrame(info_.channels);
    const std::uint64_t most_frames = std::numeric_limits<std::uint64_t>::max() / 2 / frame_bytes_;
    first_byte_ = std::min(first_frame, most_frames) * frame_bytes_;
    const std::uint64_t wanted = std::min(frames.value_or(most_frames), most_frames);
    end_byte_ = first_byte_ + wanted * frame_bytes_;
    if (info_.frames && *info_.frames > 0) {
      if (*info_.frames <= first_frame) RefuseStart(*info_.frames);
      frames = std::min(wanted, *info_.frames - first_frame);
    }
    info_.frames = frames;
  }

  std::string_view Read() override {
    while (position_ < end_byte_) {
      const std::string_view bytes = whole_->Read();
      for (const std::string& note : whole_->info().notes) info_.Note(note);
      if (bytes.empty() && position_ > 0 && position_ <= first_byte_) RefuseStart(position_ / frame_bytes_);
      if (bytes.empty()) break;
      const std::uint64_t from = position_;
      position_ += bytes.size();
      if (position_ > first_byte_)
        return bytes.substr(0, end_byte_ - from).substr(std::max(first_byte_, from) - from);
    }
    return {};
  }

 private:
  [[noreturn]] void RefuseStart(std::uint64_t length) const {
    throw InputError("bad_file", Format("It is %.6g s long, so it has no part from %.6g s on.",
                                        static_cast<double>(length) / info_.sample_rate_hz,
                                        static_cast<double>(first_frame_) / info_.sample_rate_hz));
  }

  std::unique_ptr<Recording> whole_;
  std::uint64_t first_frame_;
  std::uint64_t frame_bytes_ = 0;
  std::uint64_t first_byte_ = 0;
  std::uint64_t end_byte_ = 0;
  std::uint64_t position_ = 0;  // Bytes of `whole_` read.
};

}  // namespace

std::unique_ptr<Recording> PartOf(std::unique_ptr<Recording> whole, std::uint64_t first_frame,
                                  std::optional<std::uint64_t> frames) {
  return std::make_unique<Part>(std::move(whole), first_frame, frames);
}

}  // namespace pelorus
