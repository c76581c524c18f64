#pragma once

#include <memory>
#include <string>

#include "server/files/recording.h"
#include "server/settings/settings.h"

namespace pelorus::cli {

// A sound card for a command: what befalls it is told on standard error, it is waited for when it goes, and
// an interrupt is its end. Throws as Card does.
std::unique_ptr<Recording> OpenCardInput(const std::string& name, const StreamDefaults& settings);

}  // namespace pelorus::cli
