#include "tests/server/net/harness.h"

#include <cmath>
#include <thread>

#include "proto/arrays/presets.h"
#include "proto/formats/samples.h"
#include "server/pipeline/clock.h"

namespace pelorus::test {

SceneConfig TalkerScene() {
  return {.sensors = NamedArray(kRing).sensors,
          .sources = {{.azimuth_deg = kTalkerDeg, .elevation_deg = 20}}};
}

std::string Samples(const SceneConfig& scene, double duration_s, const std::string& format) {
  std::string bytes;
  EncodeSamples(FindSampleFormat(format).value(), Scene(scene).Render(duration_s), bytes);
  return bytes;
}

std::string Talk(double duration_s) { return Samples(TalkerScene(), duration_s); }

std::string Header(const std::string& changes) {
  Json header = Json::parse(
      R"({"stream": "a", "format": "s16le", "sample_rate": 16000, "channels": 4, "pace": "exact"})");
  header["array"] = kRing;
  header.merge_patch(Json::parse(changes));
  return header.dump() + "\n";
}

Json Next(Client& client) {
  const auto line = client.ReadLine(kPatienceS);
  return line ? Json::parse(*line) : Json();
}

std::vector<Json> ReadToEnd(Client& client) {
  std::vector<Json> lines;
  for (Json line = Next(client); !line.is_null(); line = Next(client)) lines.push_back(std::move(line));
  return lines;
}

Json Ask(Client& client, const std::string& request) {
  client.Write(request + "\n", kPatienceS);
  return Next(client);
}

std::string Describe(const Json& line) {
  if (!line.contains("code")) return line.dump();
  return line.at("code").get<std::string>() + ": " + line.at("message").get<std::string>();
}

double Miss(const Json& record, double azimuth_deg) {
  if (!record.contains("sources") || record.at("sources").empty()) return 180;
  return std::abs(
      std::remainder(record.at("sources").at(0).at("azimuth_deg").get<double>() - azimuth_deg, 360));
}

bool Eventually(const std::function<bool()>& condition) {
  for (const double deadline_s = NowSeconds() + kPatienceS; NowSeconds() < deadline_s;) {
    if (condition()) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return false;
}

testing::Matcher<std::string> IsError(const std::string& code, const std::vector<std::string>& mentions) {
  std::vector<testing::Matcher<std::string>> parts = {testing::StartsWith(code + ": ")};
  for (const std::string& mention : mentions) parts.emplace_back(testing::HasSubstr(mention));
  return testing::AllOfArray(parts);
}

HttpReply ReadHttpReply(Client& client) {
  std::string bytes;
  for (std::string more; !(more = client.ReadSome(kPatienceS)).empty();) bytes += more;
  const std::size_t end = bytes.find("\r\n\r\n");
  if (!bytes.starts_with("HTTP/1.1 ") || end == std::string::npos) return {0, "", bytes};
  return {std::stoi(bytes.substr(9, 3)), bytes.substr(0, end + 2), bytes.substr(end + 4)};
}

ServiceTest::ServiceTest() {
  settings_.ingest_port = settings_.results_port = settings_.http_port = 0;
  settings_.io_threads = settings_.solver_threads = 2;
  // On a loaded machine, nothing times out that a test has not asked to.
  Limits& limits = settings_.limits;
  limits.header_timeout_s = limits.idle_timeout_s = limits.takeover_s = limits.stop_timeout_s =
      2 * kPatienceS;
}

Service& ServiceTest::service() {
  if (!service_) service_ = std::make_unique<Service>(settings_);
  return *service_;
}

Client ServiceTest::Connect(int port, int receive_buffer_bytes) {
  return Client({.port = port,
                 .tls_ca = tls_ca_,
                 .connect_timeout_s = kPatienceS,
                 .receive_buffer_bytes = receive_buffer_bytes});
}

Client ServiceTest::Subscriber(const std::string& request, int receive_buffer_bytes) {
  Client client = Connect(service().ports().results, receive_buffer_bytes);
  EXPECT_THAT(Describe(Ask(client, request)), testing::HasSubstr("\"subscribed\""));
  return client;
}

Client ServiceTest::Sender(const std::string& header_changes) {
  Client client = Ingest();
  client.Write(Header(header_changes));
  EXPECT_THAT(Describe(Next(client)), testing::HasSubstr("\"accepted\""));
  return client;
}

std::vector<Json> ServiceTest::Exchange(int port, const std::string& bytes) {
  Client client = Connect(port);
  try {
    client.Write(bytes, kPatienceS);
    client.HalfClose();
  } catch (const TimeoutError&) {
    throw;
  } catch (const ConnectionError&) {  // Refused before all was sent.
    return {Next(client)};
  }
  return ReadToEnd(client);
}

std::string ServiceTest::AnswerTo(const std::string& bytes) { return Describe(Send(bytes).at(0)); }

HttpReply ServiceTest::Get(const std::string& target, const std::string& fields) {
  Client client = Connect(service().ports().http);
  client.Write("GET " + target + " HTTP/1.1\r\n" + fields + "Connection: close\r\n\r\n");
  return ReadHttpReply(client);
}

double ServiceTest::Metric(const std::string& series) {
  const std::string text = Get("/metrics?token=" + settings_.access.read_token).body;
  const std::size_t found = text.find("\n" + series + " ");
  return found == std::string::npos ? -1 : std::stod(text.substr(found + series.size() + 2, 32));
}

}  // namespace pelorus::test
