// The files that `decompose` writes.
#pragma once

#include "server/cli/command.h"
#include "server/cli/decompose_input.h"

namespace pelorus::cli {

// Comes before the work, so that a slip of the pen costs neither the input nor a long run. Throws InputError.
void CheckDecomposeOutputs(const Arguments& arguments);

// Writes those that the arguments name.
void WriteDecomposeOutputs(const Arguments& arguments, const DecomposeInput& input,
                           const tensor::Decomposition& found, const tensor::Signals& sources);

}  // namespace pelorus::cli
