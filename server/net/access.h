// Who may do what. docs/operations.md gives the rules and their reasons.
#pragma once

#include <string>
#include <string_view>

#include "proto/service/http.h"
#include "server/settings/settings.h"

namespace pelorus::net {

// True too if no token is expected. Takes a time that does not depend on how much of the token is right.
bool TokenMatches(std::string_view expected, std::string_view given);

// From `Authorization: Bearer` or else from `?token=`.
std::string TokenOf(const HttpRequest& request);

// Throws InputError (forbidden) if a web page of another site may be behind the request.
void CheckSite(const HttpRequest& request, const Access& access);

}  // namespace pelorus::net
