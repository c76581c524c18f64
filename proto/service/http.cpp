#include "proto/service/http.h"

#include <algorithm>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/write.hpp>
#include <charconv>
#include <sstream>

#include "core/doa/input_error.h"
#include "proto/text.h"

namespace pelorus {
namespace {

namespace http = boost::beast::http;

std::string Text(boost::beast::string_view view) { return {view.data(), view.size()}; }

std::string PercentDecoded(std::string_view text, bool plus_is_space) {
  std::string decoded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      decoded += plus_is_space && text[i] == '+' ? ' ' : text[i];
      continue;
    }
    const char* digits = text.data() + i + 1;
    unsigned byte = 0;
    if (i + 2 >= text.size() || std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) {
      throw InputError("bad_request", "The URL has a % without two hex digits. Write a percent sign as %25.");
    }
    decoded += static_cast<char>(byte);
    i += 2;
  }
  return decoded;
}

std::string PercentEncoded(std::string_view text) {
  constexpr std::string_view kPlain = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~";
  constexpr std::string_view kHex = "0123456789ABCDEF";
  std::string encoded;
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    const bool plain = kPlain.find(letter) != std::string_view::npos;
    encoded += plain ? std::string{letter} : std::string{'%', kHex[byte / 16], kHex[byte % 16]};
  }
  return encoded;
}

void ReadTarget(std::string_view target, HttpRequest& request) {
  const std::size_t mark = target.find('?');
  request.path = PercentDecoded(target.substr(0, mark), false);
  if (mark == std::string_view::npos) return;
  for (const std::string_view parameter : Split(target.substr(mark + 1), '&')) {
    if (parameter.empty()) continue;
    const std::size_t equals = parameter.find('=');
    request.query[PercentDecoded(parameter.substr(0, equals), true)] =
        equals == std::string_view::npos ? "" : PercentDecoded(parameter.substr(equals + 1), true);
  }
}

}  // namespace

std::optional<HttpRequest> ParseHttpRequest(std::string_view bytes) {
  const std::string_view allowed = bytes.substr(0, kMaxHttpHeaderBytes);
  if (allowed.find("\r\n\r\n") == std::string_view::npos) {
    if (allowed.find("\n\n") != std::string_view::npos) {
      throw InputError("bad_request", "The request's lines end in LF, but HTTP needs CR LF.");
    }
    if (allowed.size() < kMaxHttpHeaderBytes) return std::nullopt;
    throw InputError("over_limit", "The request's header is over " + std::to_string(kMaxHttpHeaderBytes) +
                                       " bytes. Send a shorter URL or fewer cookies.");
  }
  http::request_parser<http::empty_body> parser;
  parser.header_limit(kMaxHttpHeaderBytes);
  boost::beast::error_code error;
  HttpRequest request;
  request.header_bytes = parser.put(boost::asio::buffer(allowed.data(), allowed.size()), error);
  if (error) throw InputError("bad_request", "This is not valid HTTP/1.1: " + error.message() + ".");

  const auto& message = parser.get();
  if (message.count(http::field::host) > 1 || message.count(http::field::origin) > 1) {
    throw InputError("bad_request", "The request repeats Host or Origin. Send each once.");
  }
  request.method = Text(message.method_string());
  ReadTarget(Text(message.target()), request);
  request.host = Text(message[http::field::host]);
  request.origin = Text(message[http::field::origin]);
  request.authorization = Text(message[http::field::authorization]);
  request.keep_alive = message.version() == 11 && message.keep_alive() && parser.is_done();
  return request;
}

void CheckParameters(const std::map<std::string, std::string>& query, std::vector<std::string_view> known) {
  const std::string listed = Join(known) + " and token";
  known.emplace_back("token");
  for (const auto& [key, value] : query) {
    if (key == "_" || std::ranges::count(known, key) > 0) continue;  // Libraries add "_" to defeat caches.
    throw InputError("bad_request",
                     Quote(key) + " is not a parameter here; " + listed + " are." + DidYouMean(key, known));
  }
}

bool ReadSwitchParameter(const std::string& name, const std::string& value) {
  const std::string word = Lowercase(value);
  if (word.empty() || word == "1" || word == "true") return true;
  if (word == "0" || word == "false") return false;
  throw InputError("bad_request", Quote(name) + " is " + Quote(value) + ", but must be true or false.");
}

std::string HttpTarget(const std::string& path, const std::map<std::string, std::string>& query) {
  std::string target = path;
  for (const auto& [key, value] : query) {
    target += target.size() == path.size() ? '?' : '&';
    target.append(PercentEncoded(key)).append("=").append(PercentEncoded(value));
  }
  return target;
}

std::string HttpResponseHeader(int status, const HttpFields& fields) {
  http::response_header<> header;
  header.result(static_cast<unsigned>(status));
  for (const auto& [name, value] : fields) header.insert(name, value);
  std::ostringstream text;
  text << header;
  return text.str();
}

}  // namespace pelorus
