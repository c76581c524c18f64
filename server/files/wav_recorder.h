#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "server/files/recording.h"

namespace pelorus {

// Keeps samples in a WAV file that is complete after each write, and becomes RF64 at 2 GiB.
class WavRecorder {
 public:
  // Throws InputError unless `path` names a WAV file in a folder that can be written.
  static void CheckPath(const std::string& path);

  // Makes a new file: if take.wav exists then take-2.wav, and so on. Throws as CheckPath does, or
  // std::system_error.
  WavRecorder(const std::string& path, const RecordingInfo& info);
  WavRecorder(const WavRecorder&) = delete;
  WavRecorder& operator=(const WavRecorder&) = delete;
  ~WavRecorder();  // Removes a file that has no samples.

  // Where the samples go, as a sentence.
  [[nodiscard]] const std::string& description() const { return description_; }

  // Whole sample frames. Throws std::system_error, and leaves the file as it was.
  void Write(std::string_view bytes);

 private:
  [[nodiscard]] std::string Header(std::uint64_t data_bytes) const;
  [[nodiscard]] bool WriteAt(std::uint64_t offset, std::string_view bytes) const;

  const RecordingInfo info_;
  std::string path_;
  std::string description_;
  int descriptor_ = -1;
  std::uint64_t data_bytes_ = 0;
};

// Passes on what `source` reads, which must be whole frames, once `recorder` has it.
std::unique_ptr<Recording> Recorded(std::unique_ptr<Recording> source, std::unique_ptr<WavRecorder> recorder);

}  // namespace pelorus
