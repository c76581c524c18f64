// Readers, on the results port and over HTTP.
#include <future>
#include <utility>

#include "tests/server/net/harness.h"

namespace pelorus::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using Readers = ServiceTest;

// Cheap records, and more of them than the sockets' buffers hold.
constexpr int kManyRecords = 2000;
constexpr char kHasty[] = R"("sample_rate": 4000, "interval": 0.05)";
constexpr int kSmallBufferBytes = 4096;

std::string ManySilentIntervals() { return std::string(kManyRecords * 200 * 8, '\0'); }

TEST_F(Readers, RequestsAreAnsweredInOrderWithTheirIds) {
  const std::vector<Json> lines = Exchange(service().ports().results,
                                           "{\"op\": \"ping\", \"id\": \"x\"}\r\n\n"
                                           "{\"op\": \"get\", \"id\": 2}\n"
                                           "hello\n"
                                           "{\"op\": \"gett\", \"id\": 4}\n"
                                           "{\"op\": \"streams\", \"id\": 5}");
  ASSERT_EQ(lines.size(), 5U);
  EXPECT_EQ(lines[0].dump(), R"({"id":"x","type":"pong"})");
  EXPECT_THAT(Describe(lines[1]), IsError("no_stream"));
  EXPECT_EQ(lines[1].at("id"), 2);
  EXPECT_THAT(Describe(lines[2]), IsError("bad_request"));
  EXPECT_EQ(lines[3].at("id"), 4);
  EXPECT_EQ(lines[4].at("streams").dump(), "[]");
}

TEST_F(Readers, ManyRequestsAtOnceAreAllAnswered) {
  constexpr int kRequests = 20000;
  Client reader = Connect(service().ports().results, kSmallBufferBytes);
  std::string requests;
  for (int i = 0; i < kRequests; ++i) requests += "{\"op\":\"ping\"}\n";
  auto asking = std::async(std::launch::async, [&] {
    reader.Write(requests);
    reader.HalfClose();
  });
  int answers = 0;
  while (reader.ReadLine(kPatienceS)) ++answers;
  EXPECT_EQ(answers, kRequests);
}

TEST_F(Readers, GetNeedsANameOnlyAmongSeveral) {
  Client reader = Reader();
  Client a = Sender(R"({"results": true})");
  EXPECT_THAT(Describe(Ask(reader, R"({"op": "get"})")), IsError("no_record"));
  a.Write(Talk(1.5));
  while (Next(a).at("seq") < 15) {
  }
  const Json plain = Ask(reader, R"({"op": "get", "id": 1})");
  EXPECT_EQ(plain.at("seq"), 15);
  EXPECT_EQ(plain.at("id"), 1);
  EXPECT_FALSE(plain.at("sources").at(0).contains("steering"));

  const Client b = Sender(R"({"stream": "b"})");
  EXPECT_THAT(Describe(Ask(reader, R"({"op": "get"})")), IsError("ambiguous_stream", {"\"a\"", "\"b\""}));
  EXPECT_THAT(Describe(Ask(reader, R"({"op": "get", "stream": "c"})")),
              IsError("no_stream", {"\"c\"", "\"a\""}));
  const Json steered = Ask(reader, R"({"op": "get", "stream": "a", "steering": true})");
  EXPECT_EQ(steered.at("sources").at(0).at("steering").at("vectors").at(0).size(), 4U);
}

TEST_F(Readers, OnlySoManyEndedStreamsAreRemembered) {
  settings_.limits.ended_streams = 2;
  for (const std::string name : {"a", "b", "c", "b"})
    Send(Header(R"({"stream": ")" + name + "\"}") + Talk(0.2));
  Client reader = Reader();
  EXPECT_EQ(Ask(reader, R"({"op": "get"})")["stream"], "b");
  EXPECT_EQ(Ask(reader, R"({"op": "get", "stream": "c"})")["seq"], 2);
  EXPECT_THAT(Describe(Ask(reader, R"({"op": "get", "stream": "a"})")), IsError("no_stream"));
}

TEST_F(Readers, AnEndedStreamIsForgottenInTime) {
  settings_.limits.keep_ended_s = 0.05;
  EXPECT_EQ(Send(Header() + Talk(0.2)).at(0).at("type"), "accepted");
  EXPECT_TRUE(Eventually([&] { return Get("/v1/doas").status == 404; }));
}

TEST_F(Readers, SubscriptionsChooseTheirStreams) {
  Client only_b = Subscriber(R"({"op": "subscribe", "stream": "b"})");
  Client all_but_b = Subscriber();
  Client none = Subscriber();
  EXPECT_EQ(Ask(all_but_b, R"({"op": "unsubscribe", "stream": "b"})")["type"], "unsubscribed");
  EXPECT_EQ(Ask(none, R"({"op": "unsubscribe"})")["type"], "unsubscribed");
  only_b.HalfClose();  // As `echo ... | nc -N` does.
  for (const std::string name : {"a", "b", "c"}) Send(Header(R"({"stream": ")" + name + "\"}") + Talk(0.1));
  EXPECT_EQ(Next(only_b)["stream"], "b");
  EXPECT_EQ(Next(all_but_b)["stream"], "a");
  EXPECT_EQ(Next(all_but_b)["stream"], "c");
  EXPECT_EQ(Ask(none, R"({"op": "ping"})")["type"], "pong");
}

TEST_F(Readers, MayComeAndGoInAnyOrder) {
  const std::string samples = Talk(1);
  Client sender = Sender();
  sender.Write(samples);
  {
    Client killed = Subscriber();
    sender.Write(samples);
    EXPECT_FALSE(killed.ReadSome(kPatienceS).empty());
  }
  sender.Write(samples);
  std::vector<Client> three;
  for (int i = 0; i < 3; ++i) three.push_back(Subscriber());
  sender.Write(samples);
  for (Client& reader : three) {
    for (int seq = Next(reader).at("seq"); seq < 40;) EXPECT_EQ(Next(reader).at("seq"), ++seq);
  }
  EXPECT_TRUE(Eventually([&] { return Metric("pelorus_subscribers") == 3; }));
}

TEST_F(Readers, ASlowReaderLosesOldRecordsAndIsToldHowMany) {
  settings_.limits.backlog_bytes = 4096;
  Client slow = Subscriber(R"({"op": "subscribe"})", kSmallBufferBytes);
  Send(Header(std::string("{") + kHasty + "}") + ManySilentIntervals());
  int accounted = 0;
  int dropped = 0;
  while (accounted < kManyRecords) {
    const Json line = Next(slow);
    if (line.at("type") == "dropped") {
      dropped += line.at("records").get<int>();
      accounted += line.at("records").get<int>();
    } else {
      ASSERT_EQ(line.at("seq"), ++accounted);
    }
  }
  EXPECT_GT(dropped, kManyRecords / 2);
  EXPECT_EQ(Metric("pelorus_dropped_records_total"), dropped);
}

TEST_F(Readers, AnExactSenderThatReadsSlowlyLosesNothing) {
  settings_.limits.backlog_bytes = 4096;
  Client sender = Connect(service().ports().ingest, kSmallBufferBytes);
  auto sending = std::async(std::launch::async, [&] {
    sender.Write(Header(std::string(R"({"results": true, )") + kHasty + "}") + ManySilentIntervals());
    sender.HalfClose();
  });
  double solves = 0;
  ASSERT_TRUE(Eventually([&] {  // Until the solver stands still.
    const double before = std::exchange(solves, Metric("pelorus_solves_total"));
    return solves == before && solves > 100;
  }));
  EXPECT_LT(solves, kManyRecords);
  EXPECT_EQ(Next(sender)["type"], "accepted");
  for (int seq = 1; seq <= kManyRecords; ++seq) ASSERT_EQ(Next(sender)["seq"], seq);
}

TEST_F(Readers, AnExactSenderThatNeverReadsIsNotStuck) {
  settings_.limits.backlog_bytes = 4096;
  settings_.limits.idle_timeout_s = 1;
  const std::string bytes =
      Header(std::string(R"({"results": true, )") + kHasty + "}") + ManySilentIntervals();
  Client sender = Connect(service().ports().ingest, kSmallBufferBytes);
  sender.Write(bytes, kPatienceS);
  sender.HalfClose();
  EXPECT_TRUE(Eventually([&] { return Metric("pelorus_solves_total") == kManyRecords; }));
  EXPECT_GT(Metric("pelorus_dropped_records_total"), 0);
}

TEST_F(Readers, AStopDoesNotWaitForEverForAReaderThatNeverReads) {
  settings_.limits.stop_timeout_s = 0.2;
  Client stalled = Subscriber(R"({"op": "subscribe"})", kSmallBufferBytes);
  Send(Header(std::string("{") + kHasty + "}") + ManySilentIntervals());
  auto stopping = std::async(std::launch::async, [&] { service().Stop(); });
  EXPECT_EQ(stopping.wait_for(std::chrono::duration<double>(kPatienceS)), std::future_status::ready);
}

TEST_F(Readers, OnlyAnIdleReaderWithoutASubscriptionIsLetGo) {
  settings_.limits.idle_timeout_s = 0.1;
  Client subscriber = Subscriber();
  Client idle = Reader();
  EXPECT_EQ(Ask(idle, R"({"op": "ping"})")["type"], "pong");
  EXPECT_THAT(Describe(Next(idle)), IsError("timeout", {"ping"}));
  EXPECT_EQ(Ask(subscriber, R"({"op": "ping"})")["type"], "pong");
}

TEST_F(Readers, HttpGivesStreamsAndRecords) {
  EXPECT_EQ(Get("/readyz").status, 200);
  EXPECT_EQ(Get("/v1/doas").status, 404);
  Send(Header(R"({"stream": "küche 1"})") + Talk(1.5));
  const Json stream = Json::parse(Get("/v1/streams").body).at("streams").at(0);
  EXPECT_EQ(stream.at("state"), "ended");
  EXPECT_EQ(stream.at("samples"), 24000);
  EXPECT_EQ(stream.at("mounted_sensors").size(), 4U);
  EXPECT_FALSE(stream.contains("type"));

  const HttpReply reply = Get("/v1/doas?stream=k%C3%BCche+1&steering=true");
  EXPECT_THAT(reply.header, HasSubstr("Content-Type: application/json\r\n"));
  EXPECT_LT(Miss(Json::parse(reply.body)), 5);
  EXPECT_THAT(reply.body, HasSubstr("\"steering\""));
  EXPECT_THAT(Describe(Json::parse(Get("/v1/doas?straem=a").body)), IsError("bad_request", {"straem"}));
  EXPECT_THAT(Get("/").header, AllOf(HasSubstr("text/html"), HasSubstr("Content-Security-Policy")));
  EXPECT_EQ(Get("/../etc/passwd").status, 404);
  EXPECT_EQ(Get("/" + std::string(20000, 'x')).status, 431);
}

TEST_F(Readers, OneHttpConnectionServesSeveralRequests) {
  Client client = Connect(service().ports().http);
  client.Write(
      "HEAD /healthz HTTP/1.1\r\n\r\nGET /healthz HTTP/1.1\r\n\r\nPOST / HTTP/1.1\r\nContent-Length: "
      "1\r\n\r\nx");
  const HttpReply reply = ReadHttpReply(client);
  EXPECT_THAT(reply.header, HasSubstr("Content-Length: 3\r\n"));
  EXPECT_THAT(reply.body, AllOf(testing::StartsWith("HTTP/1.1 200"), HasSubstr("\r\n\r\nok\nHTTP/1.1 405")));
}

TEST_F(Readers, EventsFollowAStreamFromStartToEnd) {
  Client client = Connect(service().ports().http);
  client.Write("GET /v1/events?stream=b HTTP/1.1\r\n\r\n");
  std::string other_lines;
  const auto next_type = [&] {
    std::string line;
    while (!(line = client.ReadLine(kPatienceS).value()).starts_with("data: ")) other_lines += line;
    EXPECT_EQ(client.ReadLine(kPatienceS), "");
    return Json::parse(line.substr(6)).at("type").get<std::string>();
  };
  EXPECT_EQ(next_type(), "subscribed");
  EXPECT_THAT(other_lines, HasSubstr("text/event-stream"));
  for (const std::string name : {"a", "b"}) Send(Header(R"({"stream": ")" + name + "\"}") + Talk(0.2));
  service().Stop();
  for (const char* type : {"started", "doa", "doa", "ended", "error"}) EXPECT_EQ(next_type(), type);
}

TEST_F(Readers, MetricsKeepANameAsText) {
  service().hub().AddCounter("pelorus_bridge_errors_total", "Errors.") += 3;
  Client sender = Sender(R"({"stream": "a\"} 1 \\", "pace": "live", "results": true})");
  sender.Write(Talk(0.1));
  Next(sender);
  EXPECT_TRUE(Eventually([&] { return Metric("pelorus_record_delay_seconds_count") == 1; }));
  EXPECT_EQ(Metric(R"(pelorus_stream_samples_total{stream="a\"} 1 \\"})"), 1600);
  EXPECT_EQ(Metric(R"(pelorus_solve_seconds_bucket{le="+Inf"})"), 1);
  EXPECT_EQ(Metric("pelorus_bridge_errors_total"), 3);
}

TEST_F(Readers, TheKrakenPortHasTheAddedRoutesAlone) {
  settings_.bridges.kraken_port = 0;
  settings_.access.read_token = "sesame";
  service().hub().AddRoute("/echo", [](const auto& query) { return RouteReply{.body = query.at("word")}; });
  const auto get = [&](const std::string& target) {
    Client client = Connect(service().ports().kraken);
    client.Write("GET " + target + " HTTP/1.0\r\n\r\n");
    return ReadHttpReply(client);
  };
  EXPECT_EQ(get("/echo?word=hi").body, "hi");
  EXPECT_EQ(get("/v1/streams").status, 404);
  EXPECT_EQ(get("/echo").status, 500);
  EXPECT_EQ(Get("/echo?word=hi").status, 401);
  EXPECT_EQ(Get("/echo?word=hi&token=sesame").body, "hi");
}

}  // namespace
}  // namespace pelorus::test
