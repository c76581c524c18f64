#include "proto/service/http.h"
#include "tests/fuzz/fuzzer.h"

namespace pelorus::fuzz {

void Run(std::string_view input) {
  std::optional<HttpRequest> request;
  if (!Accepts([&] { request = ParseHttpRequest(input); }) || !request) return;
  Require(request->header_bytes > 0 && request->header_bytes <= input.size(), "a request lies in its input");
  Require(request->origin.find_first_of("\r\n") == std::string::npos, "an origin can be echoed in a field");
  const std::optional<HttpRequest> alone = ParseHttpRequest(input.substr(0, request->header_bytes));
  Require(alone && alone->path == request->path && alone->query == request->query,
          "what follows a request does not change it");
}

}  // namespace pelorus::fuzz
