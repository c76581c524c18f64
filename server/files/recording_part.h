#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "server/files/recording.h"

namespace pelorus {

// So many sample frames of `whole`, or all that are left, from `first_frame` on. Its Read throws InputError
// (bad_file) if `whole` ends before that frame.
std::unique_ptr<Recording> PartOf(std::unique_ptr<Recording> whole, std::uint64_t first_frame,
                                  std::optional<std::uint64_t> frames);

}  // namespace pelorus
