#include <sndfile.h>

#include <algorithm>

#include "core/doa/input_error.h"
#include "server/files/recording_kinds.h"

namespace pelorus {
namespace {

class SoundFile final : public Recording {
 public:
  explicit SoundFile(std::shared_ptr<InputFile> file) : file_(std::move(file)) {}

  // False if the kind is unknown.
  bool Open() {
    SF_VIRTUAL_IO io{Length, Seek, ReadBytes, nullptr, Tell};
    SF_INFO header{};
    sound_.reset(sf_open_virtual(&io, SFM_READ, &header, this));
    if (!sound_ && sf_error(nullptr) == SF_ERR_UNRECOGNISED_FORMAT) return false;
    if (!sound_)
      throw InputError("bad_file", std::string("The sound file cannot be read: ") + sf_strerror(nullptr));
    const int coding = header.format & SF_FORMAT_SUBMASK;
    info_.format =
        coding == SF_FORMAT_PCM_16 ? SampleFormat{Encoding::kSigned, 2} : SampleFormat{Encoding::kFloat, 4};
    info_.channels = header.channels;
    info_.sample_rate_hz = header.samplerate;
    if (header.frames != SF_COUNT_MAX) info_.frames = header.frames;
    if (coding == SF_FORMAT_VORBIS || coding == SF_FORMAT_OPUS ||
        (header.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_MPEG) {
      info_.notes.emplace_back("Lossy compression disturbs the phases between channels. Prefer WAV or FLAC.");
    }
    block_frames_ = std::max<sf_count_t>(1, kBlockBytes / info_.format.BytesPerFrame(info_.channels));
    return true;
  }

  std::string_view Read() override {
    const bool whole = info_.format.encoding == Encoding::kSigned;
    whole ? shorts_.resize(block_frames_ * info_.channels) : floats_.resize(block_frames_ * info_.channels);
    const sf_count_t frames = whole ? sf_readf_short(sound_.get(), shorts_.data(), block_frames_)
                                    : sf_readf_float(sound_.get(), floats_.data(), block_frames_);
    frames_read_ += frames;
    // The samples before the damage are delivered first.
    damaged_ = damaged_ || sf_error(sound_.get()) != SF_ERR_NO_ERROR;
    if (frames == 0 && (damaged_ || (frames_read_ < info_.frames.value_or(0) && info_.notes.empty()))) {
      throw InputError("bad_file", "The sound file is damaged or cut short after " +
                                       std::to_string(frames_read_) + " samples. Copy it again.");
    }
    return {
        whole ? reinterpret_cast<const char*>(shorts_.data()) : reinterpret_cast<const char*>(floats_.data()),
        frames * info_.format.BytesPerFrame(info_.channels)};
  }

 private:
  static SoundFile& Self(void* self) { return *static_cast<SoundFile*>(self); }
  static sf_count_t Length(void* self) { return static_cast<sf_count_t>(*Self(self).file_->size()); }
  static sf_count_t Tell(void* self) { return Self(self).position_; }
  static sf_count_t Seek(sf_count_t offset, int whence, void* self) {
    const sf_count_t base = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? Tell(self) : Length(self);
    return offset < -base || offset > SF_COUNT_MAX - base ? -1 : Self(self).position_ = base + offset;
  }
  static sf_count_t ReadBytes(void* buffer, sf_count_t count, void* self) {
    try {
      const std::span bytes(static_cast<char*>(buffer), static_cast<std::size_t>(count));
      const auto done = static_cast<sf_count_t>(Self(self).file_->ReadAt(Tell(self), bytes));
      Self(self).position_ += done;
      return done;
    } catch (const std::exception&) {  // It must not unwind through C.
      Self(self).damaged_ = true;
      return 0;
    }
  }

  std::shared_ptr<InputFile> file_;
  sf_count_t position_ = 0;
  std::unique_ptr<SNDFILE, int (*)(SNDFILE*)> sound_{nullptr, sf_close};
  sf_count_t block_frames_ = 0;
  std::uint64_t frames_read_ = 0;
  bool damaged_ = false;
  std::vector<short> shorts_;
  std::vector<float> floats_;
};

}  // namespace

std::unique_ptr<Recording> OpenSoundFile(const std::shared_ptr<InputFile>& file) {
  auto sound = std::make_unique<SoundFile>(file);
  return sound->Open() ? std::move(sound) : nullptr;
}

}  // namespace pelorus
