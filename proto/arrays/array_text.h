// Array files as people have them. Each function throws InputError (bad_array).
#pragma once

#include <cstddef>
#include <string_view>

#include "core/doa/stream_config.h"

namespace pelorus {

inline constexpr std::size_t kMaxArrayFileBytes = 1 << 20;

// Tells the kind from the contents: our JSON, an ODAS configuration, Acoular's XML or a table. `bytes` may
// be in any encoding that DecodeText reads. Nothing that the text refers to is ever opened.
Array ParseArrayText(std::string_view bytes);

// A table from a spreadsheet or an editor, one sensor a row, in UTF-8 with LF line ends.
Array ParseArrayTable(std::string_view text);

}  // namespace pelorus
