#include "proto/text.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdarg>
#include <cstdio>
#include <numeric>

#include "core/doa/input_error.h"

namespace pelorus {
namespace {

using namespace std::string_view_literals;

// The length of the well-formed UTF-8 character that opens `text`, or 0.
std::size_t CharacterLength(std::string_view text) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  const unsigned lead = byte(0);
  if (lead < 0x80) return 1;
  const std::size_t length = lead < 0xC2 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : lead < 0xF5 ? 4 : 0;
  if (length == 0 || text.size() < length) return 0;
  // The second byte's range rules out overlong forms, surrogates and values past U+10FFFF.
  const unsigned low = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
  const unsigned high = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
  if (byte(1) < low || byte(1) > high) return 0;
  for (std::size_t i = 2; i < length; ++i) {
    if ((byte(i) & 0xC0) != 0x80) return 0;
  }
  return length;
}

bool IsUtf8(std::string_view text) {
  while (!text.empty()) {
    const std::size_t length = CharacterLength(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

// Insertions, deletions, replacements and swaps of neighbours.
std::size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> before(b.size() + 1), previous(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), std::size_t{0});
  for (std::size_t i = 1; i <= a.size(); ++i) {
    before.swap(previous);
    previous.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], before[j - 2] + 1);
      }
    }
  }
  return row.back();
}

std::optional<std::string> ConvertToUtf8(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (converter == reinterpret_cast<iconv_t>(-1)) return std::nullopt;
  std::string input(bytes), output(3 * bytes.size(), '\0');
  char *in = input.data(), *out = output.data();
  std::size_t in_left = input.size(), out_left = output.size();
  const bool failed = iconv(converter, &in, &in_left, &out, &out_left) == static_cast<std::size_t>(-1);
  iconv_close(converter);
  if (failed) return std::nullopt;
  output.resize(output.size() - out_left);
  return output;
}

// Null for an encoding of single bytes. Without a mark, the zeros in ASCII characters give the order away.
const char* WideEncoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  std::array<std::size_t, 4> zeros{};
  for (std::size_t i = 0; i < bytes.size(); ++i) zeros[i % 4] += bytes[i] == '\0';
  const auto mostly_zero = [&](int i) { return zeros[i] * 8 > bytes.size(); };
  if (mostly_zero(1) && mostly_zero(2)) return mostly_zero(3) ? "UTF-32LE" : "UTF-32BE";
  if (mostly_zero(1)) return "UTF-16LE";
  return mostly_zero(0) ? "UTF-16BE" : nullptr;
}

}  // namespace

void AppendJsonString(std::string_view text, std::string& out) {
  out += '"';
  while (!text.empty()) {
    const std::size_t length = CharacterLength(text);
    const std::string_view character = text.substr(0, std::max<std::size_t>(length, 1));
    const auto last = static_cast<unsigned char>(character.back());
    const bool control = length == 1 ? last < 0x20 || last == 0x7F : character[0] == '\xC2' && last < 0xA0;
    if (length == 0) {
      out += "\xEF\xBF\xBD";  // The replacement character.
    } else if (control) {
      std::array<char, 7> escape{};
      std::snprintf(escape.data(), escape.size(), "\\u%04x", last);
      out += escape.data();
    } else {
      if (character == "\"" || character == "\\") out += '\\';
      out += character;
    }
    text.remove_prefix(character.size());
  }
  out += '"';
}

std::string Quote(std::string_view text, std::size_t max_bytes) {
  std::size_t kept = std::min(text.size(), max_bytes);
  while (kept > 0 && kept < text.size() && (text[kept] & 0xC0) == 0x80) --kept;
  std::string quoted;
  AppendJsonString(text.substr(0, kept), quoted);
  if (kept < text.size()) quoted.insert(quoted.size() - 1, "...");
  return quoted;
}

std::string DidYouMean(std::string_view word, const std::vector<std::string_view>& choices) {
  constexpr std::size_t kLongestWord = 64;
  if (word.empty() || word.size() > kLongestWord) return "";
  const std::string typed = Lowercase(word);
  const std::size_t allowed = std::max<std::size_t>(1, typed.size() / 3);
  std::string_view best;
  std::size_t best_distance = allowed + 1;
  for (const std::string_view choice : choices) {
    const std::string known = Lowercase(choice);
    std::size_t distance = EditDistance(typed, known);
    // "rate" for "sample_rate", or "window_s" for "window".
    const bool part = known.find(typed) != std::string::npos || typed.find(known) != std::string::npos;
    if (part && std::min(typed.size(), known.size()) >= 3) distance = std::min(distance, allowed);
    if (distance < best_distance) {
      best = choice;
      best_distance = distance;
    }
  }
  return best.empty() ? "" : " Did you mean " + Quote(best) + "?";
}

std::string Join(const std::vector<std::string_view>& words, std::string_view separator) {
  std::string text;
  for (std::size_t i = 0; i < words.size(); ++i) text.append(i ? separator : "").append(words[i]);
  return text;
}

std::vector<std::string_view> Split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end; (end = text.find(separator)) != std::string_view::npos; text.remove_prefix(end + 1)) {
    parts.push_back(text.substr(0, end));
  }
  parts.push_back(text);
  return parts;
}

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n\f\v";
  const std::size_t first = text.find_first_not_of(kSpace);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kSpace) - first + 1);
}

std::string Lowercase(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::optional<double> ParseNumber(std::string_view text) {
  text = Trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  if (text.empty()) return std::nullopt;
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::optional<double> ParseHertz(std::string_view text) {
  text = Trim(text);
  if (Lowercase(text).ends_with("hz")) text.remove_suffix(2);
  const char suffix = text.empty() ? ' ' : text.back();
  const double scale = suffix == 'k' || suffix == 'K' ? 1e3 : suffix == 'M' ? 1e6 : suffix == 'G' ? 1e9 : 1;
  if (scale != 1) text.remove_suffix(1);
  const std::optional<double> value = ParseNumber(text);
  if (!value || !std::isfinite(*value * scale)) return std::nullopt;
  // Through text, so that 433.92M is exactly 433920000.
  return scale == 1 ? value : ParseNumber(FormatNumber(*value * scale));
}

std::string Format(const char* format, ...) {
  std::va_list values, again;
  va_start(values, format);
  va_copy(again, values);
  std::string text(std::max(std::vsnprintf(nullptr, 0, format, values), 0), '\0');
  std::vsnprintf(text.data(), text.size() + 1, format, again);
  va_end(again);
  va_end(values);
  return text;
}

std::string FormatNumber(double value) {
  std::array<char, 32> text{};
  const auto result = std::to_chars(text.begin(), text.end(), value + 0.0, std::chars_format::general, 12);
  return {text.begin(), result.ptr};
}

std::string DecodeText(std::string_view bytes, const std::string& code) {
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  const char* encoding = WideEncoding(bytes);
  if (!encoding && bytes.starts_with(kMark)) bytes.remove_prefix(kMark.size());
  std::optional<std::string> text = encoding        ? ConvertToUtf8(bytes, encoding)
                                    : IsUtf8(bytes) ? std::string(bytes)
                                                    : ConvertToUtf8(bytes, "WINDOWS-1252");
  if (!text && !encoding) text = ConvertToUtf8(bytes, "ISO-8859-1");  // Windows-1252 has five gaps.
  if (!text || text->find('\0') != std::string::npos) {
    throw InputError(code, "This is not a text file. Save it as plain text, in UTF-8.");
  }
  std::string_view rest = *text;
  while (rest.starts_with(kMark)) rest.remove_prefix(kMark.size());
  if (rest.ends_with('\x1A')) rest.remove_suffix(1);  // The end-of-file mark of DOS.
  // Text pasted from a page, with its Markdown fence. The first line's end stays, to keep the line numbers.
  if (const std::string_view bare = Trim(rest);
      bare.size() > 6 && bare.starts_with("```") && bare.ends_with("```")) {
    rest = bare.substr(0, bare.size() - 3);
    rest.remove_prefix(std::min(rest.find_first_of("\r\n"), rest.size()));
  }
  std::string lines;
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] != '\r') {
      lines += rest[i];
    } else if (!rest.substr(i).starts_with("\r\n")) {
      lines += '\n';
    }
  }
  return lines;
}

}  // namespace pelorus
