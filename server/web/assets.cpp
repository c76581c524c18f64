#include "server/web/assets.h"

namespace pelorus::web {
namespace {

using namespace std::string_view_literals;

struct File {
  std::string_view path;
  Asset asset;
};

constexpr File kFiles[] = {
#include "assets.inc"
};

}  // namespace

std::optional<Asset> FindAsset(std::string_view path) {
  if (path == "/") path = "/index.html";
  for (const File& file : kFiles) {
    if (file.path == path) return file.asset;
  }
  return std::nullopt;
}

}  // namespace pelorus::web
