// The bridges one by one, and what they share.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "server/bridges/bridges.h"
#include "server/bridges/odas_tracks.h"
#include "server/net/client.h"

namespace pelorus {

// Long enough for a busy peer, and short enough that one which is gone cannot hold up a stop for long.
inline constexpr double kPeerTimeoutS = 2;
inline constexpr double kRetryS = 1;

// Throws ConnectionError, whose message ends with `if_absent` if nobody answers.
Client Dial(const Endpoint& endpoint, const std::string& if_absent);

// Logs what happens to a link, but a state that persists only once. For one thread at a time.
class LinkLog {
 public:
  explicit LinkLog(std::string peer) : peer_(std::move(peer)) {}

  void Working(const std::string& state);
  void Failing(const std::string& reason);

 private:
  std::string peer_;
  std::string last_;
};

// Where a relay's events go. All calls come from the relay's thread.
class Outlet {
 public:
  virtual ~Outlet() = default;

  // About once a second: connects if need be. `events_lost` says that the queue overflowed since last time.
  virtual void Maintain(bool events_lost) = 0;
  // False if this was a record to pass on, and it could not be.
  virtual bool Deliver(const StreamEvent& event) = 0;
};

// Hands the hub's events to `outlet`. Those lost to a full queue or a broken link are added to `dropped`.
std::unique_ptr<Bridge> StartRelay(Hub& hub, std::unique_ptr<Outlet> outlet, Counter& dropped);

std::unique_ptr<Bridge> StartCard(const Settings& settings, Hub& hub);
std::unique_ptr<Bridge> StartHeimdall(const Settings& settings, Hub& hub);
std::unique_ptr<Bridge> StartNats(const BridgeSettings& settings, Hub& hub);

inline constexpr char kIfOdasConsumerAbsent[] =
    "Is odas_web, odas_ros or another consumer of ODAS listening there?";

// With `tracks` it sends the tracked messages, and with null the potential ones.
std::unique_ptr<Bridge> StartOdas(const Endpoint& consumer, const std::string& stream,
                                  std::shared_ptr<OdasTracks> tracks, Hub& hub);

struct OdasAudioLink {
  Endpoint consumer;
  std::string stream;          // Empty: that of the tracked messages, or else the oldest.
  bool linear = false;         // ODAS's `separated`, rather than its `postfiltered`.
  std::optional<int> rate_hz;  // Unset: the stream's.
  int hop_samples = 0;
  int bits = 0;
  int channels = 0;
  std::size_t backlog_bytes = 0;
  std::shared_ptr<OdasTracks> tracks = nullptr;
};

std::unique_ptr<Bridge> StartOdasAudio(OdasAudioLink link, Hub& hub);

}  // namespace pelorus
