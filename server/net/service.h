#pragma once

#include <memory>

#include "server/net/hub.h"
#include "server/settings/settings.h"

namespace pelorus {

struct Ports {
  int ingest = 0;
  int results = 0;
  int http = 0;
  int kraken = 0;  // 0 unless the settings ask for it.
};

// The service, on threads of its own. It logs through spdlog's default logger (see logging.h).
class Service {
 public:
  // Is listening when it returns. Throws InputError for a bad setting, and std::runtime_error for a port
  // that cannot be had.
  explicit Service(const Settings& settings);
  ~Service();  // Stops.

  // The ports that are bound, which matters where the settings say 0.
  [[nodiscard]] Ports ports() const;

  // Whatever was had from the hub must be destroyed before the service is.
  [[nodiscard]] Hub& hub();

  // Takes no more samples, delivers the records in flight and closes every connection. Returns when that is
  // done, or after `stop_timeout_s` and any solve that is then running. Harmless when repeated.
  void Stop();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace pelorus
