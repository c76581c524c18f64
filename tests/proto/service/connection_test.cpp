// What clients say first: openings, stream headers, requests and HTTP.
#include <gmock/gmock.h>

#include <functional>
#include <random>

#include "proto/arrays/presets.h"
#include "proto/service/http.h"
#include "proto/service/opening.h"
#include "proto/service/request.h"
#include "proto/service/stream_header.h"
#include "tests/support/refusal.h"

namespace pelorus {
namespace {

using namespace std::string_literals;
using test::Refusal;
using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

TEST(Opening, NoPrefixIsTakenForSomethingElse) {
  const std::pair<std::string, Opening> cases[] = {
      {R"({"stream": "a"})", Opening::kJson},
      {"\xEF\xBB\xBF\r\n { \"format\" : 1}", Opening::kJson},
      {"{}\n", Opening::kJson},
      {"RIFF....WAVE", Opening::kWav},
      {"fLaC", Opening::kCompressedAudio},
      {"POST / HTTP/1.1", Opening::kHttp},
      {"\x16\x03\x01\x02\x00\x01\x00\x01"s, Opening::kTls},
      {"\x00\x03\x00\x08\x21\x12\xA4\x42"s, Opening::kStun},
      {std::string(16, '\0'), Opening::kOther},
      {std::string(200, ' '), Opening::kOther},
  };
  for (const auto& [bytes, expected] : cases) {
    EXPECT_EQ(ClassifyOpening(bytes), expected) << bytes;
    for (std::size_t size = 0; size < bytes.size(); ++size) {
      EXPECT_THAT(ClassifyOpening(bytes.substr(0, size)), testing::AnyOf(expected, Opening::kUndecided))
          << bytes;
    }
  }
}

// A quiet RTL-SDR sends bytes near 127, and 123 is an opening brace.
TEST(Opening, SamplesThatStartWithABraceAreSamples) {
  std::mt19937 random(1);
  std::normal_distribution<double> noise(127.5, 8);
  for (int trial = 0; trial < 2000; ++trial) {
    std::string bytes = "{";
    while (bytes.size() < 32) bytes += static_cast<char>(static_cast<int>(noise(random)));
    ASSERT_EQ(ClassifyOpening(bytes), Opening::kOther);
  }
}

TEST(StreamHeader, ReadsEveryField) {
  const StreamHeader header = ParseStreamHeader(
      R"({"stream": "küche", "format": "cf32le", "sample_rate": 2.4e6, "channels": 5, "array": "ring:5:0.25", )"
      R"("center_frequency": 433e6, "sources": 2, "pace": "exact", "results": true, "steering": true, "token": "t"})"
      "\r");
  EXPECT_EQ(header.stream, "küche");
  EXPECT_EQ(header.token, "t");
  EXPECT_TRUE(header.exact_pace && header.results && header.steering && !header.summary);
  const StreamConfig config = ToStreamConfig(header);
  EXPECT_TRUE(config.iq);
  EXPECT_EQ(config.sample_rate_hz, 2.4e6);
  EXPECT_EQ(config.center_frequency_hz, 433e6);
  EXPECT_EQ(config.channels, 5);
  EXPECT_EQ(config.array.sensors.size(), 5U);
  EXPECT_EQ(config.tuning.sources, 2);
}

TEST(StreamHeader, DefaultsHoldOnlyWhereTheyMakeSense) {
  StreamHeader defaults;
  defaults.format = FindSampleFormat("cu8");
  defaults.center_frequency_hz = 433e6;
  defaults.array = NamedArray("ring:2:1");
  defaults.tuning.calibration = Calibration{{433e6}, {{1, 1}}};
  const StreamHeader same = ParseStreamHeader(R"({"array": "ring:2:1"})", defaults);
  EXPECT_EQ(same.center_frequency_hz, 433e6);
  EXPECT_TRUE(same.tuning.calibration);
  const StreamHeader other = ParseStreamHeader(R"({"format": "s16le", "array": "ring:2:0.1"})", defaults);
  EXPECT_FALSE(other.center_frequency_hz);
  EXPECT_FALSE(other.tuning.calibration);
}

TEST(StreamHeader, RefusalsNameTheFieldAndTheValue) {
  const auto refusal = [](const std::string& line) {
    return Refusal([&] { ToStreamConfig(ParseStreamHeader(line)); });
  };
  EXPECT_THAT(refusal(R"({"sample_rte": 1})"),
              AllOf(StartsWith("bad_header"), HasSubstr("sample_rte"), HasSubstr("sample_rate")));
  EXPECT_THAT(refusal(R"({"format": "s17le"})"), AllOf(HasSubstr("s17le"), HasSubstr("s16le")));
  EXPECT_THAT(refusal(R"({"channels": -4})"), AllOf(HasSubstr("channels"), HasSubstr("-4")));
  EXPECT_THAT(refusal(R"({"pace": "fast"})"), AllOf(HasSubstr("fast"), HasSubstr("exact")));
  EXPECT_THAT(refusal(R"({"format": "u8"})"),
              AllOf(HasSubstr("\"sample_rate\" is missing"), HasSubstr("--sample-rate")));
  EXPECT_THAT(refusal(R"({"stream": "a\nb"})"), HasSubstr("control characters"));
  EXPECT_THAT(refusal(R"({"stream": ")" + std::string(129, 'x') + "\"}"), HasSubstr("128 bytes"));
  EXPECT_THAT(refusal("{\r"), HasSubstr("one line"));
  EXPECT_THAT(refusal("[1]"), StartsWith("bad_header"));
  EXPECT_THAT(refusal(R"({"op": "get"})"), StartsWith("wrong_port"));
}

TEST(Request, ReadsEveryField) {
  const Request request = ParseRequest(
      R"({"op": "subscribe", "stream": "a", "steering": true, "lifecycle": true, "id": {"n": 1}})");
  EXPECT_EQ(request.op, Request::Op::kSubscribe);
  EXPECT_EQ(request.stream, "a");
  EXPECT_TRUE(request.steering && request.lifecycle);
  EXPECT_EQ(request.id_json, R"({"n":1})");
  EXPECT_FALSE(ParseRequest(R"({"op": "calibrate", "calibration": null})").calibration);
}

TEST(Request, RefusalsKeepTheId) {
  for (const char* line : {R"({"op": "gett", "id": 7})", R"({"op": "get", "straem": "a", "id": 7})",
                           R"({"id": 7})", R"({"op": "calibrate", "id": 7})"}) {
    try {
      ParseRequest(line);
      ADD_FAILURE() << line;
    } catch (const RequestError& error) {
      EXPECT_EQ(error.code(), "bad_request");
      EXPECT_EQ(error.id_json(), "7");
    }
  }
}

TEST(Http, ReadsARequestOnceItIsWhole) {
  const std::string bytes =
      "GET /v1/doas?stream=k%C3%BCche+2&steering HTTP/1.1\r\nhOsT: a:1\r\nOrigin: http://b\r\n\r\n";
  for (std::size_t size = 0; size < bytes.size(); ++size)
    ASSERT_FALSE(ParseHttpRequest(bytes.substr(0, size)));
  const HttpRequest request = ParseHttpRequest(bytes + "GET /next").value();
  EXPECT_EQ(request.path, "/v1/doas");
  EXPECT_THAT(request.query,
              testing::ElementsAre(testing::Pair("steering", ""), testing::Pair("stream", "küche 2")));
  EXPECT_EQ(request.host, "a:1");
  EXPECT_EQ(request.origin, "http://b");
  EXPECT_EQ(request.header_bytes, bytes.size());
  EXPECT_TRUE(request.keep_alive);
}

TEST(Http, ABodyIsNeverTakenForTheNextRequest) {
  EXPECT_FALSE(ParseHttpRequest("GET / HTTP/1.1\r\nContent-Length: 5\r\n\r\n")->keep_alive);
  EXPECT_FALSE(ParseHttpRequest("GET / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n")->keep_alive);
}

TEST(Http, RefusesWhatIsMalformed) {
  const auto refusal = [](const std::string& bytes) { return Refusal([&] { ParseHttpRequest(bytes); }); };
  for (const char* bytes : {"GET /%4 HTTP/1.1\r\n\r\n", "GET /?a=%zz HTTP/1.1\r\n\r\n", "GET /\r\n\r\n",
                            "GET / HTTP/1.1\n\n", "GET / HTTP/1.1\r\nHost: a\r\nHost: b\r\n\r\n"}) {
    EXPECT_THAT(refusal(bytes), StartsWith("bad_request")) << bytes;
  }
  EXPECT_THAT(refusal("GET /" + std::string(kMaxHttpHeaderBytes, 'x')), StartsWith("over_limit"));
}

}  // namespace
}  // namespace pelorus
