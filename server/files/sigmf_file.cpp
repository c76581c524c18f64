#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <numeric>

#include "proto/formats/sigmf.h"
#include "proto/formats/tar.h"
#include "proto/text.h"
#include "server/files/recording_kinds.h"
#include "server/files/small_file.h"

namespace pelorus {
namespace {

constexpr char kCode[] = "bad_file";
constexpr std::string_view kMeta = ".sigmf-meta", kData = ".sigmf-data", kCollection = ".sigmf-collection";
constexpr std::size_t kMaxMetadataBytes = 64 << 20;

// A file of a folder or of an archive.
struct Member {
  std::shared_ptr<InputFile> file;
  ByteRange range;
};
using OpenMember = std::function<Member(const std::string& name)>;

// One recording: all the channels, or in a collection some of them.
struct Part {
  SigmfMeta meta;
  Member data;
  std::vector<ByteRange> ranges;  // What is still to be read, the next one last.

  [[nodiscard]] std::size_t FrameBytes() const { return meta.format.BytesPerFrame(meta.channels); }
  [[nodiscard]] std::uint64_t Bytes() const {
    return std::accumulate(ranges.begin(), ranges.end(), std::uint64_t{0},
                           [](std::uint64_t sum, const ByteRange& range) { return sum + range.size; });
  }
  void Read(std::span<char> buffer) {
    while (!buffer.empty()) {
      ByteRange& range = ranges.back();
      const std::size_t count = std::min<std::uint64_t>(range.size, buffer.size());
      if (data.file->ReadAt(data.range.offset + range.offset, buffer.first(count)) != count) {
        throw InputError(kCode, "The SigMF data file became shorter while it was read.");
      }
      buffer = buffer.subspan(count);
      range = {range.offset + count, range.size - count};
      if (range.size == 0) ranges.pop_back();
    }
  }
};

class SigmfRecording final : public Recording {
 public:
  SigmfRecording(std::vector<Part> parts, const std::vector<Vec3>& elements) : parts_(std::move(parts)) {
    const SigmfMeta& first = parts_[0].meta;
    info_.format = first.format;
    info_.sample_rate_hz = first.sample_rate_hz.value_or(0);
    info_.center_frequency_hz = first.center_frequency_hz;
    info_.frames = frames_left_ = parts_[0].Bytes() / parts_[0].FrameBytes();
    std::vector<Vec3> sensors;
    for (const Part& part : parts_) Describe(part, elements, sensors);
    if (std::ssize(sensors) == info_.channels) info_.array = Array{sensors, {}, {}, {}};
    const auto& offsets = info_.phase_offsets_deg;
    if (std::count(offsets.begin(), offsets.end(), offsets[0]) == info_.channels)
      info_.phase_offsets_deg.clear();
  }

  std::string_view Read() override {
    const std::size_t frame_bytes = info_.format.BytesPerFrame(info_.channels);
    const std::size_t frames = std::min<std::uint64_t>(frames_left_, kBlockBytes / frame_bytes + 1);
    frames_left_ -= frames;
    block_.resize(frames * frame_bytes);
    if (parts_.size() == 1) {
      parts_[0].Read(block_);
      return block_;
    }
    std::size_t column = 0;
    for (Part& part : parts_) {
      const std::size_t width = part.FrameBytes();
      part_block_.resize(frames * width);
      part.Read(part_block_);
      for (std::size_t i = 0; i < frames; ++i)
        std::memcpy(&block_[i * frame_bytes + column], &part_block_[i * width], width);
      column += width;
    }
    return block_;
  }

 private:
  void Describe(const Part& part, const std::vector<Vec3>& elements, std::vector<Vec3>& sensors) {
    const SigmfMeta &meta = part.meta, &first = parts_[0].meta;
    if (meta.format != first.format || meta.sample_rate_hz != first.sample_rate_hz ||
        meta.center_frequency_hz != first.center_frequency_hz) {
      throw InputError(kCode,
                       "The collection's recordings differ in datatype, sample rate or frequency, so they "
                       "are not the channels of one array. Name one .sigmf-meta.");
    }
    // Recordings that do not say which elements they hold are taken in the collection's order.
    const int element = parts_.back().meta.first_element > 0 ? meta.first_element : info_.channels;
    sensors.insert(sensors.end(), meta.sensors.begin(), meta.sensors.end());
    if (meta.sensors.empty() && element + meta.channels <= std::ssize(elements)) {
      sensors.insert(sensors.end(), elements.begin() + element, elements.begin() + element + meta.channels);
    }
    info_.channels += meta.channels;
    info_.phase_offsets_deg.resize(info_.channels, meta.phase_offset_deg);
    std::vector<std::string> notes = meta.notes;
    if (part.Bytes() % part.FrameBytes() != 0) {
      notes.emplace_back(
          "The data ends in the middle of a sample. Check core:datatype and core:num_channels.");
    }
    if (const std::uint64_t frames = part.Bytes() / part.FrameBytes(); frames != frames_left_) {
      notes.emplace_back("The collection's recordings differ in length. The shortest sets the end.");
      info_.frames = frames_left_ = std::min(frames, frames_left_);
    }
    for (const std::string& note : notes) {
      if (!std::count(info_.notes.begin(), info_.notes.end(), note)) info_.notes.push_back(note);
    }
  }

  std::vector<Part> parts_;
  std::uint64_t frames_left_ = 0;
  std::string block_, part_block_;
};

std::string ReadText(const Member& member) {
  if (member.range.size > kMaxMetadataBytes)
    throw InputError(kCode, "The SigMF metadata is past the limit of 64 MiB.");
  return DecodeText(member.file->ReadAt(member.range.offset, member.range.size), kCode);
}

std::string FolderOf(const std::string& name) { return name.substr(0, name.rfind('/') + 1); }

Part OpenPart(const std::string& name, const OpenMember& open) {
  return NamingFile(name, [&] {
    Part part{.meta = ParseSigmfMeta(ReadText(open(name))), .data = {}, .ranges = {}};
    part.data = open(part.meta.dataset.empty() ? name.substr(0, name.size() - kMeta.size()).append(kData)
                                               : FolderOf(name) + part.meta.dataset);
    part.ranges = part.meta.SampleRanges(part.data.range.size);
    std::reverse(part.ranges.begin(), part.ranges.end());
    return part;
  });
}

std::unique_ptr<Recording> Open(const std::string& name, const OpenMember& open) {
  std::vector<Part> parts;
  SigmfCollection collection;
  if (Lowercase(name).ends_with(kCollection)) {
    collection = ParseSigmfCollection(ReadText(open(name)));
    for (const std::string& base : collection.recordings)
      parts.push_back(OpenPart((FolderOf(name) + base).append(kMeta), open));
    std::stable_sort(parts.begin(), parts.end(), [](const Part& a, const Part& b) {
      return a.meta.first_element < b.meta.first_element;
    });
  } else {
    parts.push_back(OpenPart(name, open));
  }
  return std::make_unique<SigmfRecording>(std::move(parts), collection.elements);
}

bool Exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

std::string BaseName(const std::string& name) { return name.substr(FolderOf(name).size()); }

}  // namespace

std::string FindSigmfMetadata(const std::string& path) {
  const std::string lower = Lowercase(path);
  if (lower.ends_with(kMeta) || lower.ends_with(kCollection)) return path;
  const bool data = lower.ends_with(kData);
  // A shell completes the name only as far as "x.sigmf-".
  const std::size_t base = data || lower.ends_with(".sigmf-") ? path.rfind('.') : path.size();
  const std::string metadata = path.substr(0, base).append(kMeta);
  return Exists(metadata) && (data || !Exists(path)) ? metadata : "";
}

std::unique_ptr<Recording> OpenSigmf(const std::string& metadata_path) {
  return Open(metadata_path, [](const std::string& path) {
    auto file = std::make_shared<InputFile>(path, kCode);
    file->Spool();
    return Member{file, {0, *file->size()}};
  });
}

std::unique_ptr<Recording> OpenSigmfArchive(const std::shared_ptr<InputFile>& file) {
  const std::vector<TarEntry> entries = ListTar(
      [&](std::uint64_t offset, std::size_t size) { return file->ReadAt(offset, size); }, *file->size());
  std::vector<std::string> collections, recordings;
  for (const TarEntry& entry : entries) {
    if (BaseName(entry.name).starts_with("._")) continue;  // What macOS adds.
    if (entry.name.ends_with(kCollection)) collections.push_back(entry.name);
    if (entry.name.ends_with(kMeta)) recordings.push_back(entry.name);
  }
  if (collections.size() != 1 && recordings.size() != 1) {
    throw InputError(
        kCode, "The archive holds " + std::to_string(recordings.size()) +
                   " SigMF recordings, and no one collection of them. Unpack it with tar -xf, and name one.");
  }
  return Open(collections.size() == 1 ? collections[0] : recordings[0], [&](const std::string& name) {
    // A collection's recordings may each have a folder of their own.
    auto found =
        std::find_if(entries.begin(), entries.end(), [&](auto& entry) { return entry.name == name; });
    if (found == entries.end()) {
      found = std::find_if(entries.begin(), entries.end(),
                           [&](auto& entry) { return BaseName(entry.name) == BaseName(name); });
    }
    if (found == entries.end()) throw InputError(kCode, "The archive has no " + ShowPath(name) + ".");
    return Member{file, {found->offset, found->size}};
  });
}

}  // namespace pelorus
