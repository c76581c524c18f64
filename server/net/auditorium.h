#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/net/hub.h"
#include "server/net/metrics.h"
#include "server/settings/settings.h"

namespace pelorus::net {

class Registry;
class Stream;

// Who listens to which stream's sound. A stream has a separator, shared by its listeners and charged to the
// limits on memory, only while it has any. Thread-safe.
class Auditorium {
 public:
  Auditorium(const Limits& limits, Registry& registry, Metrics& metrics)
      : limits_(limits), registry_(registry), metrics_(metrics) {}

  // As the hub's Listen and StopListening.
  void Join(const std::string& stream, const std::shared_ptr<AudioListener>& listener);
  void Leave(const AudioListener& listener);

  // Called by a Stream: before its first sample, and after its last hop.
  void Open(const std::shared_ptr<Stream>& stream);
  void Close(const Stream& stream);

  [[nodiscard]] int size() const;

 private:
  class Crowd;

  struct Room {
    std::shared_ptr<Stream> stream;
    std::shared_ptr<Crowd> crowd;  // Null while nobody listens.
  };
  struct Waiting {
    std::string stream;  // Empty: whichever starts first.
    std::shared_ptr<AudioListener> listener;
  };

  // These need the lock.
  void Seat(const std::shared_ptr<AudioListener>& listener, Room& room);
  void Vacate(Room& room);
  [[nodiscard]] int SizeLocked() const;

  const Limits& limits_;
  Registry& registry_;  // Called with the lock held, so it must not call us with its own.
  Metrics& metrics_;

  mutable std::mutex mutex_;
  std::map<std::string, Room> rooms_;
  std::vector<Waiting> waiting_;
};

}  // namespace pelorus::net
