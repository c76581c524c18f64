// What a scene must be for the simulator to render it. Both functions throw InputError (bad_setting).
#pragma once

#include <cstddef>

#include "dsp/scene.h"
#include "dsp/scene/rig.h"

namespace pelorus {

// Also gives the sources in a room their default distance.
SceneConfig Checked(SceneConfig scene);

// A hop for Paths that is long enough for the scene's delays and its narrowest band.
std::size_t ChooseHop(const SceneConfig& scene, const Rig& rig);

}  // namespace pelorus
