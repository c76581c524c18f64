#pragma once

#include "server/cli/command.h"

namespace pelorus::cli {

Command ServeCommand();

// Asks the service on this machine whether it is well, for images that have no curl.
Command HealthCommand();

}  // namespace pelorus::cli
