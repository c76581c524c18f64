#pragma once

#include <cstdint>
#include <mutex>
#include <string>
#include <vector>

#include "core/doa/record.h"

namespace pelorus::net {

// Where a stream's sources have lately been, for a reader that comes late: every third of its last 300
// records. That takes 4 KiB, and about 2 KiB more for each source at one time. Thread-safe.
class History {
 public:
  void Add(const Record& record);

  // {"type": "history", "stream", "records": [...]}, oldest first, and a line end.
  [[nodiscard]] std::string Line(const std::string& stream) const;

 private:
  struct Mark {
    std::uint32_t id = 0;
    float azimuth_deg = 0;
    float elevation_deg = 0;
    bool has_elevation = false;
    bool active = false;
  };
  struct Moment {
    std::uint64_t seq = 0;
    double t_end_s = 0;
    std::vector<Mark> marks;
  };

  mutable std::mutex mutex_;
  std::vector<Moment> moments_;  // Oldest first.
};

}  // namespace pelorus::net
