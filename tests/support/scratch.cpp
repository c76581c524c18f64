#include "tests/support/scratch.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>

namespace pelorus::test {

Scratch::Scratch() : folder_(std::filesystem::temp_directory_path() / "pelorus-test-XXXXXX") {
  if (mkdtemp(folder_.data()) == nullptr) throw std::runtime_error("Cannot make " + folder_);
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

std::string Scratch::Path(const std::string& name) const { return folder_ + "/" + name; }

std::string Scratch::Write(const std::string& name, std::string_view bytes) const {
  if (!(std::ofstream(Path(name), std::ios::binary) << bytes))
    throw std::runtime_error("Cannot write " + name);
  return Path(name);
}

}  // namespace pelorus::test
