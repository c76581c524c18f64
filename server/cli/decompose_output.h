// The files that `decompose` writes.
#pragma once

#include "server/library/decomposition.h"

namespace pelorus::cli {

// Comes before the work, so that a slip of the pen costs neither the input nor a long run. Throws InputError.
void CheckDecomposeOutputs(const Arguments& arguments);

// Writes those that the arguments name.
void WriteDecomposeOutputs(const Arguments& arguments, const DecomposeResult& result);

}  // namespace pelorus::cli
