// The dashboard's files, built into the program.
#pragma once

#include <optional>
#include <string_view>

namespace pelorus::web {

// To be sent with each asset. The pages have no inline script or style, and load nothing from elsewhere.
// A browser that opens /v1/audio plays it in a page of its own making, which needs media-src.
inline constexpr std::string_view kContentSecurityPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "media-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

struct Asset {
  std::string_view content_type;
  std::string_view body;  // Lives as long as the program.
};

// `path` is a request's target without its query, as in "/" or "/main.js". The assets hold no data of any
// stream, so they need no token.
std::optional<Asset> FindAsset(std::string_view path);

}  // namespace pelorus::web
