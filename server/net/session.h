#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/doa/input_error.h"
#include "proto/service/opening.h"
#include "server/net/context.h"
#include "server/net/io.h"
#include "server/net/outbox.h"

namespace pelorus::net {

// What the three protocols share: reading on demand, writing from an outbox, deadlines, and a close that does
// not lose the last words. Everything runs on the connection's strand, unless it says otherwise. An
// InputError that leaves a callback is sent to the client, and closes this connection alone.
class Session : public std::enable_shared_from_this<Session> {
 public:
  Session(Context& context, std::unique_ptr<Connection> connection);
  virtual ~Session() = default;

  // Any thread.
  void Start();
  void RequestStop();

 protected:
  // Bytes in answer to Read, valid until the next Read.
  virtual void OnInput(std::string_view bytes) = 0;
  virtual void OnInputEnd() = 0;
  // About once a second, or more often where timeouts are short.
  virtual void OnTick() = 0;
  virtual void OnWritten() {}
  virtual void OnWriteFailed() { Close(); }
  virtual void OnStop() { Refuse(ShuttingDown()); }
  // Once, when the session stops being open; its last bytes may still be going out.
  virtual void OnClosing() {}
  // The bytes that tell the client of an error.
  [[nodiscard]] virtual std::string ErrorText(const InputError& error) const;

  // Any thread.
  void Post(Task task);

  // Fewer than `useful_bytes` may lie unread until a tick.
  void Read(std::size_t useful_bytes = 1);
  // Calls `task` after a pause, in place of the next tick.
  void After(double delay_s, Task task);
  void Send(std::string bytes) { outbox_->AddReply(std::move(bytes)); }
  void Follow(const std::string& stream, std::optional<Outbox::Interest> interest);
  void FollowPositions(bool follow);
  // For a request for a stream's newest record with its map. True while that record is worth waiting for;
  // `retry` is then called soon, to put the same request again. Throws as Registry::Newest.
  [[nodiscard]] bool AwaitsMap(const std::string& stream, Task retry);
  // Counts and logs an error that the client is being told of.
  void Report(const InputError& error);
  void Refuse(const InputError& error);
  void CloseWhenSent();
  void Close();

  // Input that is kept until a whole header or request has come.
  void Keep(std::string_view bytes);
  [[nodiscard]] std::string_view kept() const { return std::string_view(kept_).substr(kept_start_); }
  void Consume(std::size_t bytes);
  // Without its line end. Throws InputError past the limit.
  [[nodiscard]] std::optional<std::string> TakeLine();

  // Throws InputError if the service has too many connections, or wants TLS and this one has none.
  void CheckAdmitted() const;
  void CheckRoom() const;  // The first of those alone.
  // For the two ports that speak no HTTP: throws InputError if the client speaks a protocol of the web.
  void RejectWebClient(Opening opening);
  // " Samples go to port 7400, ...", to follow the description of a mix-up.
  [[nodiscard]] std::string PortGuide() const;

  [[nodiscard]] Context& context() const { return context_; }
  [[nodiscard]] const Limits& limits() const { return context_.settings.limits; }
  [[nodiscard]] Outbox& outbox() const { return *outbox_; }
  [[nodiscard]] const std::shared_ptr<Outbox>& shared_outbox() const { return outbox_; }
  [[nodiscard]] const std::string& peer() const { return connection_->peer(); }
  [[nodiscard]] bool closing() const { return state_ != State::kOpen; }
  [[nodiscard]] bool input_ended() const { return input_ended_; }
  [[nodiscard]] bool WasReset() const { return connection_->WasReset(); }
  [[nodiscard]] bool HasUnread() const { return connection_->HasUnread(); }
  [[nodiscard]] bool surplus() const { return surplus_; }
  [[nodiscard]] double AgeSeconds() const;
  [[nodiscard]] double QuietSeconds() const;    // Since input last came, or was last asked for.
  [[nodiscard]] double StalledSeconds() const;  // How long the pending write, if any, has waited.
  // Whether so many replies are unsent that no more requests should be answered for now.
  [[nodiscard]] bool IsBackedUp() const;

 private:
  enum class State {
    kOpen,
    kFlushing,   // Writing what is left. Input is discarded from here on.
    kLingering,  // Closing with input unread would reset the connection and lose the output.
    kClosed,
  };

  void Guarded(const Task& task);
  void Open();
  void Tick();
  void ScheduleTick();
  void OnRead(std::size_t bytes);
  void Flush();
  void Linger();

  Context& context_;
  const std::unique_ptr<Connection> connection_;
  std::shared_ptr<Outbox> outbox_;
  State state_ = State::kOpen;
  bool negotiated_ = false;
  bool encrypted_ = false;
  bool surplus_ = false;  // Past the limit on connections.
  bool answer_in_http_ = false;
  bool subscribed_ = false;
  bool stopping_ = false;
  const double start_s_;
  double linger_start_s_ = 0;
  std::optional<double> awaits_map_since_s_;

  std::vector<char> read_buffer_;
  std::size_t read_bytes_;
  bool reading_ = false;
  bool input_ended_ = false;
  double last_input_s_;
  std::string kept_;
  std::size_t kept_start_ = 0;
  std::size_t searched_bytes_ = 0;  // So many of the kept bytes hold no line end.
  bool long_input_ = false;

  std::string writing_;  // Empty when no write is pending.
  double write_start_s_ = 0;
  bool write_failed_ = false;
};

std::shared_ptr<Session> MakeIngestSession(Context& context, std::unique_ptr<Connection> connection);
std::shared_ptr<Session> MakeResultsSession(Context& context, std::unique_ptr<Connection> connection);
std::shared_ptr<Session> MakeHttpSession(Context& context, std::unique_ptr<Connection> connection);
// HTTP for the routes of Hub::AddRoute alone, with neither token nor TLS, as the Kraken App needs it.
std::shared_ptr<Session> MakeKrakenSession(Context& context, std::unique_ptr<Connection> connection);

}  // namespace pelorus::net
