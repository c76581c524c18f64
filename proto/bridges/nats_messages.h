// The subjects and requests of the NATS bridge.
#pragma once

#include <string>
#include <string_view>

namespace pelorus {

// Words of letters, digits, '-' and '_', joined by dots.
bool IsNatsPrefix(std::string_view prefix);

// PREFIX.VERB.NAME. Each byte of the name other than a letter, a digit, '-' or '_' becomes %XX, so that a
// name is one token, never a wildcard, and no two names share a subject.
std::string NatsSubject(std::string_view prefix, std::string_view verb, std::string_view stream);

// A request's body is empty or {"steering": BOOLEAN}. Throws InputError (bad_request, over_limit).
bool NatsRequestWantsSteering(std::string_view body);

// One URL, fit for a log: without the password or token that it may hold.
std::string WithoutCredentials(std::string_view url);

}  // namespace pelorus
