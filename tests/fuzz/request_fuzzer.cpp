// Requests on the results port and over NATS.
#include "proto/bridges/nats_messages.h"
#include "proto/service/request.h"
#include "tests/fuzz/fuzzer.h"

namespace pelorus::fuzz {

void Run(std::string_view input) {
  Accepts([&] {
    const Request request = ParseRequest(input);
    if (!request.id_json.empty()) {
      RequireJsonLine(WithMember(ErrorLine("code", request.stream), "id", request.id_json));
    }
  });
  Accepts([&] { NatsRequestWantsSteering(input); });
  Require(
      NatsSubject("p", "v", input).find_first_of(std::string_view(".*> \t\r\n\0", 8), 4) == std::string::npos,
      "a name is one token of a subject");
}

}  // namespace pelorus::fuzz
