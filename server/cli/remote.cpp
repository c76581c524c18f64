#include "server/cli/remote.h"

#include <algorithm>

#include "core/doa/input_error.h"
#include "proto/arrays/array_json.h"
#include "proto/service/tuning_json.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/settings/spelling.h"

namespace pelorus::cli {
namespace {

constexpr double kAnswerTimeoutS = 30;
constexpr double kPacketS = 0.02;

std::string TextMember(std::string_view key, std::string_view text) {
  if (text.empty()) return "";
  std::string member = "," + Quote(key) + ":";
  AppendJsonString(text, member);
  return member;
}

JsonDocument ParseReply(const std::string& line) {
  try {
    JsonDocument document(line, "the answer", "bad_reply");
    static_cast<void>(document.Root().Require("type", "").String());
    return document;
  } catch (const InputError&) {
    throw std::runtime_error("The answer " + Quote(line) +
                             " is not what Pelorus sends there. Check the port and --tls.");
  }
}

Reply ReadReply(Client& client, double timeout_s) {
  std::optional<std::string> line = client.ReadLine(timeout_s);
  if (!line) throw ConnectionError("The service closed the connection.");
  return Reply(std::move(*line));
}

// A service that refuses a line may close before all of it is written. Its reason matters more than that.
Reply Exchange(Client& client, const std::string& line) {
  try {
    client.Write(line, kAnswerTimeoutS);
  } catch (const TimeoutError&) {
    throw;
  } catch (const ConnectionError&) {
    ReadReply(client, kAnswerTimeoutS).ThrowIfError();
    throw;
  }
  return ReadReply(client, kAnswerTimeoutS);
}

std::string HeaderLine(const Settings& settings, const StreamConfig& config, const SampleFormat& format,
                       const Sender::Options& options) {
  std::string line = R"({"channels":)" + std::to_string(config.channels) + R"(,"sample_rate":)" +
                     FormatNumber(config.sample_rate_hz) + TextMember("format", ToString(format)) +
                     TextMember("token", settings.access.send_token) + TuningMembers(config.tuning);
  // What is left out here is the service's to choose.
  if (settings.stream.name != StreamDefaults().name) line += TextMember("stream", settings.stream.name);
  if (settings.stream.exact_pace) line += TextMember("pace", "exact");
  if (config.center_frequency_hz != 0)
    line += R"(,"center_frequency":)" + FormatNumber(config.center_frequency_hz);
  if (!config.array.sensors.empty()) line += R"(,"array":)" + ArrayToJson(config.array);
  if (settings.stream.speed) line += R"(,"speed":)" + SpeedSettingToJson(*settings.stream.speed);
  if (options.results || options.summary) line += R"(,"results":true)";
  if (options.summary) line += R"(,"summary":true)";
  if (options.steering) line += R"(,"steering":true)";
  if (options.map) line += R"(,"map":true)";
  return line + "}\n";
}

}  // namespace

Client Connect(const Settings& settings, int port) {
  return Client({.host = settings.remote.host,
                 .port = port,
                 .tls = settings.remote.tls,
                 .tls_ca = settings.remote.tls_ca});
}

Reply::Reply(std::string text) : line(std::move(text)), document(ParseReply(line)), type(Text("type")) {}

std::string Reply::Text(std::string_view key) const {
  const std::optional<JsonField> field = document.Root().Find(key);
  return field && field->IsString() ? field->String() : "";
}

void Reply::ThrowIfError() const {
  if (type != "error") return;
  const std::string code = Text("code");
  const std::string message =
      std::string(kServiceSays) + Printable(Text("message")) + " (" + Printable(code) + ")";
  if (code.starts_with("bad_")) throw InputError(code, message);
  throw std::runtime_error(message);
}

std::string StreamMember(const Arguments& arguments, const Settings& settings) {
  const bool named = arguments.contains("stream") || settings.stream.name != StreamDefaults().name;
  return named ? TextMember("stream", settings.stream.name) : "";
}

ResultsClient::ResultsClient(const Settings& settings, std::string token)
    : client_(Connect(settings, settings.remote.results_port.value_or(settings.results_port))),
      token_(std::move(token)) {}

Reply ResultsClient::Ask(std::string_view op, std::string_view members) {
  return Exchange(client_,
                  (R"({"op":)" + Quote(op) + TextMember("token", token_)).append(members).append("}\n"));
}

Reply ResultsClient::Next(double timeout_s) { return ReadReply(client_, timeout_s); }

std::vector<Option> Sender::Flags() {
  return {
      {"playback", "FACTOR", "Times real time; 0 is unlimited. Default: 1, or 0 for a pipe or --pace exact"},
      {"results", "", "Print the stream's records"},
      {"summary", "", "Print one record for the whole stream, at its end"},
      {"steering", "", "Add each source's measured steering vectors"},
      {"map", "", "Add the evidence over all directions"}};
}

Sender::Options Sender::ReadFlags(const Arguments& arguments, const Settings& settings, bool live) {
  const bool steering = arguments.contains("steering"), map = arguments.contains("map");
  return {
      .playback =
          NumberOption(arguments, "playback", 0, 1e6).value_or(live || settings.stream.exact_pace ? 0 : 1),
      .results = arguments.contains("results") || ((steering || map) && !arguments.contains("summary")),
      .summary = arguments.contains("summary"),
      .steering = steering,
      .map = map};
}

Sender::Sender(const Settings& settings, const StreamConfig& config, const SampleFormat& format,
               const Options& options)
    : client_(Connect(settings, settings.remote.ingest_port.value_or(settings.ingest_port))),
      options_(options),
      bytes_per_s_(options.playback * config.sample_rate_hz *
                   static_cast<double>(format.BytesPerFrame(config.channels))) {
  const Reply reply = Exchange(client_, HeaderLine(settings, config, format, options));
  reply.ThrowIfError();
  if (reply.type != "accepted")
    throw std::runtime_error("The service did not accept the stream: " + Quote(reply.line));
  if (const std::optional<JsonField> warnings = reply.document.Root().Find("warnings")) {
    for (const JsonField& warning : warnings->Items())
      Tell("Warning: " + Printable(warning.Require("message", "").String()));
  }
  start_ = std::chrono::steady_clock::now();
  reader_ = std::thread([this] { ReadReplies(); });
}

Sender::~Sender() {
  client_.Abort();
  if (reader_.joinable()) reader_.join();
}

void Sender::Write(std::string_view bytes) {
  const std::size_t packet =
      bytes_per_s_ > 0 ? static_cast<std::size_t>(bytes_per_s_ * kPacketS) + 1 : bytes.size();
  try {
    while (!bytes.empty() && !Interrupted()) {
      const std::string_view piece = bytes.substr(0, packet);
      bytes.remove_prefix(piece.size());
      bytes_sent_ += static_cast<double>(piece.size());
      if (bytes_per_s_ > 0)
        std::this_thread::sleep_until(start_ + std::chrono::duration<double>(bytes_sent_ / bytes_per_s_));
      client_.Write(piece);
    }
  } catch (const ConnectionError&) {
    WaitForReader();
    throw;
  }
}

void Sender::Finish() {
  client_.HalfClose();
  WaitForReader();
}

void Sender::ReadReplies() {
  try {
    while (std::optional<std::string> line = client_.ReadLine(Client::kForever)) {
      const Reply reply(std::move(*line));
      reply.ThrowIfError();
      if (!options_.results && reply.type != "summary") continue;
      PrintResults(reply.line + "\n");
    }
  } catch (const std::exception&) {
    failure_ = std::current_exception();
    client_.Abort();
  }
}

void Sender::WaitForReader() {
  reader_.join();
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace pelorus::cli
