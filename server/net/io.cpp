#include "server/net/io.h"

// Boost 1.74 uses std::exchange without including it.
#include <utility>
//
#include <netinet/tcp.h>
#include <sys/ioctl.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/strand.hpp>
#include <boost/asio/write.hpp>
#include <list>
#include <optional>
#include <system_error>
#include <thread>
#include <vector>

#include "core/doa/input_error.h"
#include "proto/text.h"
#include "server/net/logging.h"

namespace pelorus::net {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using ErrorCode = boost::system::error_code;
using Strand = asio::strand<asio::io_context::executor_type>;
using Socket = asio::basic_stream_socket<tcp, Strand>;
using Timer = asio::basic_waitable_timer<std::chrono::steady_clock,
                                         asio::wait_traits<std::chrono::steady_clock>, Strand>;
// Every operation takes one of these two types, so that each of Asio's templates is compiled once.
using Transferred = std::function<void(const ErrorCode&, std::size_t)>;
using Completed = std::function<void(const ErrorCode&)>;

constexpr char kTlsHandshakeByte = 0x16;
constexpr auto kAcceptPause = std::chrono::milliseconds(200);

void Tune(Socket& socket) {
  const auto set = [&](int level, int option, int value) {
    setsockopt(socket.native_handle(), level, option, &value, sizeof value);
  };
  set(IPPROTO_TCP, TCP_NODELAY, 1);
  // Left alone, the kernel would hold megabytes of stale records for a slow reader.
  set(SOL_SOCKET, SO_SNDBUF, 65536);
  // A peer that vanishes in silence is noticed within a minute.
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 30);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 10);
  set(IPPROTO_TCP, TCP_KEEPCNT, 3);
}

class AsioConnection final : public Connection {
 public:
  AsioConnection(Socket socket, asio::ssl::context* tls_context)
      : strand_(socket.get_executor()),
        socket_(std::move(socket)),
        timer_(strand_),
        tls_context_(tls_context) {
    Tune(socket_);
    ErrorCode ignored;
    const tcp::endpoint remote = socket_.remote_endpoint(ignored);
    peer_ = remote.address().to_string() + ":" + std::to_string(remote.port());
  }

  [[nodiscard]] const std::string& peer() const override { return peer_; }

  void Post(Task task) override { asio::post(strand_, std::move(task)); }

  void SetTimer(double delay_s, Task task) override {
    timer_.expires_after(std::chrono::microseconds(static_cast<std::int64_t>(delay_s * 1e6)));
    timer_.async_wait(Completed([this, task = std::move(task), turn = ++timer_turn_](const ErrorCode& error) {
      if (!error && turn == timer_turn_) task();
    }));
  }

  void Negotiate(std::function<void(Security)> done) override {
    if (tls_context_ == nullptr) return Post([done] { done(Security::kPlain); });
    socket_.async_receive(asio::buffer(&first_byte_, 1), Socket::message_peek,
                          Transferred([this, done](const ErrorCode& error, std::size_t) {
                            if (error || first_byte_ != kTlsHandshakeByte) return done(Security::kPlain);
                            Handshake(done);
                          }));
  }

  void Read(std::span<char> buffer, std::function<void(std::size_t)> done) override {
    const asio::mutable_buffer target(buffer.data(), buffer.size());
    if (!tls_ || output_ended_) {
      socket_.async_read_some(
          target, Transferred([this, done = std::move(done)](const ErrorCode& error, std::size_t bytes) {
            Note(error);
            done(bytes);
          }));
      return;
    }
    tls_->async_read_some(target, Transferred([this, buffer, done = std::move(done)](const ErrorCode& error,
                                                                                     std::size_t bytes) {
                            Note(error);
                            // EndOutput has cut TLS short; the socket beneath says when the peer has really
                            // finished.
                            if (bytes == 0 && output_ended_) return Read(buffer, done);
                            done(bytes);
                          }));
  }

  // TLS holds input of its own, so the socket cannot tell how much is missing.
  void SetLeastRead(std::size_t bytes) override {
    if (tls_ || std::exchange(least_read_bytes_, bytes) == bytes) return;
    ErrorCode ignored;
    socket_.set_option(Socket::receive_low_watermark(static_cast<int>(bytes)), ignored);
  }

  void Write(std::string_view bytes, std::function<void(bool)> done) override {
    const asio::const_buffer source(bytes.data(), bytes.size());
    Transferred finish = [this, done = std::move(done)](const ErrorCode& error, std::size_t) {
      Note(error);
      done(!error);
    };
    if (tls_) {
      asio::async_write(*tls_, source, std::move(finish));
    } else {
      asio::async_write(socket_, source, std::move(finish));
    }
  }

  void EndOutput(Task done) override {
    output_ended_ = true;
    Completed finish = [this, done = std::move(done)](const ErrorCode&) {
      ErrorCode ignored;
      socket_.shutdown(Socket::shutdown_send, ignored);
      done();
    };
    if (!tls_) return Post([finish] { finish({}); });
    // Sends our close_notify without waiting for the peer's.
    SSL_set_shutdown(tls_->native_handle(), SSL_RECEIVED_SHUTDOWN);
    tls_->async_shutdown(std::move(finish));
  }

  [[nodiscard]] bool WasReset() const override { return was_reset_; }

  [[nodiscard]] bool HasUnread() override {
    ErrorCode ignored;
    return socket_.available(ignored) > 0;
  }

  [[nodiscard]] bool IsBroken() override {
    int error = 0;
    socklen_t size = sizeof error;
    return getsockopt(socket_.native_handle(), SOL_SOCKET, SO_ERROR, &error, &size) != 0 || error != 0;
  }

  [[nodiscard]] bool HasUndelivered() override {
    int bytes = 0;
    return ioctl(socket_.native_handle(), TIOCOUTQ, &bytes) == 0 && bytes > 0;
  }

  void Close() override {
    ErrorCode ignored;
    socket_.close(ignored);
    ++timer_turn_;
    timer_.cancel();
  }

 private:
  // The kernel reports a reset once, to a read or to a write. One that follows the peer's own end of output
  // is a broken pipe instead, and has cost no input.
  void Note(const ErrorCode& error) {
    was_reset_ = was_reset_ ||
                 (error && error != asio::error::eof && error != asio::error::broken_pipe &&
                  error != asio::error::operation_aborted && error != asio::ssl::error::stream_truncated);
  }

  void Handshake(const std::function<void(Security)>& done) {
    tls_.emplace(socket_, *tls_context_);
    tls_->async_handshake(asio::ssl::stream_base::server, Completed([done](const ErrorCode& error) {
                            done(error ? Security::kHandshakeFailed : Security::kTls);
                          }));
  }

  const Strand strand_;
  Socket socket_;
  Timer timer_;
  std::uint64_t timer_turn_ = 0;
  asio::ssl::context* tls_context_;
  std::optional<asio::ssl::stream<Socket&>> tls_;
  std::string peer_;
  std::size_t least_read_bytes_ = 1;
  char first_byte_ = 0;
  bool output_ended_ = false;
  bool was_reset_ = false;
};

class Listener {
 public:
  Listener(asio::io_context& context, const tcp::endpoint& endpoint, asio::ssl::context* tls_context,
           Io::Accepted accepted)
      : context_(context),
        strand_(asio::make_strand(context)),
        acceptor_(strand_),
        pause_(strand_),
        tls_context_(tls_context),
        accepted_(std::move(accepted)) {
    acceptor_.open(endpoint.protocol());
    acceptor_.set_option(asio::socket_base::reuse_address(true));
    acceptor_.bind(endpoint);
    acceptor_.listen();
    port_ = acceptor_.local_endpoint().port();
  }

  [[nodiscard]] int port() const { return port_; }

  void Accept() {
    next_.emplace(asio::make_strand(context_));
    acceptor_.async_accept(*next_, Completed([this](const ErrorCode& error) { OnAccepted(error); }));
  }

  void Close() {
    asio::post(strand_, Task([this] { acceptor_.close(); }));
  }

 private:
  void OnAccepted(const ErrorCode& error) {
    if (!acceptor_.is_open()) return;
    if (error) {  // Out of descriptors, most likely: trying again at once would only spin.
      LogWarning("Cannot accept on port " + std::to_string(port_) + ": " + error.message() + ".");
      pause_.expires_after(kAcceptPause);
      pause_.async_wait(Completed([this](const ErrorCode&) { Accept(); }));
      return;
    }
    Socket socket = std::move(*next_);
    Accept();
    accepted_(std::make_unique<AsioConnection>(std::move(socket), tls_context_));
  }

  asio::io_context& context_;
  const Strand strand_;
  asio::basic_socket_acceptor<tcp, Strand> acceptor_;
  Timer pause_;
  asio::ssl::context* tls_context_;
  Io::Accepted accepted_;
  std::optional<Socket> next_;
  int port_ = 0;
};

std::unique_ptr<asio::ssl::context> MakeTlsContext(const std::string& cert, const std::string& key) {
  if (cert.empty() && key.empty()) return nullptr;
  if (cert.empty() || key.empty()) {
    throw InputError("bad_setting", "TLS needs both tls_cert and tls_key. Set the other one too.");
  }
  auto context = std::make_unique<asio::ssl::context>(asio::ssl::context::tls_server);
  SSL_CTX_set_min_proto_version(context->native_handle(), TLS1_2_VERSION);
  SSL_CTX_set_options(context->native_handle(), SSL_OP_NO_RENEGOTIATION);
  // A sender that never reads would leave these unread, and so reset its connection as it closes.
  SSL_CTX_set_num_tickets(context->native_handle(), 0);
  // A service has no terminal at which to ask for a key's password.
  SSL_CTX_set_default_passwd_cb(context->native_handle(), [](char*, int, int, void*) { return 0; });
  ErrorCode error;
  context->use_certificate_chain_file(cert, error);
  if (error) {
    throw InputError("bad_setting", "\"tls_cert\" is " + Quote(cert, 400) +
                                        ", but must be a readable PEM file of certificates.");
  }
  context->use_private_key_file(key, asio::ssl::context::pem, error);
  if (error || SSL_CTX_check_private_key(context->native_handle()) != 1) {
    throw InputError("bad_setting",
                     "\"tls_key\" is " + Quote(key, 400) +
                         ", but must be a readable PEM file with the certificate's private key "
                         "and no password.");
  }
  return context;
}

}  // namespace

class Io::Impl {
 public:
  void Run() {
    while (!context.stopped()) {
      try {
        context.run();
      } catch (const std::exception& error) {
        LogError(std::string("An I/O thread recovered from: ") + error.what());
      }
    }
  }

  std::unique_ptr<asio::ssl::context> tls_context;
  asio::io_context context;
  asio::executor_work_guard<asio::io_context::executor_type> work{context.get_executor()};
  std::list<Listener> listeners;
  std::vector<std::thread> threads;
};

Io::Io(const std::string& tls_cert, const std::string& tls_key) : impl_(std::make_unique<Impl>()) {
  impl_->tls_context = MakeTlsContext(tls_cert, tls_key);
}

Io::~Io() { Stop(); }

Io::Bound Io::Listen(const std::string& address, int port, Accepted accepted) {
  ErrorCode error;
  const auto ip = asio::ip::make_address(address == "localhost" ? "127.0.0.1" : address, error);
  if (error) {
    throw InputError("bad_setting",
                     "\"bind\" is " + Quote(address) +
                         ", but must be an IP address without a port, as in 127.0.0.1 or 0.0.0.0.");
  }
  try {
    const Listener& listener =
        impl_->listeners.emplace_back(impl_->context, tcp::endpoint(ip, static_cast<unsigned short>(port)),
                                      impl_->tls_context.get(), std::move(accepted));
    return {listener.port(), ip.is_loopback()};
  } catch (const boost::system::system_error& failure) {
    throw std::system_error(failure.code().value(), std::generic_category());
  }
}

void Io::StopListening(int port) {
  for (Listener& listener : impl_->listeners) {
    if (listener.port() == port) listener.Close();
  }
}

void Io::Start(int threads) {
  for (Listener& listener : impl_->listeners) listener.Accept();
  for (int i = 0; i < threads; ++i) impl_->threads.emplace_back([this] { impl_->Run(); });
}

void Io::Stop() {
  impl_->context.stop();
  for (std::thread& thread : impl_->threads) thread.join();
  impl_->threads.clear();
}

}  // namespace pelorus::net
