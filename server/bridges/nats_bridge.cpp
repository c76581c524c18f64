// Publishes records on PREFIX.doa.STREAM, and answers requests on PREFIX.get.STREAM. A replica subscribes
// only for the streams that it holds, so NATS itself routes each request to the right one.
#include <nats/nats.h>

#include <map>
#include <mutex>
#include <set>
#include <utility>

#include "core/doa/input_error.h"
#include "proto/bridges/nats_messages.h"
#include "proto/service/record_json.h"
#include "proto/text.h"
#include "server/bridges/parts.h"

namespace pelorus {
namespace {

constexpr auto kTimeoutMs = static_cast<std::int64_t>(1000 * kPeerTimeoutS);
constexpr std::int64_t kPingIntervalMs = 5000;  // A dead link is noticed after three of these.
constexpr int kMaxWaitingRequests = 1000;
constexpr int kMaxWaitingBytes = 4 << 20;

template <auto kDestroy>
struct Destroyer {
  void operator()(auto* object) const { kDestroy(object); }
};
using Options = std::unique_ptr<natsOptions, Destroyer<natsOptions_Destroy>>;
using Connection = std::unique_ptr<natsConnection, Destroyer<natsConnection_Destroy>>;
using Subscription = std::unique_ptr<natsSubscription, Destroyer<natsSubscription_Destroy>>;
using Message = std::unique_ptr<natsMsg, Destroyer<natsMsg_Destroy>>;

bool Publish(natsConnection* connection, const char* subject, std::string_view body) {
  return natsConnection_Publish(connection, subject, body.data(), static_cast<int>(body.size())) == NATS_OK;
}

// The library's delivery thread may outlive the bridge, so it reaches the hub through this.
struct Desk {
  std::mutex mutex;
  const Hub* hub = nullptr;  // Null once the bridge is gone.
  Counter* answered = nullptr;
};

// Belongs to a subscription, and is deleted by the library's last call for it.
struct Responder {
  std::shared_ptr<Desk> desk;
  std::string stream;
};

std::string Answer(const Hub& hub, const std::string& stream, std::string_view request) {
  std::string error;
  try {
    const bool steering = NatsRequestWantsSteering(request);
    if (const auto newest = hub.Newest(stream)) return *newest->Json(steering);
    error = ErrorLine("no_record", "Stream " + Quote(stream) + " has no record yet. Ask again in a moment.");
  } catch (const InputError& problem) {
    error = ErrorLine(problem.code(), problem.what());
  }
  return std::string(Trim(error));
}

void OnRequest(natsConnection* connection, natsSubscription*, natsMsg* received, void* closure) {
  const Message request(received);
  const auto& responder = *static_cast<const Responder*>(closure);
  const char* reply_subject = natsMsg_GetReply(received);
  const std::lock_guard lock(responder.desk->mutex);
  if (reply_subject == nullptr || responder.desk->hub == nullptr) return;
  const std::string_view body(natsMsg_GetData(received), natsMsg_GetDataLength(received));
  ++*responder.desk->answered;
  Publish(connection, reply_subject, Answer(*responder.desk->hub, responder.stream, body));
}

std::vector<std::string> ParseUrls(const std::string& list) {
  std::vector<std::string> urls;
  for (const std::string_view item : Split(list, ',')) {
    const std::string_view url = Trim(item);
    const bool has_scheme = url.find("://") != std::string_view::npos;
    if (url.empty() || url.ends_with("/") ||
        (has_scheme && !url.starts_with("nats://") && !url.starts_with("tls://"))) {
      throw InputError("bad_setting",
                       "\"nats\" has " + Quote(WithoutCredentials(url)) +
                           ", but must be URLs such as nats://HOST:4222, separated by commas.");
    }
    urls.emplace_back(url);
  }
  return urls;
}

class NatsOutlet final : public Outlet {
 public:
  NatsOutlet(const BridgeSettings& settings, Hub& hub)
      : hub_(hub),
        urls_(ParseUrls(settings.nats_url)),
        prefix_(settings.nats_prefix),
        published_(hub.AddCounter("pelorus_nats_published_total", "Records handed to NATS.")),
        connects_(hub.AddCounter("pelorus_nats_connects_total", "Connections made to NATS.")) {
    desk_->hub = &hub;
    desk_->answered = &hub.AddCounter("pelorus_nats_requests_total", "Requests answered over NATS.");
    for (const std::string& url : urls_) logs_.emplace_back("NATS " + WithoutCredentials(url));
  }

  ~NatsOutlet() override {
    if (connection_) natsConnection_FlushTimeout(connection_.get(), kTimeoutMs);
    const std::lock_guard lock(desk_->mutex);
    desk_->hub = nullptr;
  }

  void Maintain(bool /*events_lost*/) override {
    if (connection_ && natsConnection_IsClosed(connection_.get())) Disconnect("the connection was lost");
    if (!connection_) Connect();
    if (!connection_) return;
    std::set<std::string> running;
    for (const auto& stream : hub_.Streams()) Subscribe(*running.insert(stream->name).first);
    std::erase_if(subscriptions_, [&](const auto& entry) { return !running.contains(entry.first); });
  }

  bool Deliver(const StreamEvent& event) override {
    if (!connection_) return event.kind != StreamEvent::Kind::kRecord;
    const std::string& stream = event.stream->name;
    if (event.kind == StreamEvent::Kind::kStarted) Subscribe(stream);
    if (event.kind == StreamEvent::Kind::kEnded) subscriptions_.erase(stream);
    if (event.kind != StreamEvent::Kind::kRecord) return true;
    const std::string subject = NatsSubject(prefix_, "doa", stream);
    if (!Publish(connection_.get(), subject.c_str(), *event.publication->Json(false))) {
      Disconnect("a record could not be published");
      return false;
    }
    ++published_;
    return true;
  }

 private:
  // The library's own reconnection is off: it would save up stale directions, and drop others uncounted.
  void Connect() {
    natsOptions* created = nullptr;
    natsStatus status = natsOptions_Create(&created);
    const Options options(created);
    const std::string& url = urls_[server_];
    if (status == NATS_OK) status = natsOptions_SetURL(created, url.c_str());
    if (status == NATS_OK && url.starts_with("tls://")) status = natsOptions_SetSecure(created, true);
    natsConnection* connection = nullptr;
    if (status == NATS_OK) {
      natsOptions_SetName(created, "pelorus");
      natsOptions_SetAllowReconnect(created, false);
      natsOptions_SetTimeout(created, kTimeoutMs);
      natsOptions_SetWriteDeadline(created, kTimeoutMs);
      natsOptions_SetPingInterval(created, kPingIntervalMs);
      natsOptions_UseGlobalMessageDelivery(created, true);  // Otherwise each subscription has a thread.
      status = natsConnection_Connect(&connection, created);
    }
    if (status != NATS_OK) return Disconnect(natsStatus_GetText(status));
    connection_.reset(connection);
    ++connects_;
    logs_[server_].Working("connected");
  }

  void Disconnect(const std::string& reason) {
    subscriptions_.clear();
    connection_.reset();
    logs_[server_].Failing(reason);
    server_ = (server_ + 1) % urls_.size();
  }

  // A failure here means a broken connection, which Maintain mends.
  void Subscribe(const std::string& stream) {
    if (subscriptions_.contains(stream)) return;
    auto responder = std::make_unique<Responder>(Responder{desk_, stream});
    natsSubscription* created = nullptr;
    const std::string subject = NatsSubject(prefix_, "get", stream);
    if (natsConnection_Subscribe(&created, connection_.get(), subject.c_str(), OnRequest, responder.get()) !=
        NATS_OK) {
      return;
    }
    subscriptions_[stream].reset(created);
    natsSubscription_SetPendingLimits(created, kMaxWaitingRequests, kMaxWaitingBytes);
    const auto release = [](void* closure) { delete static_cast<Responder*>(closure); };
    natsSubscription_SetOnCompleteCB(created, release, responder.release());
  }

  Hub& hub_;
  std::vector<std::string> urls_;
  std::vector<LinkLog> logs_;  // One for each URL.
  std::size_t server_ = 0;
  std::string prefix_;
  Counter& published_;
  Counter& connects_;
  std::shared_ptr<Desk> desk_ = std::make_shared<Desk>();
  Connection connection_;
  std::map<std::string, Subscription> subscriptions_;
};

}  // namespace

std::unique_ptr<Bridge> StartNats(const BridgeSettings& settings, Hub& hub) {
  if (!IsNatsPrefix(settings.nats_prefix)) {
    throw InputError("bad_setting", "\"nats_prefix\" is " + Quote(settings.nats_prefix) +
                                        ", but must be words of letters, digits, - and _ joined by dots, "
                                        "such as \"site-1.pelorus\".");
  }
  return StartRelay(
      hub, std::make_unique<NatsOutlet>(settings, hub),
      hub.AddCounter("pelorus_nats_dropped_total", "Records not published because NATS was absent or slow."));
}

}  // namespace pelorus
