#pragma once

#include "server/cli/command.h"

namespace pelorus::cli {

// `pelorus decompose`: the DC-CPD of tensors in a .npy file.
Command DecomposeCommand();

}  // namespace pelorus::cli
