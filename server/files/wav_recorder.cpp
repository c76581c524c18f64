#include "server/files/wav_recorder.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <filesystem>
#include <system_error>
#include <tuple>

#include "core/doa/input_error.h"
#include "proto/formats/wav_header.h"
#include "proto/text.h"
#include "server/files/input_file.h"

namespace pelorus {
namespace {

constexpr std::string_view kExtension = ".wav";

class RecordedSource final : public Recording {
 public:
  RecordedSource(std::unique_ptr<Recording> source, std::unique_ptr<WavRecorder> recorder)
      : source_(std::move(source)), recorder_(std::move(recorder)) {
    info_ = source_->info();
  }

  std::string_view Read() override {
    const std::string_view bytes = source_->Read();
    recorder_->Write(bytes);
    return bytes;
  }

 private:
  std::unique_ptr<Recording> source_;
  std::unique_ptr<WavRecorder> recorder_;
};

}  // namespace

void WavRecorder::CheckPath(const std::string& path) {
  const std::string subject = "\"record\" is " + ShowPath(path) + ", but ";
  if (!Lowercase(path).ends_with(kExtension))
    throw InputError("bad_setting", subject + "must be a name that ends in .wav.");
  if (access((std::filesystem::path(path).parent_path() / ".").c_str(), W_OK) != 0) {
    throw InputError("bad_setting", subject + "its folder cannot be written: " +
                                        std::generic_category().message(errno) + ". Choose another.");
  }
}

WavRecorder::WavRecorder(const std::string& path, const RecordingInfo& info) : info_(info), path_(path) {
  CheckPath(path);
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on a file's size is then an error, as a full disk is.
  for (int number = 2;; ++number) {
    descriptor_ = open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ >= 0) break;
    if (errno != EEXIST)
      throw std::system_error(errno, std::generic_category(), "Cannot record to " + ShowPath(path_));
    path_ = std::string(path).insert(path.size() - kExtension.size(), "-" + std::to_string(number));
  }
  description_ =
      "Recording to " + ShowPath(path_) + (path_ == path ? "." : ", since " + ShowPath(path) + " exists.");
}

WavRecorder::~WavRecorder() {
  close(descriptor_);
  if (data_bytes_ == 0) unlink(path_.c_str());
}

void WavRecorder::Write(std::string_view bytes) {
  const std::string header = Header(data_bytes_ + bytes.size());
  const std::uint64_t end = header.size() + data_bytes_;
  // The header comes second, so that it never announces more than there is.
  if (!WriteAt(end, bytes) || !WriteAt(0, header)) {
    const int error = errno;
    std::ignore = ftruncate(descriptor_, static_cast<off_t>(end));
    const std::uint64_t frames = data_bytes_ / info_.format.BytesPerFrame(info_.channels);
    throw std::system_error(error, std::generic_category(),
                            Format("The recording %s ends after %.1f s", ShowPath(path_).c_str(),
                                   static_cast<double>(frames) / info_.sample_rate_hz));
  }
  data_bytes_ += bytes.size();
}

std::string WavRecorder::Header(std::uint64_t data_bytes) const {
  return MakeGrowingWavHeader(info_.format, info_.channels, static_cast<std::uint32_t>(info_.sample_rate_hz),
                              data_bytes);
}

bool WavRecorder::WriteAt(std::uint64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count < 0) return false;
    bytes.remove_prefix(count);
    offset += count;
  }
  return true;
}

std::unique_ptr<Recording> Recorded(std::unique_ptr<Recording> source,
                                    std::unique_ptr<WavRecorder> recorder) {
  return std::make_unique<RecordedSource>(std::move(source), std::move(recorder));
}

}  // namespace pelorus
