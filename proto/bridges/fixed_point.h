#pragma once

#include <charconv>
#include <iterator>
#include <string>

namespace pelorus {

// As printf's %.Nf, whatever the locale.
inline std::string FixedPoint(double value, int decimals) {
  char text[400];  // The largest double has 309 digits.
  return {text, std::to_chars(text, std::end(text), value, std::chars_format::fixed, decimals).ptr};
}

}  // namespace pelorus
