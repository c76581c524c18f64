// The doors: ports and their mix-ups, tokens, TLS, and web pages of other sites.
#include <cstdlib>

#include "core/doa/input_error.h"
#include "proto/arrays/presets.h"
#include "proto/formats/wav_header.h"
#include "tests/server/net/harness.h"
#include "tests/support/scratch.h"

namespace pelorus::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using testing::ThrowsMessage;

class Doors : public ServiceTest {
 protected:
  void TakeBareSamples() {
    StreamDefaults& stream = settings_.stream;
    stream.array = NamedArray(kRing);
    stream.format = "s16le";
    stream.sample_rate_hz = 16000;
    stream.channels = 4;
  }

  // Makes a self-signed certificate, which the clients trust.
  void UseTls(const std::string& address = "127.0.0.1") {
    tls_ca_ = settings_.access.tls_cert = scratch_.Write("cert.pem", "");
    settings_.access.tls_key = scratch_.Write("key.pem", "");
    const std::string command =
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:" +
        address + " -out '" + tls_ca_ + "' -keyout '" + settings_.access.tls_key + "' 2> /dev/null";
    ASSERT_EQ(std::system(command.c_str()), 0) << "needs the openssl command";
  }

  HttpReply Raw(int port, const std::string& bytes) {
    Client client = Connect(port);
    client.Write(bytes);
    return ReadHttpReply(client);
  }

  static std::string Port(int port) { return "port " + std::to_string(port); }

  Scratch scratch_;
};

TEST_F(Doors, APortInUseIsNamedWithItsFlag) {
  Settings second = settings_;
  second.results_port = service().ports().results;
  EXPECT_THAT([&] { Service other(second); },
              ThrowsMessage<std::runtime_error>(
                  AllOf(HasSubstr(Port(second.results_port)), HasSubstr("--results-port"))));
  second.http_port = second.results_port;
  EXPECT_THAT([&] { Service other(second); }, ThrowsMessage<InputError>(HasSubstr("twice")));
}

TEST_F(Doors, SettingsThatNoBareStreamCouldMeetStopTheStart) {
  TakeBareSamples();
  settings_.stream.channels = 3;
  EXPECT_THROW(service(), InputError);
}

TEST_F(Doors, EachMixUpNamesTheRightPort) {
  const Ports ports = service().ports();
  const std::string samples = Talk(0.5);
  EXPECT_THAT(AnswerTo("{\"op\": \"get\"}\n"), IsError("wrong_port", {"request", Port(ports.results)}));
  for (const std::string& bytes :
       {Header() + samples, samples, MakeWavHeader({}, 4, 16000, 0), std::string(99, '\x80')}) {
    const std::vector<Json> lines = Exchange(ports.results, bytes);
    ASSERT_EQ(lines.size(), 1U);
    EXPECT_THAT(Describe(lines[0]), IsError("wrong_port", {"Samples go to " + Port(ports.ingest)}));
    EXPECT_THAT(Raw(ports.http, bytes.substr(0, 500)).body, HasSubstr("Samples go to " + Port(ports.ingest)));
  }
  for (const int port : {ports.ingest, ports.results}) {
    const HttpReply reply = Raw(port, "GET / HTTP/1.1\r\n\r\n");
    EXPECT_EQ(reply.status, 400);
    EXPECT_THAT(reply.body, HasSubstr("HTTP to " + Port(ports.http)));
  }
}

TEST_F(Doors, ASilentClientIsToldWhatThePortExpects) {
  settings_.limits.header_timeout_s = 0.1;
  const Ports ports = service().ports();
  for (const int port : {ports.ingest, ports.results, ports.http}) {
    EXPECT_THAT(Raw(port, "").body, AllOf(HasSubstr("\"timeout\""), HasSubstr(Port(ports.results))));
  }
}

TEST_F(Doors, ConnectionsPastTheLimitAreToldButProbesAnswered) {
  settings_.limits.connections = 2;
  const Client first = Subscriber();
  std::optional<Client> second = Subscriber();
  EXPECT_THAT(AnswerTo(Header()), IsError("over_limit", {"max_connections"}));
  Client silent = Reader();
  EXPECT_THAT(Describe(Next(silent)), IsError("over_limit"));
  EXPECT_EQ(Get("/v1/streams").status, 503);
  EXPECT_EQ(Get("/healthz").status, 200);
  second->Write("{\"op\": \"unsubscribe\"}\n");
  second.reset();
  EXPECT_TRUE(Eventually([&] { return Get("/v1/streams").status == 200; }));
}

TEST_F(Doors, AReaderThatHasGoneInSilenceGivesUpItsPlace) {
  settings_.limits.connections = 1;
  Subscriber();  // Closes at once, and no record comes that would show it.
  EXPECT_TRUE(Eventually([&] { return Get("/v1/streams").status == 200; }));
}

TEST_F(Doors, APageCannotWriteToTheRawPorts) {
  TakeBareSamples();
  Client sender = Sender();
  const std::string post =
      "POST / HTTP/1.1\r\nOrigin: http://other.example\r\nContent-Type: text/plain\r\n\r\n";
  EXPECT_EQ(Raw(service().ports().ingest, post + Talk(0.2)).status, 400);
  const HttpReply reply =
      Raw(service().ports().results, post + "\n{\"op\": \"calibrate\", \"calibration\": null}\n");
  EXPECT_EQ(reply.status, 400);
  EXPECT_THAT(reply.body, Not(HasSubstr("calibrated")));
  EXPECT_THROW(Client({.port = service().ports().ingest, .tls = true, .connect_timeout_s = kPatienceS}),
               ConnectionError);
  EXPECT_EQ(Metric("pelorus_streams_started_total"), 1);
  EXPECT_EQ(Send(Talk(0.2)).at(0).at("type"), "accepted");
}

TEST_F(Doors, APageCannotReadFromAnotherSite) {
  settings_.access.allowed_hosts = {"doa.example"};
  settings_.access.allowed_origins = {"https://maps.example"};
  const auto get = [&](const std::string& host, const std::string& origin = "") {
    return Get("/v1/streams",
               "Host: " + host + "\r\n" + (origin.empty() ? "" : "Origin: " + origin + "\r\n"));
  };
  for (const char* host :
       {"localhost:7402", "[::1]:7402", "192.0.2.1", "pelorus:7402", "pi.local", "DOA.example:80"}) {
    EXPECT_EQ(get(host, std::string("http://") + host).status, 200) << host;
  }
  for (const char* host :
       {"other.example:7402", "127.0.0.1.other.example", "localhost.other.example", "x.doa.example"}) {
    EXPECT_EQ(get(host).status, 403) << host;
  }
  for (const char* origin :
       {"http://other.example", "null", "http://localhost:8000", "http://maps.example"}) {
    const HttpReply reply = get("localhost:7402", origin);
    EXPECT_EQ(reply.status, 403) << origin;
    EXPECT_THAT(reply.header, Not(HasSubstr("Access-Control")));
  }
  EXPECT_THAT(get("localhost", "https://maps.example").header,
              HasSubstr("Access-Control-Allow-Origin: https://maps.example\r\n"));
}

TEST_F(Doors, EachTokenOpensOnlyItsOwnDoor) {
  TakeBareSamples();
  settings_.access.send_token = "for-sending";
  settings_.access.read_token = "for-reading";
  for (const std::string& bytes :
       {Header(), Header(R"({"token": "for-reading"})"), Header(R"({"token": "for-send"})"), Talk(0.1),
        MakeWavHeader({}, 4, 16000, 0)}) {
    EXPECT_THAT(AnswerTo(bytes), IsError("unauthorized"));
  }
  const Client sender = Sender(R"({"token": "for-sending"})");

  const auto ask = [&](const std::string& requests) {
    return Describe(Exchange(service().ports().results, requests).back());
  };
  const std::string calibrate = R"({"op": "calibrate", "calibration": null, "token": ")";
  EXPECT_THAT(ask(R"({"op": "streams"})"), IsError("unauthorized"));
  EXPECT_THAT(ask(R"({"op": "subscribe", "token": "for-sending"})"), IsError("unauthorized"));
  EXPECT_THAT(ask(calibrate + "for-reading\"}"), IsError("unauthorized"));
  EXPECT_THAT(ask(calibrate + "for-sending\"}"), HasSubstr("calibrated"));
  EXPECT_THAT(ask("{\"op\": \"ping\", \"token\": \"for-reading\"}\n{\"op\": \"streams\"}"),
              HasSubstr("running"));

  for (const std::string path : {"/v1/streams", "/v1/doas", "/v1/events", "/metrics"}) {
    EXPECT_EQ(Get(path).status, 401) << path;
    EXPECT_EQ(Get(path + "?token=for-sending").status, 401) << path;
  }
  EXPECT_EQ(Get("/v1/streams?token=for-reading").status, 200);
  EXPECT_EQ(Get("/metrics", "Authorization: Bearer for-reading\r\n").status, 200);
  for (const char* path : {"/", "/healthz", "/readyz"}) EXPECT_EQ(Get(path).status, 200) << path;
}

TEST_F(Doors, TlsCarriesAllThreePorts) {
  UseTls();
  Client subscriber = Subscriber();
  const std::vector<Json> lines = Send(Header(R"({"results": true, "steering": true})") + Talk(2));
  ASSERT_EQ(lines.size(), 21U);
  EXPECT_LT(Miss(lines.back()), 5);
  EXPECT_EQ(Json::parse(Get("/v1/doas").body)["seq"], 20);
  EXPECT_THAT(AnswerTo(Header(R"({"pace": 1})") + Talk(2)), IsError("bad_header"));
  service().Stop();
  EXPECT_EQ(ReadToEnd(subscriber).size(), 21U);
}

TEST_F(Doors, WithTlsOnlyTheProbesAnswerInTheClear) {
  UseTls();
  tls_ca_.clear();
  EXPECT_THAT(AnswerTo(Header()), IsError("tls_required"));
  EXPECT_THAT(Describe(Exchange(service().ports().results, R"({"op": "streams"})").at(0)),
              IsError("tls_required"));
  EXPECT_THAT(Get("/v1/streams").body, HasSubstr("tls_required"));
  EXPECT_EQ(Get("/healthz").status, 200);
}

TEST_F(Doors, TheClientChecksTheIssuerAndTheName) {
  UseTls("192.0.2.1");
  EXPECT_THAT([&] { Reader(); }, ThrowsMessage<ConnectionError>(HasSubstr("mismatch")));
  EXPECT_THAT(
      [&] { Client({.port = service().ports().results, .tls = true, .connect_timeout_s = kPatienceS}); },
      ThrowsMessage<ConnectionError>(HasSubstr("signed certificate")));
}

TEST_F(Doors, ABadCertificateStopsTheStart) {
  UseTls();
  settings_.access.tls_key = settings_.access.tls_cert;
  EXPECT_THAT([&] { service(); }, ThrowsMessage<InputError>(HasSubstr("tls_key")));
  settings_.access.tls_cert.clear();
  EXPECT_THAT([&] { service(); }, ThrowsMessage<InputError>(HasSubstr("both")));
}

}  // namespace
}  // namespace pelorus::test
