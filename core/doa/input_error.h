#pragma once

#include <stdexcept>
#include <string>
#include <utility>

namespace pelorus {

// Something a user gave us is wrong. The message names the field, the value and the remedy. The command
// line exits with status 2 on it; the service sends it to the one client concerned.
class InputError : public std::invalid_argument {
 public:
  // `code` is stable and machine-readable: bad_header, bad_setting, bad_array, bad_file, over_limit, ...
  InputError(std::string code, const std::string& message)
      : std::invalid_argument(message), code_(std::move(code)) {}

  [[nodiscard]] const std::string& code() const { return code_; }

 private:
  std::string code_;
};

}  // namespace pelorus
