// A service on loopback ports of its own choosing, and short ways to talk to it.
#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <memory>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "dsp/scene.h"
#include "server/net/client.h"
#include "server/net/service.h"

namespace pelorus::test {

using Json = nlohmann::json;

inline constexpr double kPatienceS = 120;
inline constexpr char kRing[] = "ring:4:0.05";
inline constexpr double kTalkerDeg = 60;

// One talker at kTalkerDeg, as kRing hears it at 16 kHz.
SceneConfig TalkerScene();
std::string Samples(const SceneConfig& scene, double duration_s, const std::string& format = "s16le");
std::string Talk(double duration_s);

// A header for Talk, at the exact pace. `changes` is merged in; a null removes a key.
std::string Header(const std::string& changes = "{}");

// The next line, or null once the service has closed.
Json Next(Client& client);
std::vector<Json> ReadToEnd(Client& client);
Json Ask(Client& client, const std::string& request);
// "CODE: MESSAGE" for an error, and the whole line for anything else.
std::string Describe(const Json& line);
// Degrees between the first source of a record and an azimuth.
double Miss(const Json& record, double azimuth_deg = kTalkerDeg);
[[nodiscard]] bool Eventually(const std::function<bool()>& condition);

// Matches what Describe gives.
testing::Matcher<std::string> IsError(const std::string& code, const std::vector<std::string>& mentions = {});

struct HttpReply {
  int status = 0;
  std::string header;
  std::string body;
};

// Reads until the service closes.
HttpReply ReadHttpReply(Client& client);

class ServiceTest : public testing::Test {
 protected:
  ServiceTest();

  // These start the service from `settings_` at their first call.
  Service& service();
  Client Connect(int port, int receive_buffer_bytes = 0);
  Client Ingest() { return Connect(service().ports().ingest); }
  Client Reader() { return Connect(service().ports().results); }
  Client Subscriber(const std::string& request = R"({"op": "subscribe"})", int receive_buffer_bytes = 0);
  // A stream that has been accepted.
  Client Sender(const std::string& header_changes = "{}");
  // Sends everything, half-closes, and returns all that came back.
  std::vector<Json> Exchange(int port, const std::string& bytes);
  std::vector<Json> Send(const std::string& bytes) { return Exchange(service().ports().ingest, bytes); }
  // Describes the first line that the sample port answers.
  std::string AnswerTo(const std::string& bytes);
  HttpReply Get(const std::string& target, const std::string& fields = "Host: 127.0.0.1\r\n");
  // -1 if there is no such series.
  double Metric(const std::string& series);

  Settings settings_;
  std::string tls_ca_;  // Once set, clients use TLS.

 private:
  std::unique_ptr<Service> service_;
};

}  // namespace pelorus::test
