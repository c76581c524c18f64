#include "tests/measure/accuracy/drawn/voices.h"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <stdexcept>

namespace pelorus::test {
namespace {

Clip Read(const std::filesystem::path& path) {
  std::vector<char> bytes(std::filesystem::file_size(path));
  if (bytes.size() < 32000 || !std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
    throw std::runtime_error("Cannot read a second of speech from " + path.string());
  }
  Clip recording;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const int value = static_cast<signed char>(bytes[i + 1]) * 256 + static_cast<unsigned char>(bytes[i]);
    recording.samples.push_back(static_cast<float>(value) / 32768);
  }
  return recording;
}

}  // namespace

Voices LoadVoices(const std::string& folder) {
  Voices voices;
  if (folder.empty()) {
    for (std::uint64_t seed = 1; seed <= 8; ++seed) {
      Scene scene({.sensors = {{}}, .sources = {{}}, .noise_db = -200, .seed = seed});
      voices.speakers.push_back(std::make_shared<Clip>(Clip{.samples = scene.Render(20)}));
    }
    return voices;
  }
  std::vector<std::filesystem::path> paths;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() == ".s16") paths.push_back(entry.path());
  }
  if (paths.empty()) throw std::runtime_error("There are no *.s16 files in " + folder);
  std::sort(paths.begin(), paths.end());
  for (const auto& path : paths) voices.speakers.push_back(std::make_shared<Clip>(Read(path)));
  return voices;
}

}  // namespace pelorus::test
