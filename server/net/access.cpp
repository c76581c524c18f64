#include "server/net/access.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>

#include "core/doa/input_error.h"
#include "proto/text.h"

namespace pelorus::net {
namespace {

// Comparing digests hides the token's length too.
std::array<unsigned char, SHA256_DIGEST_LENGTH> Digest(std::string_view text) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data());
  return digest;
}

bool Contains(const std::vector<std::string>& list, std::string_view item) {
  return std::find(list.begin(), list.end(), item) != list.end();
}

// DNS rebinding points a name that the attacker owns at this machine, which makes the attacker's page
// same-origin. It needs a name in the public DNS, so addresses and private names are safe.
bool IsSafeHost(std::string_view host, const Access& access) {
  if (host.starts_with('[')) return true;
  std::string_view name = host.substr(0, host.find(':'));
  if (name.find('.') == std::string_view::npos) return true;
  if (name.find_first_not_of("0123456789.") == std::string_view::npos) return true;
  if (name.ends_with('.')) name.remove_suffix(1);
  for (const std::string_view suffix : {".localhost", ".local", ".internal", ".home.arpa", ".svc"}) {
    if (name.ends_with(suffix)) return true;
  }
  return Contains(access.allowed_hosts, name);
}

}  // namespace

bool TokenMatches(std::string_view expected, std::string_view given) {
  return expected.empty() ||
         CRYPTO_memcmp(Digest(expected).data(), Digest(given).data(), SHA256_DIGEST_LENGTH) == 0;
}

std::string TokenOf(const HttpRequest& request) {
  constexpr std::string_view kScheme = "bearer ";
  const std::string_view field = request.authorization;
  if (Lowercase(field.substr(0, kScheme.size())) == kScheme)
    return std::string(Trim(field.substr(kScheme.size())));
  const auto found = request.query.find("token");
  return found == request.query.end() ? "" : found->second;
}

void CheckSite(const HttpRequest& request, const Access& access) {
  const std::string host = Lowercase(request.host);
  if (!IsSafeHost(host, access)) {
    throw InputError("forbidden", "The service is not known as " + Quote(request.host) +
                                      ". Use its address, or add the name to its \"allowed_hosts\".");
  }
  const std::string origin = Lowercase(request.origin);
  if (origin.empty() || origin == "http://" + host || origin == "https://" + host) return;
  if (!Contains(access.allowed_origins, origin)) {
    throw InputError("forbidden",
                     "Pages of " + Quote(request.origin) +
                         " may not read from the service. Add the site to its \"allowed_origins\".");
  }
}

}  // namespace pelorus::net
