// Files that are read or written whole: arrays, calibrations, settings.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace pelorus {

// The file's text as UTF-8, whatever its encoding. Throws InputError with `code` if it cannot be read, is
// not text, or is larger than `max_bytes`.
std::string ReadTextFile(const std::string& path, const std::string& code, std::size_t max_bytes = 16 << 20);

// Replaces the file in one step, so that a failure leaves the old one. Throws std::runtime_error.
void ReplaceFile(const std::string& path, std::string_view contents);

}  // namespace pelorus
