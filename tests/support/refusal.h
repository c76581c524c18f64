#pragma once

#include <string>

#include "core/doa/input_error.h"

namespace pelorus::test {

// "CODE: MESSAGE" of the Error that `action` throws, or "accepted".
template <typename Error = InputError, typename Action>
std::string Refusal(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    return error.code() + ": " + error.what();
  }
  return "accepted";
}

}  // namespace pelorus::test
