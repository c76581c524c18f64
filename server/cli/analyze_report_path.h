#pragma once

#include <string>
#include <vector>

namespace pelorus::cli {

// The file that --report names, behind any links. Throws InputError if a page cannot be written there, or
// would replace an input or anything else that is no page.
std::string CheckedReportPath(const std::string& given, const std::vector<std::string>& inputs);

}  // namespace pelorus::cli
