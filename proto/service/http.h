// As much of HTTP/1.1 as a service needs that only answers GET.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace pelorus {

inline constexpr std::size_t kMaxHttpHeaderBytes = 16384;

struct HttpRequest {
  std::string method;
  std::string path;                          // Percent-decoded.
  std::map<std::string, std::string> query;  // Decoded.
  std::string host;                          // These three fields are empty when absent.
  std::string origin;
  std::string authorization;
  bool keep_alive = false;  // Never for a request with a body, which is not read.
  std::size_t header_bytes = 0;
};

// The request at the start of `bytes`, or nothing if more is needed. Throws InputError: bad_request, or
// over_limit past kMaxHttpHeaderBytes.
std::optional<HttpRequest> ParseHttpRequest(std::string_view bytes);

// Throws InputError (bad_request) for a parameter that is neither `known` nor one that every route takes.
void CheckParameters(const std::map<std::string, std::string>& query, std::vector<std::string_view> known);
// A parameter with no value is true. Throws InputError (bad_request).
bool ReadSwitchParameter(const std::string& name, const std::string& value);

// PATH?KEY=VALUE&..., with the query percent-encoded.
std::string HttpTarget(const std::string& path, const std::map<std::string, std::string>& query);

using HttpFields = std::vector<std::pair<std::string, std::string>>;

// The status line, the fields and the empty line.
std::string HttpResponseHeader(int status, const HttpFields& fields);

}  // namespace pelorus
