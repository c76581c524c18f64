// Stands in for ODAS, which dials its consumers.
#include <optional>
#include <utility>

#include "server/bridges/parts.h"

namespace pelorus {
namespace {

class OdasOutlet final : public Outlet {
 public:
  OdasOutlet(Endpoint consumer, std::string stream, std::shared_ptr<OdasTracks> tracks, Hub& hub)
      : tracks_(std::move(tracks)),
        consumer_(std::move(consumer)),
        named_stream_(std::move(stream)),
        log_("ODAS consumer " + AddressText(consumer_.host, consumer_.port)),
        sent_(hub.AddCounter("pelorus_odas_messages_total", "Messages sent to consumers of ODAS.")),
        followed_(named_stream_) {}

  void Maintain(bool events_lost) override {
    if (events_lost) Follow(named_stream_);  // Its end may have been among them.
    if (client_) return;
    try {
      client_ = Dial(consumer_, kIfOdasConsumerAbsent);
      messages_ = 0;
      if (tracks_) tracks_->Restart();
      log_.Working("connected");
    } catch (const ConnectionError& error) {
      log_.Failing(error.what());
    }
  }

  // The messages name no stream, so only one is followed: the named one, or else the first to speak.
  bool Deliver(const StreamEvent& event) override {
    if (followed_.empty() && event.kind == StreamEvent::Kind::kRecord) Follow(event.stream->name);
    if (event.stream->name != followed_) return true;
    if (event.kind == StreamEvent::Kind::kRecord) {
      const Record& record = event.publication->record();
      return client_ && Send(record.sources, tracks_ ? tracks_->Follow(event.stream, record) : OdasSlots());
    }
    if (event.kind == StreamEvent::Kind::kEnded) {
      Follow(named_stream_);
      // Clears the consumer's display. Twice, because odas_web reads a message only when the next begins.
      if (Send({}, {})) Send({}, {});
    }
    return true;
  }

 private:
  void Follow(const std::string& stream) {
    followed_ = stream;
    if (tracks_) tracks_->set_tracked_stream(stream);
  }

  bool Send(std::span<const Source> sources, const OdasSlots& slots) {
    if (!client_) return false;
    try {
      ++messages_;
      client_->Write(
          tracks_ ? OdasTrackedMessage(messages_, sources, slots) : OdasPotentialMessage(messages_, sources),
          kPeerTimeoutS);
      ++sent_;
      return true;
    } catch (const ConnectionError& error) {
      client_.reset();
      log_.Failing(error.what());
      return false;
    }
  }

  std::shared_ptr<OdasTracks> tracks_;  // Null for the potential sources.
  Endpoint consumer_;
  std::string named_stream_;
  LinkLog log_;
  Counter& sent_;
  std::string followed_;
  std::uint64_t messages_ = 0;  // On this connection.
  std::optional<Client> client_;
};

}  // namespace

std::unique_ptr<Bridge> StartOdas(const Endpoint& consumer, const std::string& stream,
                                  std::shared_ptr<OdasTracks> tracks, Hub& hub) {
  return StartRelay(hub, std::make_unique<OdasOutlet>(consumer, stream, std::move(tracks), hub),
                    hub.AddCounter("pelorus_odas_dropped_total",
                                   "Records not sent because a consumer of ODAS was absent or slow."));
}

}  // namespace pelorus
