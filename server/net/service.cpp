#include "server/net/service.h"

#include <algorithm>
#include <system_error>

#include "proto/arrays/array_json.h"
#include "proto/formats/samples.h"
#include "server/net/context.h"
#include "server/net/logging.h"
#include "server/net/session.h"
#include "server/pipeline/clock.h"

namespace pelorus {
namespace {

// Past the limit, so many more connections are kept just long enough to be told of it, or to answer a probe.
constexpr int kSurplusConnections = 64;
constexpr int kMaxDefaultIoThreads = 8;

int Cores() { return std::max(1, static_cast<int>(std::thread::hardware_concurrency())); }

// Senders of bare samples seldom read an error, so what they would be told is said at the start.
void CheckHeaderlessDefaults(const Settings& settings) {
  const StreamDefaults& defaults = settings.stream;
  if (defaults.format.empty() || !defaults.sample_rate_hz || !defaults.channels || !defaults.array) return;
  const bool iq = ParseSampleFormat(defaults.format, "format", "bad_setting").iq;
  CheckArrayFitsStream(*defaults.array, *defaults.channels);
  MakePlan({*defaults.sample_rate_hz, *defaults.channels, iq,
            iq ? defaults.center_frequency_hz.value_or(0) : 0, *defaults.array, defaults.tuning});
}

void CheckPortsDiffer(const Settings& settings) {
  const std::vector<int> ports = {settings.ingest_port, settings.results_port, settings.http_port,
                                  settings.bridges.kraken_port.value_or(0)};
  for (const int port : ports) {
    if (port == 0 || std::count(ports.begin(), ports.end(), port) == 1) continue;
    throw InputError(
        "bad_setting",
        "Port " + std::to_string(port) +
            " is set twice, but ingest_port, results_port, http_port and kraken_port must all differ.");
  }
}

void WarnOfOpenDoors(const Settings& settings) {
  const Access& access = settings.access;
  const std::string open = "The service is open to the network at " + settings.bind;
  if (access.send_token.empty())
    LogWarning(open + ", and anyone may send. Set PELORUS_SEND_TOKEN to ask for a token.");
  if (access.read_token.empty())
    LogWarning(open + ", and anyone may read. Set PELORUS_READ_TOKEN to ask for a token.");
  if (access.tls_cert.empty() && !(access.send_token + access.read_token).empty()) {
    LogWarning(open + " without TLS, so tokens can be overheard. Set --tls-cert and --tls-key.");
  }
}

}  // namespace

class Service::Impl {
 public:
  explicit Impl(const Settings& settings)
      : io_(settings.access.tls_cert, settings.access.tls_key),
        context_(settings, settings.solver_threads > 0 ? settings.solver_threads : Cores()) {
    CheckPortsDiffer(settings);
    CheckHeaderlessDefaults(settings);
    Ports& ports = context_.ports;
    ports.ingest = Listen(settings.ingest_port, "--ingest-port", net::MakeIngestSession);
    ports.results = Listen(settings.results_port, "--results-port", net::MakeResultsSession);
    ports.http = Listen(settings.http_port, "--http-port", net::MakeHttpSession);
    if (settings.bridges.kraken_port) {
      ports.kraken = Listen(*settings.bridges.kraken_port, "--kraken-port", net::MakeKrakenSession);
      if (!settings.access.read_token.empty())
        LogWarning("The Kraken port gives its bearings without a token.");
    }
    if (!loopback_) WarnOfOpenDoors(settings);
    try {
      io_.Start(settings.io_threads > 0 ? settings.io_threads : std::min(Cores(), kMaxDefaultIoThreads));
    } catch (...) {
      io_.Stop();
      throw;
    }
  }

  [[nodiscard]] net::Context& context() { return context_; }

  void Stop() {
    std::call_once(stopped_, [this] {
      const double deadline_s = NowSeconds() + context_.settings.limits.stop_timeout_s;
      const Ports& ports = context_.ports;
      io_.StopListening(ports.ingest);
      // Meanwhile readers are still served, and /readyz says that we are going.
      context_.registry.Drain(deadline_s);
      for (const int port : {ports.results, ports.http, ports.kraken}) io_.StopListening(port);
      context_.sessions.Drain(deadline_s);
      if (const int open = context_.sessions.size(); open > 0) {
        LogWarning("Gave up on " + std::to_string(open) +
                   " connections that did not take their last records.");
      }
      io_.Stop();
      context_.builder.Stop();
      context_.solvers.Stop();
    });
  }

 private:
  int Listen(int port, const std::string& flag, decltype(&net::MakeIngestSession) make_session) {
    const std::string& address = context_.settings.bind;
    const auto accepted = [this, make_session](std::unique_ptr<net::Connection> connection) {
      ++context_.metrics.connections_accepted;
      if (context_.sessions.size() >= context_.settings.limits.connections + kSurplusConnections) {
        return context_.metrics.CountError("over_limit");
      }
      make_session(context_, std::move(connection))->Start();
    };
    try {
      const net::Io::Bound bound = io_.Listen(address, port, accepted);
      loopback_ = bound.loopback;
      return bound.port;
    } catch (const std::system_error& error) {
      const std::string remedy = error.code() == std::errc::address_not_available
                                     ? "Set --bind to an address of this machine."
                                 : error.code() == std::errc::address_in_use
                                     ? "Stop the program that has it, or choose another " + flag + "."
                                     : "Choose another " + flag + ".";
      throw std::runtime_error("Cannot listen on port " + std::to_string(port) + " of " + address + ": " +
                               error.code().message() + ". " + remedy);
    }
  }

  // Sockets must die before their Io. A session that dies with it does not touch the context.
  net::Io io_;
  net::Context context_;
  bool loopback_ = true;
  std::once_flag stopped_;
};

Service::Service(const Settings& settings) : impl_(std::make_unique<Impl>(settings)) {}
Service::~Service() { Stop(); }
Ports Service::ports() const { return impl_->context().ports; }
Hub& Service::hub() { return impl_->context().hub; }
void Service::Stop() { impl_->Stop(); }

}  // namespace pelorus
