#include <array>

#include "proto/bridges/heimdall.h"
#include "tests/fuzz/fuzzer.h"

namespace pelorus::fuzz {

void Run(std::string_view input) {
  if (input.size() < kHeimdallHeaderBytes) return;
  const std::string_view rest = input.substr(kHeimdallHeaderBytes);
  HeimdallHeader header;
  if (!Accepts([&] { header = ParseHeimdallHeader(input, rest.size()); }) || !header.usable) return;
  const std::string payload(rest.substr(0, header.payload_bytes));  // A copy, so that an overrun shows.
  std::array<float, 100> room;
  std::size_t floats = 0;
  while (const std::size_t count =
             InterleaveHeimdall(header, payload, floats / (2 * header.channels), room).size()) {
    floats += count;
  }
  Require(floats * sizeof(float) == payload.size(), "every sample comes out once");
}

}  // namespace pelorus::fuzz
