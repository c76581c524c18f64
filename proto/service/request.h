// One line from a reader on the results port.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "core/doa/input_error.h"
#include "core/doa/stream_config.h"

namespace pelorus {

struct Request {
  enum class Op { kGet, kSubscribe, kUnsubscribe, kStreams, kPing, kCalibrate, kPose };

  Op op = Op::kPing;
  std::string stream;  // Empty: none was named.
  bool steering = false;
  bool map = false;
  bool lifecycle = false;  // A subscriber also hears of streams starting and ending.
  bool positions = false;  // It is about the positions from all streams, and not about records.
  std::string id_json;     // To be echoed; empty if there is none.
  std::string token;
  std::optional<Calibration> calibration;  // For kCalibrate; unset removes the stream's.
  std::optional<Position> position;        // For kPose, which has at least one of these two.
  std::optional<Mounting> mounting;
};

// A request that was JSON, but wrong, and so may have an id to echo.
class RequestError : public InputError {
 public:
  RequestError(const InputError& cause, std::string id_json)
      : InputError(cause), id_json_(std::move(id_json)) {}

  [[nodiscard]] const std::string& id_json() const { return id_json_; }

 private:
  std::string id_json_;
};

// Throws InputError or RequestError; the code is wrong_port if the line is a stream's header.
Request ParseRequest(std::string_view line, int max_depth = 16);

}  // namespace pelorus
