// Takes a stream from a KrakenSDR: dials Heimdall's IQ server, and asks it for frame after frame.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <future>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "core/doa/input_error.h"
#include "proto/bridges/heimdall.h"
#include "server/bridges/parts.h"

namespace pelorus {
namespace {

constexpr std::size_t kPushFloats = 1 << 15;  // Small enough to stay in the cache.
constexpr double kControlTimeoutS = 10;       // Heimdall answers between frames.

// Reads exact lengths from a connection.
class Reader {
 public:
  Reader(Client& client, double timeout_s) : client_(client), timeout_s_(timeout_s) {}

  void Read(std::size_t count, std::string& bytes) {
    bytes.clear();
    bytes.reserve(count);
    while (bytes.size() < count) {
      if (ahead_.empty()) ahead_ = client_.ReadSome(timeout_s_);
      if (ahead_.empty()) throw ConnectionError("it closed the connection");
      const std::size_t taken = std::min(ahead_.size(), count - bytes.size());
      bytes.append(ahead_, 0, taken);
      ahead_.erase(0, taken);
    }
  }

 private:
  Client& client_;
  double timeout_s_;
  std::string ahead_;
};

// Turns frames into a stream of the hub, which starts afresh whenever the receiver is retuned.
class FrameSink {
 public:
  FrameSink(const Settings& settings, Hub& hub, LinkLog& log) : settings_(settings), hub_(hub), log_(log) {}

  void Take(const HeimdallHeader& header, std::string_view payload) {
    if (!stream_ || header.center_frequency_hz != tuned_.center_frequency_hz ||
        header.sample_rate_hz != tuned_.sample_rate_hz || header.channels != tuned_.channels) {
      Open(header);
    }
    for (std::size_t first = 0; first < header.samples;) {
      const std::span<const float> piece = InterleaveHeimdall(header, payload, first, floats_);
      if (!stream_->Push(piece)) return stream_.reset();
      first += piece.size() / (2 * static_cast<std::size_t>(header.channels));
    }
  }

 private:
  void Open(const HeimdallHeader& header) {
    stream_.reset();
    stream_ = hub_.OpenStream(settings_.bridges.heimdall_stream,
                              {.sample_rate_hz = static_cast<double>(header.sample_rate_hz),
                               .channels = header.channels,
                               .iq = true,
                               .center_frequency_hz = static_cast<double>(header.center_frequency_hz),
                               .array = *settings_.stream.array,
                               .tuning = settings_.stream.tuning});
    tuned_ = header;
    log_.Working("receiving at " + std::to_string(header.center_frequency_hz) + " Hz");
  }

  const Settings& settings_;
  Hub& hub_;
  LinkLog& log_;
  HeimdallHeader tuned_;
  std::unique_ptr<LocalStream> stream_;
  std::vector<float> floats_ = std::vector<float>(kPushFloats);
};

class HeimdallBridge final : public Bridge {
 public:
  HeimdallBridge(Settings settings, Hub& hub)
      : settings_(std::move(settings)),
        server_(*settings_.bridges.heimdall),
        hub_(hub),
        log_("Heimdall " + Describe(server_)),
        frames_(hub.AddCounter("pelorus_heimdall_frames_total", "Frames received from Heimdall.")),
        unusable_(hub.AddCounter("pelorus_heimdall_frames_unusable_total",
                                 "Frames left out: dummy, calibration, or not yet aligned.")),
        lost_(hub.AddCounter("pelorus_heimdall_frames_lost_total", "Frames that Heimdall skipped.")),
        thread_([this](const std::stop_token& stop) { Run(stop); }) {}

 private:
  void Run(const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any pause;
    while (!stop.stop_requested()) {
      try {
        Receive(stop);
      } catch (const std::exception& error) {
        if (!stop.stop_requested()) log_.Failing(error.what());
      }
      pause.wait_for(lock, stop, std::chrono::duration<double>(kRetryS), [] { return false; });
    }
  }

  // One connection, which ends by an exception.
  void Receive(const std::stop_token& stop) {
    Client client = Dial(server_);
    const std::stop_callback abort(stop, [&client] { client.Abort(); });
    Reader reader(client, settings_.limits.idle_timeout_s);
    // Over gigabit Ethernet a frame takes most of its own duration to arrive, so one is analysed while the
    // next is read. The two share the limit on a stream's memory.
    const std::size_t max_payload_bytes = static_cast<std::size_t>(settings_.limits.stream_memory_mib) << 19;
    std::string arriving, analysed;
    FrameSink sink(settings_, hub_, log_);
    std::future<void> analysis;  // After what it uses: destroying it waits for it.
    std::optional<std::uint32_t> last_index;
    std::optional<std::uint64_t> untuned_hz;
    if (const auto& hz = settings_.stream.center_frequency_hz) untuned_hz = std::llround(*hz);

    for (std::string_view request = kHeimdallFirstRequest;; request = kHeimdallNextRequest) {
      client.Write(request, kPeerTimeoutS);
      reader.Read(kHeimdallHeaderBytes, arriving);
      const HeimdallHeader header = ParseHeimdallHeader(arriving, max_payload_bytes);
      reader.Read(header.payload_bytes, arriving);
      ++frames_;
      if (last_index && header.index > *last_index) lost_ += header.index - *last_index - 1;
      last_index = header.index;
      if (analysis.valid()) analysis.get();
      if (const auto hz = std::exchange(untuned_hz, std::nullopt); hz && *hz != header.center_frequency_hz) {
        Tune(*hz, stop);
      } else if (header.usable) {
        std::swap(arriving, analysed);
        analysis = std::async(std::launch::async, [&, header] { sink.Take(header, analysed); });
      } else {
        ++unusable_;
      }
    }
  }

  void Tune(std::uint64_t frequency_hz, const std::stop_token& stop) const {
    Client control = Dial({server_.host, server_.port + 1});
    const std::stop_callback abort(stop, [&control] { control.Abort(); });
    Reader reader(control, kControlTimeoutS);
    std::string reply;
    for (const std::string& message : {HeimdallInitMessage(), HeimdallTuneMessage(frequency_hz)}) {
      control.Write(message, kPeerTimeoutS);
      reader.Read(kHeimdallControlBytes, reply);
      if (!IsHeimdallSuccess(reply)) {
        throw ConnectionError("it refused to tune to " + std::to_string(frequency_hz) + " Hz");
      }
    }
  }

  Settings settings_;
  Endpoint server_;
  Hub& hub_;
  LinkLog log_;
  Counter& frames_;
  Counter& unusable_;
  Counter& lost_;
  std::jthread thread_;  // Last, so that it is joined first.
};

}  // namespace

std::unique_ptr<Bridge> StartHeimdall(const Settings& settings, Hub& hub) {
  if (!settings.stream.array) {
    throw InputError("bad_setting",
                     "\"heimdall\" is set, but \"array\" is not. Say where the antennas are: for five on a "
                     "radius of 0.25 m, numbered clockwise, add --array ring-cw:5:0.25.");
  }
  return std::make_unique<HeimdallBridge>(settings, hub);
}

}  // namespace pelorus
