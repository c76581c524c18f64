#include "server/net/session.h"

#include <algorithm>
#include <utility>

#include "proto/service/http.h"
#include "proto/service/record_json.h"
#include "proto/text.h"
#include "server/net/logging.h"
#include "server/pipeline/clock.h"

namespace pelorus::net {
namespace {

// Reads grow while they fill the buffer, and shrink when one keeps an I/O thread from the other connections.
constexpr std::size_t kMinReadBytes = 1024;
constexpr std::size_t kMaxReadBytes = 65536;
constexpr double kLongestTurnS = 0.02;

// Only a few connections at a time may hold more input than this, or the limits on line length and on
// connections would multiply to gigabytes.
constexpr std::size_t kLongInputBytes = 2 * kMaxReadBytes;
constexpr int kMaxLongInputs = 32;

constexpr std::size_t kMaxUnsentReplyBytes = 16384;
constexpr double kLongestLingerS = 2;
// Time for a connection past the limit to show that it is a probe.
constexpr double kSurplusGraceS = 0.5;

}  // namespace

Session::Session(Context& context, std::unique_ptr<Connection> connection)
    : context_(context),
      connection_(std::move(connection)),
      start_s_(NowSeconds()),
      read_bytes_(kMinReadBytes),
      last_input_s_(start_s_) {}

void Session::Start() {
  outbox_ = std::make_shared<Outbox>(limits().backlog_bytes, context_.metrics.dropped_records,
                                     [weak = weak_from_this()] {
                                       if (const auto self = weak.lock())
                                         self->Post([session = self.get()] { session->Flush(); });
                                     });
  surplus_ = !context_.sessions.Add(shared_from_this(), limits().connections);
  Post([this] { Open(); });
}

void Session::RequestStop() {
  Post([this] {
    stopping_ = true;
    if (!negotiated_) return Close();
    if (!closing()) OnStop();
  });
}

void Session::Post(Task task) {
  connection_->Post([self = shared_from_this(), task = std::move(task)] { self->Guarded(task); });
}

void Session::Guarded(const Task& task) {
  try {
    task();
  } catch (const InputError& error) {
    Refuse(error);
  } catch (const std::bad_alloc&) {
    Refuse(InputError("over_limit", "The service is out of memory. Try again later."));
  } catch (const std::exception& error) {
    Refuse(
        InputError("internal_error", std::string("The service failed (") + error.what() + "). Reconnect."));
  }
}

void Session::Open() {
  if (closing()) return;
  ScheduleTick();
  connection_->Negotiate([this, self = shared_from_this()](Connection::Security security) {
    if (closing()) return;
    if (security == Connection::Security::kHandshakeFailed) {
      Report(InputError("tls_failed", "The TLS handshake failed. The client may not trust the certificate."));
      return Close();
    }
    negotiated_ = true;
    encrypted_ = security == Connection::Security::kTls;
    Guarded([this] { Read(); });
  });
}

void Session::ScheduleTick() {
  After(
      std::min({surplus_ ? kSurplusGraceS : 1.0, limits().header_timeout_s / 4, limits().idle_timeout_s / 4}),
      [this] { Tick(); });
}

void Session::After(double delay_s, Task task) {
  connection_->SetTimer(delay_s, [this, self = shared_from_this(), task = std::move(task)] {
    ScheduleTick();
    Guarded(task);
  });
}

void Session::Tick() {
  if (closing()) {
    if (StalledSeconds() > limits().idle_timeout_s) Close();
  } else if (!negotiated_) {
    if (AgeSeconds() <= limits().header_timeout_s) return;
    Report(InputError("timeout", "No TLS handshake was completed in time."));
    Close();
  } else if (input_ended_ && !write_failed_ && connection_->IsBroken()) {
    write_failed_ = true;
    OnWriteFailed();
  } else {
    CheckRoom();
    if (reading_) connection_->SetLeastRead(1);
    OnTick();
  }
}

void Session::Read(std::size_t useful_bytes) {
  if (input_ended_ || state_ == State::kClosed) return;
  connection_->SetLeastRead(std::clamp<std::size_t>(useful_bytes, 1, read_bytes_));
  if (reading_) return;
  if (read_buffer_.size() < read_bytes_) read_buffer_.resize(read_bytes_);
  last_input_s_ = NowSeconds();
  connection_->Read({read_buffer_.data(), read_bytes_}, [self = shared_from_this()](std::size_t bytes) {
    self->Guarded([&] { self->OnRead(bytes); });
  });
  reading_ = true;
}

void Session::OnRead(std::size_t bytes) {
  reading_ = false;
  input_ended_ = bytes == 0;
  const double arrival_s = last_input_s_ = NowSeconds();
  if (bytes == read_bytes_) read_bytes_ = std::min(2 * read_bytes_, kMaxReadBytes);
  if (closing()) {
    context_.metrics.discarded_bytes += bytes;
    if (input_ended_ && state_ == State::kLingering) Close();
    Read();
  } else if (input_ended_) {
    OnInputEnd();
  } else {
    OnInput({read_buffer_.data(), bytes});
    if (NowSeconds() - arrival_s > kLongestTurnS) read_bytes_ = std::max(bytes / 2, kMinReadBytes);
  }
}

void Session::Flush() {
  if (!writing_.empty() || state_ == State::kLingering || state_ == State::kClosed) return;
  if (write_failed_) {
    while (!outbox_->Take().empty()) {
    }
    return;
  }
  writing_ = outbox_->Take();
  write_start_s_ = NowSeconds();
  if (!writing_.empty()) {
    connection_->Write(writing_, [this, self = shared_from_this()](bool written) {
      writing_.clear();
      write_failed_ = !written;
      Guarded([&] {
        if (closing()) return written ? Flush() : Close();
        Flush();
        written ? OnWritten() : OnWriteFailed();
      });
    });
  } else if (state_ == State::kFlushing) {
    state_ = State::kLingering;
    linger_start_s_ = last_input_s_ = NowSeconds();
    After(kLongestLingerS, [this] { Close(); });
    connection_->EndOutput([self = shared_from_this()] { self->Linger(); });
  }
}

void Session::Linger() {
  const double quiet_s = stopping_ ? 0.02 : 0.25;
  const bool settled = QuietSeconds() >= quiet_s && !connection_->HasUndelivered();
  if (input_ended_ || settled || NowSeconds() - linger_start_s_ > kLongestLingerS) return Close();
  if (state_ == State::kLingering) After(0.02, [this] { Linger(); });
}

void Session::Follow(const std::string& stream, std::optional<Outbox::Interest> interest) {
  // The outbox hears the registry's opening list of streams before it has an interest in it.
  if (interest && !std::exchange(subscribed_, true)) context_.registry.Subscribe(outbox_);
  outbox_->SetInterest(stream, interest);
}

void Session::FollowPositions(bool follow) {
  if (follow && !std::exchange(subscribed_, true)) context_.registry.Subscribe(outbox_);
  outbox_->SetInterestInPositions(follow);
}

bool Session::AwaitsMap(const std::string& stream, Task retry) {
  constexpr double kLongestWaitS = 2;
  constexpr double kRetryS = 0.02;
  const double since_s = std::exchange(awaits_map_since_s_, std::nullopt).value_or(NowSeconds());
  if (!context_.registry.AskForMap(stream) || NowSeconds() - since_s > kLongestWaitS) return false;
  awaits_map_since_s_ = since_s;
  After(kRetryS, [this, retry = std::move(retry)] {
    if (!closing()) retry();
  });
  return true;
}

std::string Session::ErrorText(const InputError& error) const {
  const std::string line =
      ErrorLine(error.code(), error.what() + (error.code() == "wrong_port" ? PortGuide() : ""));
  if (!answer_in_http_) return line;
  return HttpResponseHeader(400, {{"Content-Type", "application/json"},
                                  {"Content-Length", std::to_string(line.size())},
                                  {"Connection", "close"}}) +
         line;
}

void Session::Report(const InputError& error) {
  const std::string& code = error.code();
  if (code == "shutting_down") return;
  context_.metrics.CountError(code);
  // A message about bad JSON can quote the input, and with it a token.
  const Access& access = context_.settings.access;
  const bool may_hold_token = code.starts_with("bad_") && !(access.send_token + access.read_token).empty();
  const std::string text = peer() + ": " + code + (may_hold_token ? "" : std::string(": ") + error.what());
  const bool routine =
      code == "no_stream" || code == "no_record" || code == "no_source" || code == "not_found";
  routine ? LogDebug(text) : LogWarning(text);
}

void Session::Refuse(const InputError& error) {
  if (closing()) return;
  Report(error);
  outbox_->SetInterest("", std::nullopt);
  if (std::string text = ErrorText(error); !text.empty()) Send(std::move(text));
  CloseWhenSent();
}

void Session::CloseWhenSent() {
  if (closing()) return;
  if (write_failed_) return Close();
  state_ = State::kFlushing;
  outbox_->SetInterest("", std::nullopt);
  Consume(kept().size());
  OnClosing();
  Read();
  Flush();
}

void Session::Close() {
  const State before = std::exchange(state_, State::kClosed);
  if (before == State::kClosed) return;
  connection_->Close();
  Consume(kept().size());
  if (before == State::kOpen) OnClosing();
  if (subscribed_) context_.registry.Unsubscribe(*outbox_);
  context_.sessions.Remove(*this);
}

void Session::Keep(std::string_view bytes) {
  if (!long_input_ && kept().size() + bytes.size() > kLongInputBytes) {
    long_input_ = true;
    if (++context_.long_inputs > kMaxLongInputs) {
      throw InputError("over_limit", "Too many clients are sending very long lines just now. Try again.");
    }
  }
  kept_.erase(0, std::exchange(kept_start_, 0)).append(bytes);
}

void Session::Consume(std::size_t bytes) {
  kept_start_ += bytes;
  searched_bytes_ = 0;
  if (kept().empty() || (long_input_ && kept().size() <= kLongInputBytes)) {
    std::string(kept()).swap(kept_);
    kept_start_ = 0;
    if (std::exchange(long_input_, false)) --context_.long_inputs;
  }
}

std::optional<std::string> Session::TakeLine() {
  const std::size_t end = kept().find('\n', searched_bytes_);
  searched_bytes_ = std::min(end, kept().size());
  if (searched_bytes_ > static_cast<std::size_t>(limits().line_bytes)) {
    throw OverLimit("The line has at least " + std::to_string(searched_bytes_) + " bytes",
                    limits().line_bytes, "max_line_bytes", "End it with a newline");
  }
  if (end == std::string_view::npos) return std::nullopt;
  std::string line(kept().substr(0, end));
  Consume(end + 1);
  return line;
}

void Session::CheckRoom() const {
  if (!surplus_) return;
  throw OverLimit("This is one connection too many", limits().connections, "max_connections",
                  "Try again later");
}

void Session::CheckAdmitted() const {
  CheckRoom();
  if (!encrypted_ && !context_.settings.access.tls_cert.empty()) {
    throw InputError("tls_required",
                     "This service speaks TLS only. Use --tls, https:// or `openssl s_client`.");
  }
}

void Session::RejectWebClient(Opening opening) {
  answer_in_http_ = opening == Opening::kHttp;
  if (answer_in_http_) throw InputError("wrong_port", "This port does not speak HTTP.");
  if (opening == Opening::kStun) throw InputError("wrong_port", "This port does not speak STUN.");
  if (opening == Opening::kTls) {
    throw InputError("tls_failed",
                     "This service has no TLS. Connect without it, or start it with --tls-cert.");
  }
}

std::string Session::PortGuide() const {
  const Ports& ports = context_.ports;
  return " Samples go to port " + std::to_string(ports.ingest) +
         ", requests such as {\"op\": \"subscribe\"} to port " + std::to_string(ports.results) +
         ", and HTTP to port " + std::to_string(ports.http) + ".";
}

double Session::AgeSeconds() const { return NowSeconds() - start_s_; }
double Session::QuietSeconds() const { return NowSeconds() - last_input_s_; }
double Session::StalledSeconds() const { return writing_.empty() ? 0 : NowSeconds() - write_start_s_; }
bool Session::IsBackedUp() const { return outbox_->reply_bytes() > kMaxUnsentReplyBytes; }

}  // namespace pelorus::net
