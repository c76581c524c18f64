// Users' text: reading numbers from it, and showing it safely in messages.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pelorus {

// Appends `text` as a JSON string: valid UTF-8, on one line, with no control character.
void AppendJsonString(std::string_view text, std::string& out);

// The same for a message, cut short after `max_bytes`.
std::string Quote(std::string_view text, std::size_t max_bytes = 80);

// ` Did you mean "x"?` (with the leading space) if a choice is close to `word`; otherwise empty.
std::string DidYouMean(std::string_view word, const std::vector<std::string_view>& choices);

std::string Join(const std::vector<std::string_view>& words, std::string_view separator = ", ");
std::vector<std::string_view> Split(std::string_view text, char separator);
std::string_view Trim(std::string_view text);
std::string Lowercase(std::string_view text);  // ASCII letters only.

// A finite decimal number, and nothing else but spaces around it. Independent of the locale.
std::optional<double> ParseNumber(std::string_view text);
// The same, with an optional suffix k, M or G, and then optionally Hz: 2.4M, 16kHz.
std::optional<double> ParseHertz(std::string_view text);
// At most 12 significant digits, without trailing zeros.
std::string FormatNumber(double value);
// As printf does.
[[gnu::format(printf, 1, 2)]] std::string Format(const char* format, ...);

// A text file's bytes as UTF-8 with LF line ends. Reads UTF-8, UTF-16 and UTF-32, with or without a
// byte-order mark; anything else is taken as Windows-1252. Throws InputError with `code` for binary data.
std::string DecodeText(std::string_view bytes, const std::string& code);

}  // namespace pelorus
