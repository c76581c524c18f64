#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace pelorus {

struct TarEntry {
  std::string name;
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
};

// Needs the first 262 bytes to say yes.
bool StartsLikeTar(std::string_view start);

// The regular files of a ustar, pax or GNU archive. `read` returns up to `size` bytes from `offset`. Throws
// InputError (bad_file).
std::vector<TarEntry> ListTar(const std::function<std::string(std::uint64_t offset, std::size_t size)>& read,
                              std::uint64_t archive_bytes);

}  // namespace pelorus
