// The commands' side of the service's two JSON ports.
#pragma once

#include <chrono>
#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <thread>

#include "proto/formats/samples.h"
#include "proto/json_fields.h"
#include "server/cli/command.h"
#include "server/net/client.h"
#include "server/settings/settings.h"

namespace pelorus::cli {

// To one port of the service that the settings name. Throws ConnectionError.
Client Connect(const Settings& settings, int port);

// One line from the service.
struct Reply {
  explicit Reply(std::string text);  // Throws std::runtime_error if it is not from a Pelorus.

  [[nodiscard]] std::string Text(std::string_view key) const;  // Empty if absent.
  [[nodiscard]] bool IsRecord() const { return type == "doa" || type == "summary"; }
  // For an error line: InputError if what we sent was at fault, otherwise std::runtime_error.
  void ThrowIfError() const;

  std::string line;
  JsonDocument document;
  std::string type;
};

// `,"stream":"NAME"` if the user named a stream; otherwise empty.
std::string StreamMember(const Arguments& arguments, const Settings& settings);

class ResultsClient {
 public:
  ResultsClient(const Settings& settings, std::string token);

  // `members` is JSON, each member with a comma before it. Returns the answer, which may be an error.
  Reply Ask(std::string_view op, std::string_view members = "");
  // Throws ConnectionError if the service has closed the connection.
  Reply Next(double timeout_s = Client::kForever);

 private:
  Client client_;
  std::string token_;
};

// One stream into the sample port.
class Sender {
 public:
  struct Options {
    double playback = 0;  // Times real time; 0 is as fast as the service takes the samples.
    bool results = false;
    bool summary = false;
    bool steering = false;
    bool map = false;
  };

  // --playback, --results, --summary, --steering and --map.
  static std::vector<Option> Flags();
  // Samples that are not `live` play in real time, unless the pace is exact.
  static Options ReadFlags(const Arguments& arguments, const Settings& settings, bool live);

  // Returns once the service has accepted the stream. Records that come back go to standard output.
  Sender(const Settings& settings, const StreamConfig& config, const SampleFormat& format,
         const Options& options);
  ~Sender();

  // Both throw the service's reason if it has ended the stream.
  void Write(std::string_view bytes);
  void Finish();  // Waits until the service has dealt with every sample.

 private:
  void ReadReplies();
  void WaitForReader();

  Client client_;
  Options options_;
  double bytes_per_s_;  // With the playback factor; 0 for no limit.
  double bytes_sent_ = 0;
  std::chrono::steady_clock::time_point start_;
  std::exception_ptr failure_;  // The reader's, until it is joined.
  std::thread reader_;
};

}  // namespace pelorus::cli
