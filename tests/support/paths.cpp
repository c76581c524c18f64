#include "tests/support/paths.h"

namespace pelorus::test {

std::string SourceDir() { return PELORUS_SOURCE_DIR; }
std::string ProgramPath() { return PELORUS_BINARY_DIR "/pelorus"; }

}  // namespace pelorus::test
