// What the fuzz targets share. A parser may refuse its input with an InputError, and in no other way.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

#include "core/doa/input_error.h"
#include "proto/json_fields.h"
#include "proto/service/record_json.h"

namespace pelorus::fuzz {

void Run(std::string_view input);  // Each target defines it.

inline void Require(bool holds, const char* claim) {
  if (holds) return;
  std::fprintf(stderr, "Not true: %s\n", claim);
  std::abort();
}

// Whatever a user's text was in it, a line that we write is one line of valid JSON.
inline void RequireJsonLine(const std::string& line) {
  Require(line.find('\n') + 1 == line.size(), "a message is one line");
  try {
    const JsonDocument document(line, "our own line", "");
  } catch (const InputError& error) {
    Require(false, error.what());
  }
}

// False if `parse` refused its input.
template <typename Parse>
bool Accepts(Parse parse) {
  try {
    parse();
    return true;
  } catch (const InputError& error) {
    Require(!error.code().empty() && *error.what() != '\0', "a refusal has a code and a message");
    RequireJsonLine(ErrorLine(error.code(), error.what()));
    return false;
  }
}

}  // namespace pelorus::fuzz

// NOLINTNEXTLINE(misc-definitions-in-headers): each target is one file.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  pelorus::fuzz::Run({reinterpret_cast<const char*>(data), size});
  return 0;
}
