#include "server/bridges/heimdall_link.h"

#include <algorithm>
#include <utility>

#include "server/bridges/parts.h"
#include "server/pipeline/clock.h"

namespace pelorus {
namespace {

constexpr double kControlTimeoutS = 10;  // Heimdall answers between frames.
constexpr double kLookForStopS = 0.1;

}  // namespace

HeimdallLink::HeimdallLink(const Endpoint& server, const Limits& limits, std::stop_token stop)
    : server_(server),
      limits_(limits),
      stop_(std::move(stop)),
      client_(
          Dial(server, "Is Heimdall running there, with out_data_iface_type = eth and no other client?")) {}

HeimdallLink::~HeimdallLink() {
  try {
    client_.Write(kHeimdallLastRequest, kPeerTimeoutS);
    // What is left of a frame that we refused. Heimdall then reads the farewell, and closes.
    const double deadline_s = NowSeconds() + limits_.stop_timeout_s;
    while (frame_pending_ && NowSeconds() < deadline_s)
      frame_pending_ = !ReadSome(client_, kPeerTimeoutS).empty();
  } catch (const ConnectionError&) {
    return;  // It is gone, or has nothing more to send.
  }
}

HeimdallHeader HeimdallLink::NextFrame(std::string& payload) {
  client_.Write(std::exchange(request_, kHeimdallNextRequest), kPeerTimeoutS);
  frame_pending_ = true;
  Read(client_, kHeimdallHeaderBytes, limits_.idle_timeout_s, payload);
  // This frame and the one being analysed share the limit on a stream's memory.
  const HeimdallHeader header =
      ParseHeimdallHeader(payload, static_cast<std::size_t>(limits_.stream_memory_mib) << 19);
  Read(client_, header.payload_bytes, limits_.idle_timeout_s, payload);
  frame_pending_ = false;
  return header;
}

void HeimdallLink::Tune(std::uint64_t frequency_hz) {
  Client control =
      Dial({server_.host, server_.port + 1}, "That is Heimdall's control port, which tunes the receiver.");
  std::string reply;
  for (const std::string& message : {HeimdallInitMessage(), HeimdallTuneMessage(frequency_hz)}) {
    control.Write(message, kPeerTimeoutS);
    Read(control, kHeimdallControlBytes, kControlTimeoutS, reply);
    if (!IsHeimdallSuccess(reply))
      throw ConnectionError("it refused to tune to " + std::to_string(frequency_hz) + " Hz");
  }
}

// Heimdall sends only what is asked for, so `ahead_` is empty between answers.
void HeimdallLink::Read(Client& client, std::size_t count, double timeout_s, std::string& bytes) {
  bytes.clear();
  bytes.reserve(count);
  while (bytes.size() < count) {
    if (ahead_.empty()) ahead_ = ReadSome(client, timeout_s);
    if (ahead_.empty()) throw ConnectionError("it closed the connection");
    const std::size_t taken = std::min(ahead_.size(), count - bytes.size());
    bytes.append(ahead_, 0, taken);
    ahead_.erase(0, taken);
  }
}

std::string HeimdallLink::ReadSome(Client& client, double timeout_s) {
  for (const double deadline_s = NowSeconds() + timeout_s;;) {
    if (stop_.stop_requested() && !stop_deadline_s_) stop_deadline_s_ = NowSeconds() + limits_.stop_timeout_s;
    try {
      return client.ReadSome(kLookForStopS);
    } catch (const TimeoutError&) {
      if (NowSeconds() >= std::min(deadline_s, stop_deadline_s_.value_or(deadline_s))) throw;
    }
  }
}

}  // namespace pelorus
