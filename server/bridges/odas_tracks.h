#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <string>

#include "proto/bridges/odas_messages.h"
#include "server/net/hub.h"

namespace pelorus {

// What the tracked messages and the audio for ODAS's consumers must agree on: the stream, and each source's
// slot. Thread-safe.
class OdasTracks {
 public:
  explicit OdasTracks(std::size_t usable_slots) : usable_slots_(usable_slots) {}

  // Whichever link first comes to a record moves the slots on. One that lags is given them as they are.
  OdasSlots Follow(const std::shared_ptr<const StreamInfo>& stream, const Record& record) {
    const std::lock_guard lock(mutex_);
    if (stream != stream_) slots_ = {};
    if (stream != stream_ || record.seq > seq_) {
      slots_ = NextOdasSlots(slots_, record.sources, usable_slots_);
      stream_ = stream;
      seq_ = record.seq;
    }
    return slots_;
  }

  // For a new consumer of the messages. odas_web takes the first source that it hears of to be in slot 0.
  void Restart() {
    const std::lock_guard lock(mutex_);
    stream_.reset();
  }

  // The stream of the tracked messages, or empty.
  [[nodiscard]] std::string tracked_stream() const {
    const std::lock_guard lock(mutex_);
    return tracked_stream_;
  }
  void set_tracked_stream(const std::string& name) {
    const std::lock_guard lock(mutex_);
    tracked_stream_ = name;
  }

 private:
  const std::size_t usable_slots_;
  mutable std::mutex mutex_;
  std::shared_ptr<const StreamInfo> stream_;
  std::uint64_t seq_ = 0;
  OdasSlots slots_{};
  std::string tracked_stream_;
};

}  // namespace pelorus
