#include "proto/formats/tar.h"

#include <charconv>
#include <optional>

#include "core/doa/input_error.h"
#include "proto/text.h"

namespace pelorus {
namespace {

constexpr std::size_t kBlockBytes = 512;
constexpr std::size_t kLongestExtension = 1 << 16;
constexpr std::size_t kMostBlocks = 100000;

[[noreturn]] void Damaged() {
  throw InputError("bad_file", "The archive is damaged or cut short. Copy it again.");
}

std::string_view UpToZero(std::string_view field) { return field.substr(0, field.find('\0')); }

std::uint64_t ParseSize(std::string_view digits, int base) {
  digits = Trim(digits);
  std::uint64_t size = 0;
  if (std::from_chars(digits.data(), digits.data() + digits.size(), size, base).ec != std::errc()) Damaged();
  return size;
}

// Octal, or binary where GNU tar has set the top bit for a file past 8 GiB.
std::uint64_t SizeField(std::string_view field) {
  if (!(field[0] & 0x80)) return ParseSize(UpToZero(field), 8);
  std::uint64_t size = 0;
  for (const char byte : field.substr(4)) size = size << 8 | static_cast<unsigned char>(byte);
  return size;
}

// Records are "LENGTH KEY=VALUE\n".
std::optional<std::string_view> PaxValue(std::string_view records, std::string_view key) {
  for (std::string_view record : Split(records, '\n')) {
    record.remove_prefix(record.find(' ') + 1);
    if (record.starts_with(key) && record.substr(key.size()).starts_with('='))
      return record.substr(key.size() + 1);
  }
  return std::nullopt;
}

}  // namespace

bool StartsLikeTar(std::string_view start) { return start.size() >= 262 && start.substr(257, 5) == "ustar"; }

std::vector<TarEntry> ListTar(const std::function<std::string(std::uint64_t, std::size_t)>& read,
                              std::uint64_t archive_bytes) {
  std::vector<TarEntry> entries;
  std::string pax, long_name;  // These describe the entry that follows them.
  for (std::uint64_t at = 0, blocks = 0; at < archive_bytes; ++blocks) {
    const std::string block = read(at, kBlockBytes);
    if (block.find_first_not_of('\0') == std::string::npos) break;
    if (blocks == kMostBlocks)
      throw InputError("bad_file", "The archive has over 100000 entries. Unpack it.");
    if (block.size() < kBlockBytes || !StartsLikeTar(block)) Damaged();
    const std::string_view header = block;
    const char type = header[156];
    const bool extension = type == 'x' || type == 'L';
    const std::optional<std::string_view> pax_size = extension ? std::nullopt : PaxValue(pax, "size");
    const std::uint64_t size = pax_size ? ParseSize(*pax_size, 10) : SizeField(header.substr(124, 12));
    at += kBlockBytes;
    if (at > archive_bytes || size > archive_bytes - at || (extension && size > kLongestExtension)) Damaged();
    if (extension) {
      (type == 'x' ? pax : long_name) = UpToZero(read(at, size));
    } else {
      const std::string prefix(header[262] == '\0' ? UpToZero(header.substr(345, 155)) : "");
      if (long_name.empty())
        long_name = (prefix.empty() ? "" : prefix + "/").append(UpToZero(header.substr(0, 100)));
      if (type == '0' || type == '\0')
        entries.push_back({std::string(PaxValue(pax, "path").value_or(long_name)), at, size});
      pax.clear();
      long_name.clear();
    }
    at += (size + kBlockBytes - 1) / kBlockBytes * kBlockBytes;
  }
  return entries;
}

}  // namespace pelorus
