// The options that describe a simulated scene.
#pragma once

#include <vector>

#include "dsp/scene.h"
#include "server/cli/command.h"

namespace pelorus::cli {

// The sources, the place, the noise, the faults of the rig, and the seed.
std::vector<Option> SceneOptions();

// The scene of these options, as received by the stream's array. Throws InputError.
SceneConfig ReadScene(const Arguments& arguments, const StreamConfig& stream);

}  // namespace pelorus::cli
