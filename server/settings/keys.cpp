#include "server/settings/keys.h"

#include <algorithm>
#include <cctype>
#include <cmath>

#include "core/doa/input_error.h"
#include "proto/arrays/array_json.h"
#include "proto/formats/samples.h"
#include "proto/service/stream_header.h"
#include "proto/service/tuning_json.h"
#include "server/files/array_file.h"
#include "server/files/small_file.h"

namespace pelorus {
namespace {

using enum SettingGroup;
using enum SettingKey::Kind;
using Value = const SettingValue&;

constexpr int kMaxPort = 65535;
constexpr int kMaxThreads = 256;

int Port(Value value) { return value.field.Int(0, kMaxPort); }

double Seconds(Value value) { return value.field.Number(0.01, 1e7); }

std::string Text(Value value) {
  if (value.field.String().empty()) value.field.Fail("some text", "Leave it out to use the default.");
  return value.field.String();
}

std::string OneOf(Value value, const std::vector<std::string_view>& choices) {
  return std::string(choices[value.field.Choice(choices)]);
}

// HOST, HOST:PORT, an IPv6 address alone, [ADDRESS] or [ADDRESS]:PORT. The port is 0 if there is none.
std::optional<Endpoint> ParseEndpoint(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  const bool has_port = colon != std::string::npos && (text.find(':') == colon || text[colon - 1] == ']');
  const double port = has_port ? ParseNumber(text.substr(colon + 1)).value_or(0) : 0;
  std::string host = has_port ? text.substr(0, colon) : text;
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  if (host.empty() || host.find_first_of("/[]") != std::string::npos) return std::nullopt;
  if (has_port && (port < 1 || port > kMaxPort || port != std::floor(port))) return std::nullopt;
  return Endpoint{host, static_cast<int>(port)};
}

Endpoint HostAndPort(Value value) {
  std::string text = value.field.String();
  // The port is needed here, so the last colon of a bare IPv6 address comes before it.
  if (!text.starts_with('[') && text.find(':') != text.rfind(':'))
    text.insert(text.rfind(':'), "]").insert(0, "[");
  const std::optional<Endpoint> endpoint = ParseEndpoint(text);
  if (!endpoint || endpoint->port == 0) value.field.Fail("HOST:PORT, as in 127.0.0.1:9000");
  return *endpoint;
}

void SetRemoteHost(Value value, Settings& settings) {
  const std::optional<Endpoint> endpoint = ParseEndpoint(value.field.String());
  if (!endpoint) value.field.Fail("HOST or HOST:PORT, as in pi.local, pi.local:7401 or [::1]:7401");
  RemoteSettings& remote = settings.remote;
  remote.host = endpoint->host;
  remote.ingest_port = remote.results_port = remote.http_port =
      endpoint->port > 0 ? std::optional(endpoint->port) : std::nullopt;
}

// No message here may show the token.
std::string CheckedToken(std::string_view text, const std::string& origin) {
  const std::string_view token = Trim(text);
  const auto is_visible = [](char byte) { return byte > ' ' && byte <= '~'; };
  if (token.empty() || !std::all_of(token.begin(), token.end(), is_visible)) {
    throw InputError("bad_setting", "The token of " + origin +
                                        " must be one word of ASCII text. `openssl rand -hex 16` makes one.");
  }
  return std::string(token);
}

std::string Token(Value value) {
  return CheckedToken(value.field.IsString() ? value.field.String() : "", value.field.name());
}

std::string TokenFromFile(Value value) {
  return CheckedToken(ReadTextFile(value.Path(), "bad_setting", 4096), value.field.name());
}

Array AnyArray(Value value) {
  if (!value.field.IsString()) return LoadArray(value.field, value.folder);
  std::error_code ignored;
  return LoadArray(std::filesystem::exists(value.Path(), ignored) ? value.Path() : value.field.String());
}

void SetArray(Value value, Settings& settings) {
  settings.stream.array = AnyArray(value);
  // Only an ODAS configuration gives a rate. A pipe cannot be read again.
  std::error_code ignored;
  const bool has_sinks =
      settings.stream.array->raw.sample_rate_hz && std::filesystem::is_regular_file(value.Path(), ignored);
  settings.bridges.odas_sinks =
      has_sinks ? ParseOdasSinks(ReadTextFile(value.Path(), "bad_array")) : OdasSinks();
}

int OdasBits(Value value) {
  const int bits = value.field.Int(8, 32);
  if (bits % 8 != 0) value.field.Fail("8, 16, 24 or 32");
  return bits;
}

std::vector<std::string> Hosts(Value value) {
  std::vector<std::string> hosts;
  for (const JsonField& item : value.field.Items()) {
    if (item.String().find_first_of(":/") != std::string::npos)
      item.Fail("a name alone, as in doa.example.org");
    hosts.push_back(Lowercase(item.String()));
  }
  return hosts;
}

std::vector<std::string> Origins(Value value) {
  std::vector<std::string> origins;
  for (const JsonField& item : value.field.Items()) {
    std::string origin = Lowercase(item.String());
    if (origin.ends_with('/')) origin.pop_back();
    const bool has_scheme = origin.starts_with("http://") || origin.starts_with("https://");
    if (!has_scheme || std::count(origin.begin(), origin.end(), '/') != 2) {
      item.Fail("a site without a path, as in https://maps.example.org");
    }
    origins.push_back(origin);
  }
  return origins;
}

std::vector<SettingKey> StreamKeys() {
  return {
      {"array", kAnalysis, kText, "ARRAY", "A preset's name or an array file", SetArray},
      {"speed", kAnalysis, kNumber, "M/S|auto[:SLOWEST]",
       "The waves' speed, in place of the array's; auto estimates it across a flat array",
       [](Value v, Settings& s) { s.stream.speed = SpeedSettingFromJson(v.field); }},
      {"format", kAnalysis, kText, "FORMAT",
       "The format of samples that have no header, as in s16le or cf32le",
       [](Value v, Settings& s) {
         s.stream.format = ToString(ParseSampleFormat(v.field.String(), v.field.name(), "bad_setting"));
       }},
      {"sample_rate", kAnalysis, kHertz, "HZ", "The rate of samples that have no header",
       [](Value v, Settings& s) { s.stream.sample_rate_hz = v.field.Positive(); }},
      {"channels", kAnalysis, kNumber, "N", "The channel count of samples that have no header",
       [](Value v, Settings& s) { s.stream.channels = v.field.Int(1); }},
      {"center_frequency", kAnalysis, kHertz, "HZ", "The frequency to which I/Q samples are tuned",
       [](Value v, Settings& s) { s.stream.center_frequency_hz = v.field.Number(0); }},
      {"stream", kStream, kText, "NAME", "The name of a stream that has none of its own",
       [](Value v, Settings& s) { s.stream.name = StreamNameFromJson(v.field); }},
      {"pace", kStream, kText, "PACE", "live skips solves when behind real time; exact never does",
       [](Value v, Settings& s) {
         s.stream.exact_pace = OneOf(v, {"live", "exact"}) == "exact";
       }},
  };
}

std::vector<SettingKey> NetworkKeys() {
  return {
      {"bind", kService, kText, "ADDRESS", "Where to listen; 0.0.0.0 is every interface (127.0.0.1)",
       [](Value v, Settings& s) { s.bind = Text(v); }},
      {"ingest_port", kPorts, kNumber, "PORT", "The port for samples (7400)",
       [](Value v, Settings& s) {
         s.ingest_port = Port(v);
         s.remote.ingest_port.reset();
       }},
      {"results_port", kPorts, kNumber, "PORT", "The port for requests and results (7401)",
       [](Value v, Settings& s) {
         s.results_port = Port(v);
         s.remote.results_port.reset();
       }},
      {"http_port", kPorts, kNumber, "PORT", "The port for the dashboard and HTTP (7402)",
       [](Value v, Settings& s) {
         s.http_port = Port(v);
         s.remote.http_port.reset();
       }},
      {"audio", kService, kSwitch, "", "Let readers listen to each source's sound",
       [](Value v, Settings& s) { s.audio = v.field.Bool(); }},
      {"send_token", kPorts, kSecret, "", "", [](Value v, Settings& s) { s.access.send_token = Token(v); }},
      {"read_token", kPorts, kSecret, "", "", [](Value v, Settings& s) { s.access.read_token = Token(v); }},
      {"send_token_file", kPorts, kText, "FILE", "Holds the token for sending; or set PELORUS_SEND_TOKEN",
       [](Value v, Settings& s) { s.access.send_token = TokenFromFile(v); }},
      {"read_token_file", kPorts, kText, "FILE", "Holds the token for reading; or set PELORUS_READ_TOKEN",
       [](Value v, Settings& s) { s.access.read_token = TokenFromFile(v); }},
      {"tls_cert", kService, kText, "FILE", "A PEM certificate chain, which turns TLS on",
       [](Value v, Settings& s) { s.access.tls_cert = v.Path(); }},
      {"tls_key", kService, kText, "FILE", "The certificate's private key, as PEM",
       [](Value v, Settings& s) { s.access.tls_key = v.Path(); }},
      {"allowed_hosts", kService, kList, "NAMES", "Public DNS names of this service, for HTTP",
       [](Value v, Settings& s) { s.access.allowed_hosts = Hosts(v); }},
      {"allowed_origins", kService, kList, "SITES", "Other web sites whose pages may read results",
       [](Value v, Settings& s) { s.access.allowed_origins = Origins(v); }},
      {"host", kRemote, kText, "HOST[:PORT]", "The service's name or address (127.0.0.1)", SetRemoteHost},
      {"tls", kRemote, kSwitch, "", "Connect with TLS",
       [](Value v, Settings& s) { s.remote.tls = v.field.Bool(); }},
      {"tls_ca", kRemote, kText, "FILE", "Connect with TLS, trusting this PEM certificate",
       [](Value v, Settings& s) { s.remote.tls_ca = v.Path(); }},
      {"io_threads", kService, kNumber, "N", "Threads for sockets and transforms (one a core, up to 8)",
       [](Value v, Settings& s) { s.io_threads = v.field.Int(0, kMaxThreads); }},
      {"solver_threads", kService, kNumber, "N", "Threads for solving (one a core)",
       [](Value v, Settings& s) { s.solver_threads = v.field.Int(0, kMaxThreads); }},
      {"log_level", kService, kText, "LEVEL", "debug, info, warning, error or off (info)",
       [](Value v, Settings& s) {
         s.log_level = OneOf(v, {"debug", "info", "warning", "error", "off"});
       }},
      {"log_format", kService, kText, "FORMAT", "text or json (text)",
       [](Value v, Settings& s) {
         s.log_format = OneOf(v, {"text", "json"});
       }},
  };
}

SettingKey CountLimit(std::string_view name, int Limits::*member, int min, int max, std::string_view help) {
  return {name, kService, kNumber,
          "N",  help,     [=](Value v, Settings& s) { s.limits.*member = v.field.Int(min, max); }};
}

SettingKey TimeLimit(std::string_view name, double Limits::*member, std::string_view help) {
  return {name,      kService, kNumber,
          "SECONDS", help,     [=](Value v, Settings& s) { s.limits.*member = Seconds(v); }};
}

std::vector<SettingKey> LimitKeys() {
  constexpr int kMany = 1 << 30;
  return {
      CountLimit("max_line_bytes", &Limits::line_bytes, 256, kMany, "The longest header or request"),
      CountLimit("max_json_depth", &Limits::json_depth, 4, 256, "The deepest nesting in one"),
      CountLimit("max_channels", &Limits::channels, 2, 65535, "The most channels in a stream"),
      {"max_sample_rate", kService, kHertz, "HZ", "The highest sample rate",
       [](Value v, Settings& s) { s.limits.sample_rate_hz = v.field.Positive(); }},
      CountLimit("max_rank", &Limits::rank, 1, kMaxRank, "The highest rank of a decomposition"),
      CountLimit("max_stream_memory_mib", &Limits::stream_memory_mib, 1, kMany, "Memory for one stream"),
      CountLimit("max_memory_mib", &Limits::memory_mib, 1, kMany, "Memory for all streams"),
      CountLimit("max_streams", &Limits::streams, 1, kMany, "The most streams at once"),
      CountLimit("max_connections", &Limits::connections, 1, kMany, "The most connections at once"),
      CountLimit("max_listeners", &Limits::listeners, 1, kMany, "The most listeners to audio at once"),
      CountLimit("max_backlog_bytes", &Limits::backlog_bytes, 1024, kMany,
                 "Records or sound held for a slow reader"),
      CountLimit("max_ended_streams", &Limits::ended_streams, 0, kMany, "Ended streams that are remembered"),
      TimeLimit("keep_ended", &Limits::keep_ended_s, "How long an ended stream is remembered"),
      TimeLimit("header_timeout", &Limits::header_timeout_s, "Time for a header or a first request"),
      TimeLimit("idle_timeout", &Limits::idle_timeout_s, "Silence after which a connection is closed"),
      TimeLimit("takeover_after", &Limits::takeover_s,
                "Silence after which a new sender gets a stream's name"),
      TimeLimit("stop_timeout", &Limits::stop_timeout_s, "Time to deliver the last records at a stop"),
  };
}

std::vector<SettingKey> BridgeKeys() {
  return {
      {"device", kService, kText, "NAME", "Take samples from this sound card; see `pelorus devices`",
       [](Value v, Settings& s) {
         s.bridges.device = v.field.IsString() ? Text(v) : std::to_string(v.field.Int(0));
       }},
      {"record", kService, kText, "FILE", "Keep the card's samples in this WAV file",
       [](Value v, Settings& s) { s.bridges.record = v.Path(); }},
      {"nats", kService, kText, "URL", "Publish records on this NATS server",
       [](Value v, Settings& s) { s.bridges.nats_url = Text(v); }},
      {"nats_prefix", kService, kText, "SUBJECT", "The start of every NATS subject (pelorus)",
       [](Value v, Settings& s) { s.bridges.nats_prefix = Text(v); }},
      {"heimdall", kService, kText, "HOST:PORT", "Take samples from a KrakenSDR's Heimdall server",
       [](Value v, Settings& s) { s.bridges.heimdall = HostAndPort(v); }},
      {"heimdall_stream", kService, kText, "NAME", "The name of that stream (kraken)",
       [](Value v, Settings& s) { s.bridges.heimdall_stream = StreamNameFromJson(v.field); }},
      {"kraken_port", kService, kNumber, "PORT", "Serve bearings to the Kraken App, which expects 8081",
       [](Value v, Settings& s) { s.bridges.kraken_port = Port(v); }},
      {"kraken_station", kService, kText, "ID", "The station's id in those bearings (pelorus)",
       [](Value v, Settings& s) { s.bridges.kraken_station = Text(v); }},
      {"kraken_stream", kService, kText, "NAME", "The stream for the Kraken App, if there are several",
       [](Value v, Settings& s) { s.bridges.kraken_stream = StreamNameFromJson(v.field); }},
      {"odas_tracked", kService, kText, "HOST:PORT", "Send tracked sources to a consumer of ODAS",
       [](Value v, Settings& s) { s.bridges.odas_tracked = HostAndPort(v); }},
      {"odas_potential", kService, kText, "HOST:PORT", "Send potential sources to a consumer of ODAS",
       [](Value v, Settings& s) { s.bridges.odas_potential = HostAndPort(v); }},
      {"odas_separated", kService, kText, "HOST:PORT", "Send separated audio to a consumer of ODAS",
       [](Value v, Settings& s) { s.bridges.odas_separated = HostAndPort(v); }},
      {"odas_postfiltered", kService, kText, "HOST:PORT", "Send postfiltered audio to a consumer of ODAS",
       [](Value v, Settings& s) { s.bridges.odas_postfiltered = HostAndPort(v); }},
      {"odas_rate", kService, kHertz, "HZ", "That audio's rate (the .cfg's, or the stream's)",
       [](Value v, Settings& s) { s.bridges.odas_audio.rate_hz = v.field.Int(1, kMaxOdasRateHz); }},
      {"odas_hop", kService, kNumber, "N", "Its samples in one write (the .cfg's, or 128)",
       [](Value v, Settings& s) { s.bridges.odas_audio.hop_samples = v.field.Int(1, kMaxOdasHopSamples); }},
      {"odas_bits", kService, kNumber, "N", "Its bits in a sample (the .cfg's, or 16)",
       [](Value v, Settings& s) { s.bridges.odas_audio.bits = OdasBits(v); }},
      {"odas_channels", kService, kNumber, "N", "Its channels, one for each slot (the .cfg's, or 4)",
       [](Value v, Settings& s) { s.bridges.odas_audio.channels = v.field.Int(1, kMaxOdasChannels); }},
      {"odas_stream", kService, kText, "NAME", "The stream for those consumers, if there are several",
       [](Value v, Settings& s) { s.bridges.odas_stream = StreamNameFromJson(v.field); }},
  };
}

}  // namespace

std::string SettingValue::Path() const { return (folder / Text(*this)).string(); }

const std::vector<SettingKey>& SettingKeys() {
  static const std::vector<SettingKey> keys = [] {
    std::vector<SettingKey> all;
    for (const auto& part : {StreamKeys(), NetworkKeys(), LimitKeys(), BridgeKeys()}) {
      all.insert(all.end(), part.begin(), part.end());
    }
    return all;
  }();
  return keys;
}

std::vector<std::string_view> KeyNames() {
  std::vector<std::string_view> names = TuningKeyNames();
  for (const SettingKey& key : SettingKeys()) names.push_back(key.name);
  return names;
}

std::string OptionName(std::string_view key) {
  std::string name(key);
  std::replace(name.begin(), name.end(), '_', '-');
  return name;
}

std::string VariableName(std::string_view key) {
  std::string name(kVariablePrefix);
  for (const char letter : key) name += static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  return name;
}

}  // namespace pelorus
