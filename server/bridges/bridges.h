// Connections to other systems: a sound card, KrakenSDR, the consumers of ODAS, and NATS. See
// docs/capture.md and docs/interop.md.
#pragma once

#include <memory>
#include <vector>

#include "server/net/hub.h"
#include "server/settings/settings.h"

namespace pelorus {

// Works on a thread of its own until it is destroyed, which first passes on the records that it has queued.
class Bridge {
 public:
  virtual ~Bridge() = default;

  // The service is about to stop: a bridge that brings it samples should take leave of its peer.
  virtual void StopSending() {}
};

using Bridges = std::vector<std::unique_ptr<Bridge>>;

// Starts the bridges that the settings ask for. A peer that is absent is no error: each bridge keeps trying.
// Throws InputError for a bad setting. Destroy the result before the service that owns `hub`.
[[nodiscard]] Bridges StartBridges(const Settings& settings, Hub& hub);

}  // namespace pelorus
