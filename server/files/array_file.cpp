#include "server/files/array_file.h"

#include <unistd.h>

#include "proto/arrays/array_text.h"
#include "proto/arrays/presets.h"
#include "proto/text.h"
#include "server/files/small_file.h"

namespace pelorus {

Array LoadArray(const std::string& name_or_path) {
  const std::string_view text = Trim(name_or_path);
  if (std::optional<Array> array = FindNamedArray(text)) return *array;
  if (name_or_path != "-" && access(name_or_path.c_str(), F_OK) != 0) {
    if (text.starts_with('{') || text.starts_with('[')) return ParseArrayText(text);
    if (text.find_first_of("/.") == std::string_view::npos) return NamedArray(text);
  }
  return NamingFile(name_or_path, [&] {
    return ParseArrayText(ReadTextFile(name_or_path, "bad_array", kMaxArrayFileBytes));
  });
}

}  // namespace pelorus
