// Everything that a user can set, and the one place that reads it. A setting with the key `ingest_port` is
// the flag --ingest-port, the variable PELORUS_INGEST_PORT and "ingest_port" in the JSON file, in that order
// of precedence. docs/settings.md lists them all.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/doa/plan.h"
#include "core/doa/stream_config.h"
#include "proto/bridges/odas_audio.h"
#include "proto/service/speed_json.h"
#include "server/cli/command.h"

namespace pelorus {

// Written HOST:PORT, or [ADDRESS]:PORT for IPv6.
struct Endpoint {
  std::string host;
  int port = 0;
};

// What holds for a stream whose sender says nothing else.
struct StreamDefaults {
  std::string name = "default";
  std::optional<Array> array;
  std::optional<SpeedSetting> speed;  // `array` has it already; it is for one that comes with the samples.
  std::string format;  // A sample format's name. Once set, the service takes streams with no header.
  std::optional<double> sample_rate_hz;
  std::optional<int> channels;
  std::optional<double> center_frequency_hz;
  bool exact_pace = false;
  Tuning tuning;
};

struct Limits {
  int line_bytes = 1 << 20;  // A header or a request; a calibration makes the longest.
  int json_depth = 16;
  int channels = 256;
  double sample_rate_hz = 1e11;
  int rank = kMaxRank;
  int stream_memory_mib = 512;
  int memory_mib = 4096;  // For all streams together.
  int streams = 256;
  int connections = 2048;
  int listeners = 64;
  int backlog_bytes = 1 << 20;  // Records that wait for one reader, or sound for one listener.
  int ended_streams = 64;       // Ended streams whose newest record is kept.
  double keep_ended_s = 600;
  double header_timeout_s = 10;
  double idle_timeout_s = 60;
  double takeover_s = 3;  // A sender this long silent loses its stream's name to a new one.
  double stop_timeout_s = 5;
};

struct Access {
  std::string send_token;  // Empty: none is asked for.
  std::string read_token;
  std::string tls_cert;  // Paths of PEM files. Empty: no TLS.
  std::string tls_key;
  std::vector<std::string> allowed_hosts;    // Further names under which HTTP clients may know the service.
  std::vector<std::string> allowed_origins;  // Other sites whose pages may read from it.
};

// Each bridge is off until its device, address or port is set.
struct BridgeSettings {
  std::string device;  // A sound card.
  std::string record;  // The path for its samples.
  std::string nats_url;
  std::string nats_prefix = "pelorus";
  std::optional<Endpoint> heimdall;
  std::string heimdall_stream = "kraken";
  std::optional<int> kraken_port;  // The service listens here too, for the routes of Hub::AddRoute alone.
  std::string kraken_station = "pelorus";
  std::string kraken_stream;  // Empty: whichever stream there is.
  std::optional<Endpoint> odas_tracked;
  std::optional<Endpoint> odas_potential;
  std::optional<Endpoint> odas_separated;
  std::optional<Endpoint> odas_postfiltered;
  OdasAudioFormat odas_audio;  // For both of those.
  OdasSinks odas_sinks;        // From the array's file, for what that leaves unset.
  std::string odas_stream;     // Empty: whichever stream there is.
};

// How the commands that are clients reach a service, at the ports and with the tokens of Settings.
struct RemoteSettings {
  std::string host = "127.0.0.1";
  // From HOST:PORT, in place of whichever port the command uses.
  std::optional<int> ingest_port;
  std::optional<int> results_port;
  std::optional<int> http_port;
  bool tls = false;
  std::string tls_ca;  // A PEM file to trust in place of the system's authorities. Implies `tls`.
};

struct Settings {
  std::string bind = "127.0.0.1";
  int ingest_port = 7400;  // 0 picks a free port.
  int results_port = 7401;
  int http_port = 7402;
  bool audio = false;  // Whether anyone may listen.
  int io_threads = 0;  // 0: from the number of cores.
  int solver_threads = 0;
  std::string log_level = "info";
  std::string log_format = "text";
  StreamDefaults stream;
  Limits limits;
  Access access;
  BridgeSettings bridges;
  RemoteSettings remote;
  std::vector<std::string> warnings;  // What the loader found odd but not wrong; the command prints them.
};

enum class SettingGroup {
  kAnalysis,  // array, speed, format, sample_rate, channels, center_frequency and the tuning keys.
  kStream,    // stream, pace.
  kPorts,     // The three ports and the two token files.
  kRemote,    // host, tls, tls_ca.
  kService,   // All the rest.
};

// --config and the flags of these groups, for a command's list of options.
std::vector<cli::Option> SettingOptions(const std::vector<SettingGroup>& groups);

// For a library, whose caller gives the array and the samples: an object with the tuning keys, speed,
// center_frequency and stream. Throws InputError.
StreamDefaults ParseStreamSettings(std::string_view json_text);

using Environment = std::map<std::string, std::string>;

// The PELORUS_* variables of this process.
Environment ProcessEnvironment();

// Arguments that are no setting are left to the command. Reads the files that settings name: the array, the
// calibration, the tokens. Throws InputError, which says where the bad value came from.
Settings LoadSettings(const cli::Arguments& arguments, const Environment& environment = ProcessEnvironment());

}  // namespace pelorus
