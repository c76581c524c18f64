#pragma once

#include <string>

namespace pelorus::test {

std::string SourceDir();
std::string ProgramPath();  // The built `pelorus`.

}  // namespace pelorus::test
