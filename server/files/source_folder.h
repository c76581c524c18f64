#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/doa/stream_config.h"
#include "proto/formats/samples.h"

namespace pelorus {

// The folder that `separate` fills: a file of samples for each source, and sources.json. A failure to write
// throws std::system_error.
class SourceFolder {
 public:
  // Makes the folder, and changes nothing in it yet. Throws InputError if `path` is a file, or has files of
  // our names that are not an earlier result's.
  SourceFolder(const std::string& path, const StreamConfig& stream, const SampleFormat& input_format);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::string FileName(std::uint64_t id) const;

  // Each source's parts come in order. What none of them covers is silence.
  void Write(std::uint64_t id, std::int64_t position, std::span<const float> samples);

  // Completes a source's file, with so many samples.
  void Close(std::uint64_t id, std::int64_t length);

  // Comes last.
  void WriteIndex(std::string_view json);

 private:
  // Files are open only while they are written to, since a long recording may have had hundreds of sources.
  struct Pending {
    std::int64_t offset_bytes = 0;
    std::string bytes;
  };

  void RemoveEarlierResult();
  void Flush(std::uint64_t id);
  [[nodiscard]] std::string Header(std::optional<std::int64_t> length) const;
  [[nodiscard]] std::filesystem::path SamplesPath(std::uint64_t id) const;
  [[nodiscard]] std::int64_t OffsetOf(std::int64_t position) const;

  std::filesystem::path path_;
  const StreamConfig& stream_;
  SampleFormat format_;
  bool sigmf_;
  std::int64_t header_bytes_;
  bool cleared_ = false;
  std::map<std::uint64_t, Pending> pending_;
};

}  // namespace pelorus
