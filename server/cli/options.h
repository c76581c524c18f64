// What the commands share in declaring and reading their options.
#pragma once

#include <vector>

#include "server/settings/option_values.h"
#include "server/settings/settings.h"

namespace pelorus::cli {

// A command's own options, followed by the flags of these settings.
std::vector<Option> WithSettings(std::vector<Option> own, const std::vector<SettingGroup>& groups);

// LoadSettings, with its warnings shown.
Settings ReadSettings(const Arguments& arguments);

}  // namespace pelorus::cli
