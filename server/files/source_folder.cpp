#include "server/files/source_folder.h"

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <fstream>
#include <utility>
#include <vector>

#include "proto/formats/sigmf.h"
#include "proto/formats/wav_header.h"
#include "server/files/small_file.h"

namespace pelorus {
namespace {

namespace fs = std::filesystem;

constexpr char kIndexName[] = "sources.json";
constexpr std::string_view kStem = "source-";
constexpr std::size_t kFlushBytes = 1 << 16;

bool IsSourceFile(const fs::path& path) {
  const std::string stem = path.stem(), extension = path.extension();
  return stem.starts_with(kStem) && stem.size() > kStem.size() &&
         stem.find_first_not_of("0123456789", kStem.size()) == std::string::npos &&
         (extension == ".wav" || extension == ".sigmf-meta" || extension == ".sigmf-data");
}

// What a result would replace, or be mistaken for a part of.
std::vector<fs::path> FilesOfOurNames(const fs::path& folder) {
  std::vector<fs::path> files;
  for (const fs::path& file : fs::directory_iterator(folder)) {
    if (IsSourceFile(file) || file.filename() == kIndexName) files.push_back(file);
  }
  return files;
}

std::string ReadIndex(const fs::path& folder) {
  const std::string path = folder / kIndexName;
  return fs::is_regular_file(path) ? ReadTextFile(path, "bad_usage") : "";
}

// Sixteen bits stay sixteen bits, which every speech recogniser reads.
SampleFormat OutputFormat(const SampleFormat& input, bool sigmf) {
  return *FindSampleFormat(input.iq ? "cf32le" : input.bytes <= 2 && !sigmf ? "s16le" : "f32le");
}

}  // namespace

SourceFolder::SourceFolder(const std::string& path, const StreamConfig& stream,
                           const SampleFormat& input_format)
    : path_(path),
      stream_(stream),
      sigmf_(stream.iq || stream.sample_rate_hz != std::floor(stream.sample_rate_hz) ||
             stream.sample_rate_hz > kMostWavRateHz) {
  format_ = OutputFormat(input_format, sigmf_);
  header_bytes_ = std::ssize(Header(0));
  std::error_code error;
  fs::create_directories(path_, error);
  if (error)
    throw InputError("bad_usage",
                     "--out: cannot make the folder " + ShowPath(path) + ": " + error.message() + ".");
  const std::string index = ReadIndex(path_);
  for (const fs::path& file : FilesOfOurNames(path_)) {
    const std::string mark =
        IsSourceFile(file) ? R"("file": ")" + file.stem().string() + "." : R"("type": "sources")";
    if (index.find(mark) != std::string::npos) continue;
    throw InputError("bad_usage", "--out: " + ShowPath(file) +
                                      " is in the way, and belongs to no finished result. Remove it, or "
                                      "choose another folder.");
  }
}

std::string SourceFolder::FileName(std::uint64_t id) const {
  return std::string(kStem) + std::to_string(id) + (sigmf_ ? ".sigmf-meta" : ".wav");
}

fs::path SourceFolder::SamplesPath(std::uint64_t id) const {
  return (path_ / FileName(id)).replace_extension(sigmf_ ? ".sigmf-data" : ".wav");
}

std::string SourceFolder::Header(std::optional<std::int64_t> length) const {
  if (sigmf_) return "";
  return MakeWavHeader(format_, 1, static_cast<std::uint32_t>(stream_.sample_rate_hz),
                       length ? std::optional(*length * format_.BytesPerFrame(1)) : std::nullopt);
}

std::int64_t SourceFolder::OffsetOf(std::int64_t position) const {
  return header_bytes_ + position * static_cast<std::int64_t>(format_.BytesPerFrame(1));
}

void SourceFolder::RemoveEarlierResult() {
  if (std::exchange(cleared_, true)) return;
  for (const fs::path& file : FilesOfOurNames(path_)) fs::remove(file);
}

void SourceFolder::Write(std::uint64_t id, std::int64_t position, std::span<const float> samples) {
  // Until it is closed the header gives no length, so that a file that is cut short still plays.
  Pending& pending = pending_.try_emplace(id, Pending{0, Header(std::nullopt)}).first->second;
  if (pending.bytes.size() >= kFlushBytes ||
      pending.offset_bytes + std::ssize(pending.bytes) != OffsetOf(position)) {
    Flush(id);
    pending.offset_bytes = OffsetOf(position);
  }
  EncodeSamples(format_, samples, pending.bytes);
}

void SourceFolder::Flush(std::uint64_t id) {
  RemoveEarlierResult();
  Pending& pending = pending_[id];
  const fs::path path = SamplesPath(id);
  std::ofstream file(path, std::ios::binary | (fs::exists(path) ? std::ios::in : std::ios::out));
  file.seekp(pending.offset_bytes).write(pending.bytes.data(), std::ssize(pending.bytes));
  file.close();
  if (!file) throw std::system_error(errno, std::generic_category(), "Cannot write " + ShowPath(path));
  pending.bytes.clear();
}

void SourceFolder::Close(std::uint64_t id, std::int64_t length) {
  Flush(id);
  pending_[id] = {0, Header(length)};
  Flush(id);
  fs::resize_file(SamplesPath(id), OffsetOf(length));
  if (!sigmf_) return;
  SigmfMeta meta;
  meta.format = format_;
  meta.sample_rate_hz = stream_.sample_rate_hz;
  if (stream_.iq) meta.center_frequency_hz = stream_.center_frequency_hz;
  ReplaceFile(path_ / FileName(id), SigmfMetaToJson(meta));
}

void SourceFolder::WriteIndex(std::string_view json) {
  RemoveEarlierResult();
  ReplaceFile(path_ / kIndexName, json);
}

}  // namespace pelorus
