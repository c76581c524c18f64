#pragma once

#include <string>
#include <string_view>

#include "server/report/findings.h"

namespace pelorus::report {

// Every turn, in order, as a SPEAKER line of NIST's RTTM. `recording` names the file in it.
std::string Rttm(const Findings& findings, std::string_view recording);

}  // namespace pelorus::report
