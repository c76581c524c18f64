#pragma once

#include <string>
#include <string_view>

#include "server/report/findings.h"

namespace pelorus::report {

// The report, as one HTML page that needs no script and no other file.
std::string Page(const Findings& findings, std::string_view title);

}  // namespace pelorus::report
