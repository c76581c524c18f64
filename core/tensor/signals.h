#pragma once

#include "pelorus/separation.h"

namespace pelorus::tensor {

// Throws std::invalid_argument unless the sets are finite, equally long, and hold at least one frame.
void CheckSignals(const Signals& signals, const Framing& framing);

}  // namespace pelorus::tensor
