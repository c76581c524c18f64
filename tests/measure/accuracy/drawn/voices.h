// The speech that drawn scenes play.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dsp/scene.h"

namespace pelorus::test {

struct Voices {
  std::vector<std::shared_ptr<const Clip>> speakers;
};

// Every *.s16 file (16 kHz mono s16le) in the folder, as voices.sh makes them; throws std::runtime_error if
// there is none. An empty name gives the simulator's synthetic voice.
Voices LoadVoices(const std::string& folder);

}  // namespace pelorus::test
