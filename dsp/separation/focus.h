#pragma once

#include <cstdint>

#include "core/doa/array/vec3.h"

namespace pelorus {

// What a listener wants to hear.
struct Focus {
  enum class Kind {
    kSource,   // Silence while no source has the id.
    kLoudest,  // Whichever source has lately been the loudest.
    kBeam,     // What comes from a direction, whether or not a source is reported there.
  };

  Kind kind = Kind::kLoudest;
  std::uint64_t source = 0;  // For kSource.
  Vec3 direction = {};       // For kBeam: a unit vector in the mounted frame.
  // For kSource: a filter that changes only slowly, which lets more of the others through and distorts less.
  bool linear = false;
};

}  // namespace pelorus
