#pragma once

#include <cstdint>

#include "core/doa/record.h"

namespace pelorus {

class LiveSeparator;

// Takes a stream's separated sound. All calls come from the pipeline's solver side.
class Audience {
 public:
  virtual ~Audience() = default;

  // Once a hop: render whatever is wanted. Positions count from the first sample that this audience heard.
  virtual void Hear(LiveSeparator& separator) = 0;
  // This record steers the hops from here on.
  virtual void OnFollow(const Record& /*record*/) {}
  // So many samples are left out here, because the solver's side was too far behind the live pace.
  virtual void OnLost(std::int64_t /*samples*/) {}
};

}  // namespace pelorus
