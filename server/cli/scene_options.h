// The options that describe a simulated scene.
#pragma once

#include <vector>

#include "dsp/scene.h"
#include "server/cli/command.h"

namespace pelorus::cli {

// --source, --noise, --gains and --seed.
std::vector<Option> SceneOptions();

// The scene of these options, as received by the stream's array. Throws InputError.
SceneConfig ReadScene(const Arguments& arguments, const StreamConfig& stream);

}  // namespace pelorus::cli
