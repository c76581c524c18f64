// The HTTP port: the dashboard, the JSON routes, server-sent events, audio, probes and metrics.
#include <utility>

#include "proto/service/http.h"
#include "proto/service/positions_json.h"
#include "proto/service/record_json.h"
#include "proto/text.h"
#include "server/net/access.h"
#include "server/net/logging.h"
#include "server/net/messages.h"
#include "server/net/session.h"
#include "server/net/wav_listener.h"
#include "server/pipeline/clock.h"
#include "server/web/assets.h"

namespace pelorus::net {
namespace {

constexpr char kJson[] = "application/json";
constexpr double kHeartbeatS = 15;  // Keeps proxies from closing a quiet event stream.

int StatusFor(const std::string& code) {
  if (code == "unauthorized") return 401;
  if (code == "forbidden" || code == "audio_off") return 403;
  if (code == "not_found" || code == "no_stream" || code == "no_record" || code == "no_map" ||
      code == "no_source")
    return 404;
  if (code == "bad_method") return 405;
  if (code == "timeout") return 408;
  if (code == "internal_error") return 500;
  if (code == "over_limit" || code == "shutting_down") return 503;
  return 400;
}

struct Selection {
  std::string stream;
  bool steering = false;
  bool map = false;
  bool positions = false;  // As well as a named stream's records, or in place of all streams'.
};

Selection ReadSelection(const HttpRequest& request, const std::vector<std::string_view>& parameters) {
  CheckParameters(request.query, parameters);
  Selection selection;
  for (const auto& [key, value] : request.query) {
    if (key == "stream") selection.stream = value;
    if (key == "steering") selection.steering = ReadSwitchParameter(key, value);
    if (key == "map") selection.map = ReadSwitchParameter(key, value);
    if (key == "positions") selection.positions = ReadSwitchParameter(key, value);
  }
  return selection;
}

RouteReply PositionsReply(const HttpRequest& request, const Survey& survey) {
  CheckParameters(request.query, {"format"});
  const auto given = request.query.find("format");
  const std::string format = given == request.query.end() ? "json" : Lowercase(given->second);
  if (format == "json") return {200, kJson, *survey.json + "\n"};
  if (format == "geojson") return {200, "application/geo+json", PositionsGeoJson(survey.positions) + "\n"};
  throw InputError("bad_request", "\"format\" is " + Quote(given->second) + ", but must be json or geojson.");
}

class HttpSession final : public Session {
 public:
  HttpSession(Context& shared, std::unique_ptr<Connection> connection, bool added_routes_only)
      : Session(shared, std::move(connection)), added_routes_only_(added_routes_only) {}

 private:
  void OnInput(std::string_view bytes) override {
    if (streaming_) return Read();
    Keep(bytes);
    AnswerKept();
  }

  void OnInputEnd() override {
    if (!kept().empty() && !streaming_)
      throw InputError("bad_request", "The request ends before its empty line.");
    CloseWhenSent();
  }

  void OnWritten() override {
    if (paused_) AnswerKept();
  }

  void OnTick() override {
    const double waited_s = NowSeconds() - last_answer_s_;
    if (streaming_) {
      if (listener_ || waited_s < kHeartbeatS || IsBackedUp()) return;
      last_answer_s_ = NowSeconds();
      Send(":\n\n");
    } else if (answered_) {
      if (waited_s > limits().idle_timeout_s) CloseWhenSent();
    } else if (waited_s > limits().header_timeout_s) {
      const InputError error("timeout", "No HTTP request came within " +
                                            FormatNumber(limits().header_timeout_s) + " s." + PortGuide());
      if (!kept().empty()) throw error;
      Send(ErrorText(error));  // Not worth a warning: browsers open connections that they never use.
      CloseWhenSent();
    }
  }

  void OnStop() override { streaming_ ? Refuse(ShuttingDown()) : CloseWhenSent(); }

  void OnClosing() override {
    if (listener_) context().hub.StopListening(*listener_);
  }

  [[nodiscard]] std::string ErrorText(const InputError& error) const override {
    const std::string line = Session::ErrorText(error);
    if (listener_) return listener_->started() ? "" : line;
    if (streaming_) return "data: " + line + "\n";
    const bool too_long = error.code() == "over_limit" && kept().size() >= kMaxHttpHeaderBytes;
    return Header(too_long ? 431 : StatusFor(error.code()), kJson, line.size(), false) + line;
  }

  void AnswerKept() {
    paused_ = true;
    while (!IsBackedUp() && !streaming_ && !closing()) {
      if (!answered_) CheckOpening();
      std::optional<HttpRequest> request = std::exchange(put_off_, std::nullopt);
      if (!request) {
        request = ParseHttpRequest(kept());
        if (!request) break;
        Consume(request->header_bytes);
      }
      Answer(*request);
      if (put_off_) return;
    }
    paused_ = IsBackedUp();
    if (!paused_) Read();
  }

  void CheckOpening() {
    const Opening opening = ClassifyOpening(kept());
    if (opening == Opening::kUndecided || opening == Opening::kHttp) return;
    RejectWebClient(opening);
    throw InputError("wrong_port", "This port speaks HTTP only.");
  }

  void Answer(const HttpRequest& request) {
    answered_ = true;
    last_answer_s_ = NowSeconds();
    allowed_origin_.clear();
    std::optional<RouteReply> reply;
    try {
      reply = Dispatch(request);
    } catch (const InputError& error) {
      Report(error);
      reply = {StatusFor(error.code()), kJson, Session::ErrorText(error)};
    }
    if (!reply) return;
    const bool keep_alive = request.keep_alive && reply->status != 401 && reply->status != 503 && !surplus();
    Send(Header(reply->status, reply->content_type, reply->body.size(), keep_alive) +
         (request.method == "HEAD" ? "" : reply->body));
    if (!keep_alive) CloseWhenSent();
  }

  // Nothing if the answer has no end, or is put off.
  std::optional<RouteReply> Dispatch(const HttpRequest& request) {
    if (request.method != "GET" && request.method != "HEAD" && request.method != "OPTIONS") {
      throw InputError("bad_method",
                       "This port answers GET, not " + Quote(request.method) + "." + PortGuide());
    }
    // Probes tell nothing of the streams, and must work whatever the rules of access and the load.
    if (request.path == "/healthz") return RouteReply{.body = "ok\n"};
    if (request.path == "/readyz") {
      const std::optional<InputError> refusal = context().registry.Refusal();
      if (refusal) return RouteReply{503, kJson, Session::ErrorText(*refusal)};
      return RouteReply{.body = "ready\n"};
    }
    added_routes_only_ ? CheckRoom() : CheckAdmitted();
    CheckSite(request, context().settings.access);
    allowed_origin_ = request.origin;
    if (request.method == "OPTIONS") return RouteReply{.body = ""};
    if (added_routes_only_) return AddedRoute(request);
    if (const auto asset = web::FindAsset(request.path)) {
      return RouteReply{200, std::string(asset->content_type), std::string(asset->body)};
    }
    if (!TokenMatches(context().settings.access.read_token, TokenOf(request))) {
      throw InputError("unauthorized",
                       "Give the service's token for reading, as `Authorization: Bearer TOKEN` or "
                       "as ?token=TOKEN.");
    }
    return DataRoute(request);
  }

  std::optional<RouteReply> DataRoute(const HttpRequest& request) {
    Registry& registry = context().registry;
    if (request.path == "/v1/streams")
      return RouteReply{200, kJson, StreamsLine(registry.Statuses(), context().ports)};
    if (request.path == "/v1/doas") {
      const Selection selection = ReadSelection(request, {"stream", "steering", "map"});
      if (selection.map && AwaitsMap(selection.stream, [this] { AnswerKept(); })) {
        put_off_ = request;
        return std::nullopt;
      }
      const auto newest = registry.Newest(selection.stream, selection.map);
      return RouteReply{200, kJson, *newest->Json(selection.steering, selection.map) + "\n"};
    }
    if (request.path == "/v1/history") {
      const StreamStatus status = registry.Status(ReadSelection(request, {"stream"}).stream);
      return RouteReply{200, kJson, status.history->Line(status.info->name)};
    }
    if (request.path == "/v1/positions") return PositionsReply(request, *registry.surveyor().Newest());
    if (request.path == "/v1/events") {
      const Selection selection = ReadSelection(request, {"stream", "steering", "map", "positions"});
      Send(Header(200, "text/event-stream", std::nullopt, false));
      request.method == "HEAD" ? CloseWhenSent() : StartEvents(selection);
      return std::nullopt;
    }
    if (request.path == "/v1/audio") {
      StartAudio(ParseAudioRequest(request.query), request.method == "HEAD");
      return std::nullopt;
    }
    if (request.path != "/metrics") return AddedRoute(request);
    MetricsText metrics;
    context().metrics.Write(metrics);
    registry.WriteMetrics(metrics);
    metrics.AddSingle("pelorus_connections", "gauge", "Open connections.", context().sessions.size());
    return RouteReply{200, "text/plain; version=0.0.4; charset=utf-8", metrics.text()};
  }

  [[nodiscard]] RouteReply AddedRoute(const HttpRequest& request) const {
    if (const auto route = context().hub.FindRoute(request.path)) return route(request.query);
    throw InputError("not_found",
                     "There is no " + Quote(request.path) + ". Port " + std::to_string(context().ports.http) +
                         " has /, /v1/streams, /v1/doas, /v1/history, /v1/positions, /v1/events, "
                         "/v1/audio, /healthz, /readyz and /metrics.");
  }

  void StartEvents(const Selection& selection) {
    streaming_ = true;
    outbox().UseEventFraming();
    Send("retry: 1000\ndata: " + NoticeJson("subscribed", selection.stream) + "\n\n");
    FollowPositions(selection.positions);
    if (selection.positions && selection.stream.empty()) return;
    Follow(selection.stream,
           Outbox::Interest{.steering = selection.steering, .map = selection.map, .lifecycle = true});
  }

  // The header goes out even if the stream has yet to start, so that the client knows that it will miss
  // nothing.
  void StartAudio(const AudioRequest& request, bool header_only) {
    CheckAudioRequest(request, context());
    const auto ended = [this, weak = weak_from_this()](const std::optional<InputError>& refusal) {
      if (const auto self = weak.lock())
        Post([this, refusal] { refusal ? Refuse(*refusal) : CloseWhenSent(); });
    };
    auto listener =
        std::make_shared<WavListener>(request, Header(200, "audio/wav", std::nullopt, false), shared_outbox(),
                                      context().metrics.dropped_audio_samples, ended);
    if (!header_only) context().hub.Listen(request.stream, listener);
    listener->Accept();
    if (header_only) return CloseWhenSent();
    streaming_ = true;
    listener_ = std::move(listener);
    LogInfo(peer() + " listens to " + (request.stream.empty() ? "the stream" : Quote(request.stream)) + ".");
  }

  // Without a length, the body lasts until the connection closes.
  [[nodiscard]] std::string Header(int status, const std::string& content_type,
                                   std::optional<std::size_t> length, bool keep_alive) const {
    HttpFields fields = {{"Content-Type", content_type},
                         {"Cache-Control", "no-store"},
                         {"Content-Security-Policy", std::string(web::kContentSecurityPolicy)},
                         {"Cross-Origin-Resource-Policy", "same-origin"},
                         {"Referrer-Policy", "no-referrer"},
                         {"X-Content-Type-Options", "nosniff"}};
    if (length) fields.emplace_back("Content-Length", std::to_string(*length));
    if (!length) fields.emplace_back("X-Accel-Buffering", "no");  // Or nginx would hold the events back.
    if (!keep_alive) fields.emplace_back("Connection", "close");
    if (status == 401) fields.emplace_back("WWW-Authenticate", "Bearer");
    if (status == 405) fields.emplace_back("Allow", "GET, HEAD, OPTIONS");
    if (!allowed_origin_.empty()) {
      fields.emplace_back("Access-Control-Allow-Origin", allowed_origin_);
      fields.emplace_back("Access-Control-Allow-Headers", "Authorization");
    }
    return HttpResponseHeader(status, fields);
  }

  const bool added_routes_only_;
  bool answered_ = false;
  bool paused_ = false;  // Until the client has read some replies.
  bool streaming_ = false;
  std::optional<HttpRequest> put_off_;     // It waits for a map. Those after it wait too.
  std::shared_ptr<WavListener> listener_;  // If what streams is audio.
  double last_answer_s_ = NowSeconds();
  std::string allowed_origin_;  // Of the request being answered.
};

}  // namespace

std::shared_ptr<Session> MakeHttpSession(Context& context, std::unique_ptr<Connection> connection) {
  return std::make_shared<HttpSession>(context, std::move(connection), false);
}

std::shared_ptr<Session> MakeKrakenSession(Context& context, std::unique_ptr<Connection> connection) {
  return std::make_shared<HttpSession>(context, std::move(connection), true);
}

}  // namespace pelorus::net
