// The results port: one JSON object a line, both ways.
#include <algorithm>
#include <utility>

#include "proto/service/record_json.h"
#include "proto/service/request.h"
#include "proto/text.h"
#include "server/net/access.h"
#include "server/net/logging.h"
#include "server/net/messages.h"
#include "server/net/session.h"

namespace pelorus::net {
namespace {

// A client that is this persistently wrong is no client.
constexpr int kMaxBadRequestsInARow = 20;
constexpr double kProbeAfterS = 1;

bool LooksLikeSamples(Opening opening, std::string_view start) {
  if (opening == Opening::kWav || opening == Opening::kCompressedAudio) return true;
  const auto is_text = [](char byte) {
    return (byte >= ' ' && byte <= '~') || (byte >= '\t' && byte <= '\r');
  };
  start = SkipPreamble(start);
  return opening == Opening::kOther && !std::all_of(start.begin(), start.end(), is_text);
}

class ResultsSession final : public Session {
 public:
  using Session::Session;

 private:
  void OnInput(std::string_view bytes) override {
    Keep(bytes);
    if (!opened_) {
      const Opening opening = ClassifyOpening(kept());
      if (opening == Opening::kUndecided && kept().find('\n') == std::string_view::npos) return Read();
      RejectWebClient(opening);
      CheckAdmitted();
      if (LooksLikeSamples(opening, kept())) {
        throw InputError("wrong_port", "This looks like samples, but this port takes requests.");
      }
      opened_ = true;
    }
    AnswerKept();
  }

  void OnInputEnd() override {
    if (kept().empty()) return AnswerKept();
    OnInput("\n");
  }

  void OnWritten() override {
    // The first write to finish after the end of the input may have begun before it, and proves nothing.
    probed_ = probed_ || std::exchange(written_since_input_ended_, input_ended());
    if (paused_) AnswerKept();
  }

  void OnTick() override {
    // Only a write can tell a subscriber that has left from one that has closed its own side. A space before
    // the next line is still JSON.
    if (input_ended() && QuietSeconds() > kProbeAfterS && !std::exchange(probed_, true)) Send(" ");
    if (!asked_ && AgeSeconds() > limits().header_timeout_s) {
      throw InputError("timeout", "No request came within " + FormatNumber(limits().header_timeout_s) +
                                      " s. This port expects lines of JSON." + PortGuide());
    }
    if (asked_ && !outbox().HasInterest() && QuietSeconds() > limits().idle_timeout_s) {
      throw InputError("timeout", "No request came for " + FormatNumber(limits().idle_timeout_s) +
                                      " s. Subscribe, or send {\"op\": \"ping\"} now and then.");
    }
  }

  void AnswerKept() {
    paused_ = true;
    while (!IsBackedUp()) {
      const std::optional<std::string> line = put_off_ ? std::exchange(put_off_, std::nullopt) : TakeLine();
      if (!line) {
        paused_ = false;
        // A subscriber may close its own side and listen on.
        return input_ended() && !outbox().HasInterest() ? CloseWhenSent() : Read();
      }
      if (!Trim(*line).empty()) AnswerLine(*line);
      if (closing() || put_off_) return;
    }
  }

  void AnswerLine(const std::string& line) {
    asked_ = true;
    std::string id_json;
    try {
      const Request request = ParseRequest(line, limits().json_depth);
      id_json = request.id_json;
      bad_requests_ = 0;
      Authorize(request);
      if (request.op == Request::Op::kGet && request.map &&
          AwaitsMap(request.stream, [this] { AnswerKept(); })) {
        put_off_ = line;
      } else {
        Answer(request);
      }
    } catch (const RequestError& error) {
      AnswerError(error, error.id_json());
    } catch (const InputError& error) {
      AnswerError(error, id_json);
    }
  }

  void AnswerError(const InputError& error, const std::string& id_json) {
    Report(error);
    Reply(ErrorText(error), id_json);
    if (error.code() == "bad_request") ++bad_requests_;
    if (error.code() == "unauthorized" || error.code() == "wrong_port" ||
        bad_requests_ >= kMaxBadRequestsInARow) {
      CloseWhenSent();
    }
  }

  void Authorize(const Request& request) {
    const Access& access = context().settings.access;
    may_read_ = may_read_ || TokenMatches(access.read_token, request.token);
    const bool changes = request.op == Request::Op::kCalibrate || request.op == Request::Op::kPose;
    if (changes && !access.send_token.empty()) {
      if (TokenMatches(access.send_token, request.token)) return;
      throw InputError("unauthorized", "This request needs \"token\", with the service's token for sending.");
    }
    if (may_read_ || request.op == Request::Op::kPing) return;
    throw InputError("unauthorized",
                     "The first request needs \"token\", with the service's token for reading.");
  }

  void Answer(const Request& request) {
    Registry& registry = context().registry;
    const auto notify = [&](std::string_view type, std::string_view stream) {
      Reply(NoticeJson(type, stream) + "\n", request.id_json);
    };
    switch (request.op) {
      case Request::Op::kGet:
        if (request.positions) return Reply(*registry.surveyor().Newest()->json + "\n", request.id_json);
        return Reply(
            *registry.Newest(request.stream, request.map)->Json(request.steering, request.map) + "\n",
            request.id_json);
      case Request::Op::kSubscribe:
        CheckRoomForName(request.stream);
        notify("subscribed", request.stream);
        if (request.positions) return FollowPositions(true);
        return Follow(request.stream, Outbox::Interest{request.steering, request.map, request.lifecycle});
      case Request::Op::kUnsubscribe:
        CheckRoomForName(request.stream);
        if (!request.positions) Follow(request.stream, std::nullopt);
        if (request.stream.empty()) FollowPositions(false);
        return notify("unsubscribed", request.stream);
      case Request::Op::kStreams:
        return Reply(StreamsLine(registry.Statuses(), context().ports), request.id_json);
      case Request::Op::kPing:
        return notify("pong", "");
      case Request::Op::kCalibrate: {
        const std::shared_ptr<Stream> stream = registry.Running(request.stream);
        stream->SetCalibration(request.calibration);
        LogInfo("Stream " + Quote(stream->info()->name) + " was calibrated by " + peer() + ".");
        return notify("calibrated", stream->info()->name);
      }
      case Request::Op::kPose: {
        const std::shared_ptr<const StreamInfo> stream = registry.Running(request.stream)->info();
        stream->placement->Move(request.position, request.mounting);
        return notify("posed", stream->name);
      }
    }
  }

  void CheckRoomForName(const std::string& stream) const {
    if (stream.empty() || std::cmp_less(outbox().NamesOtherThan(stream), limits().streams)) return;
    throw OverLimit("This connection would name one stream too many", limits().streams, "max_streams",
                    "Subscribe without \"stream\" to follow them all");
  }

  void Reply(const std::string& line, const std::string& id_json) {
    Send(id_json.empty() ? line : WithMember(line, "id", id_json));
  }

  std::optional<std::string> put_off_;  // A request that waits for a map. Those after it wait too.
  bool opened_ = false;
  bool asked_ = false;
  bool may_read_ = false;
  bool paused_ = false;  // Until the client has read some replies.
  bool written_since_input_ended_ = false;
  bool probed_ = false;
  int bad_requests_ = 0;
};

}  // namespace

std::shared_ptr<Session> MakeResultsSession(Context& context, std::unique_ptr<Connection> connection) {
  return std::make_shared<ResultsSession>(context, std::move(connection));
}

}  // namespace pelorus::net
