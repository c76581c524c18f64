#pragma once

#include <string>

#include "core/doa/input_error.h"

namespace pelorus::test {

// "CODE: MESSAGE" of the InputError that `action` throws, or "accepted".
template <typename Action>
std::string Refusal(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.code() + ": " + error.what();
  }
  return "accepted";
}

}  // namespace pelorus::test
