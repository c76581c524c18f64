// Pieces of the warnings' messages.
#pragma once

#include <cstdio>
#include <string>
#include <vector>

namespace pelorus {

// To so many significant digits.
inline std::string Rounded(double value, int digits) {
  char text[32];
  std::snprintf(text, sizeof text, "%.*g", digits, value);
  return text;
}

// "1, 2, 3"
inline std::string Listed(const std::vector<int>& numbers) {
  std::string text;
  for (const int number : numbers) text += (text.empty() ? "" : ", ") + std::to_string(number);
  return text;
}

// "channel 1" or "channels 1, 2"
inline std::string NameChannels(const std::vector<int>& channels) {
  return (channels.size() == 1 ? "channel " : "channels ") + Listed(channels);
}

}  // namespace pelorus
