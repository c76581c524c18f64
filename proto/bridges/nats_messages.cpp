#include "proto/bridges/nats_messages.h"

#include <algorithm>

#include "core/doa/input_error.h"
#include "proto/json_fields.h"
#include "proto/text.h"

namespace pelorus {
namespace {

constexpr std::size_t kMaxRequestBytes = 1024;

bool IsPlain(char letter) {
  return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
         (letter >= '0' && letter <= '9') || letter == '-' || letter == '_';
}

}  // namespace

bool IsNatsPrefix(std::string_view prefix) {
  const std::vector<std::string_view> words = Split(prefix, '.');
  return !words.empty() && std::all_of(words.begin(), words.end(), [](std::string_view word) {
    return !word.empty() && std::all_of(word.begin(), word.end(), IsPlain);
  });
}

std::string NatsSubject(std::string_view prefix, std::string_view verb, std::string_view stream) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  std::string subject = Join({prefix, verb, ""}, ".");
  for (const char letter : stream) {
    const auto byte = static_cast<unsigned char>(letter);
    subject +=
        IsPlain(letter) ? std::string{letter} : std::string{'%', kDigits[byte / 16], kDigits[byte % 16]};
  }
  return subject;
}

bool NatsRequestWantsSteering(std::string_view body) {
  if (body.size() > kMaxRequestBytes) {
    throw InputError("over_limit",
                     "The request has " + std::to_string(body.size()) +
                         R"( bytes, but the limit is 1024. Send nothing, or {"steering": true}.)");
  }
  if (Trim(body).empty()) return false;
  const JsonDocument document(body, "the request", "bad_request");
  const JsonField request = document.Root();
  request.AllowOnly({"steering"});
  const std::optional<JsonField> steering = request.Find("steering");
  return steering && steering->Bool();
}

std::string WithoutCredentials(std::string_view url) {
  const std::size_t at = url.rfind('@');
  if (at == std::string_view::npos) return std::string(url);
  const std::size_t scheme = url.substr(0, at).find("://");
  const std::size_t kept = scheme == std::string_view::npos ? 0 : scheme + 3;
  return std::string(url.substr(0, kept)).append(url.substr(at + 1));
}

}  // namespace pelorus
