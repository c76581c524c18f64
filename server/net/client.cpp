#include "server/net/client.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <mutex>
#include <system_error>
#include <utility>

#include "server/pipeline/clock.h"

namespace pelorus {
namespace {

constexpr std::size_t kPieceBytes = 65536;

std::string ErrnoText(int number) { return std::generic_category().message(number); }

// A non-blocking TCP socket. Every deadline is on the clock of NowSeconds.
class Socket {
 public:
  Socket(const Client::Options& options, double deadline_s)
      : address_(AddressText(options.host, options.port)) {
    addrinfo hints{};
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* found = nullptr;
    const int error = getaddrinfo(options.host.c_str(), std::to_string(options.port).c_str(), &hints, &found);
    if (error != 0) throw ConnectionError("Cannot find " + address_ + ": " + gai_strerror(error) + ".");
    const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
    int failure = 0;
    for (const addrinfo* candidate = found; candidate != nullptr; candidate = candidate->ai_next) {
      failure = Connect(*candidate, options.receive_buffer_bytes, deadline_s);
      if (failure == 0) return;
      if (descriptor_ >= 0) close(descriptor_);
    }
    throw ConnectionError("Cannot connect to " + address_ + ": " + ErrnoText(failure) + ". " +
                          options.if_absent);
  }
  Socket(const Socket&) = delete;
  ~Socket() { close(descriptor_); }

  [[nodiscard]] const std::string& address() const { return address_; }

  void Send(std::string_view bytes, double deadline_s) const {
    while (!bytes.empty()) {
      const ssize_t sent = send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
      if (sent >= 0) {
        bytes.remove_prefix(static_cast<std::size_t>(sent));
      } else {
        AwaitRetry(POLLOUT, deadline_s);
      }
    }
  }

  // Empty at the end.
  [[nodiscard]] std::string Receive(double deadline_s) const {
    std::array<char, kPieceBytes> buffer;
    while (true) {
      const ssize_t received = recv(descriptor_, buffer.data(), buffer.size(), 0);
      if (received >= 0) return {buffer.data(), static_cast<std::size_t>(received)};
      AwaitRetry(POLLIN, deadline_s);
    }
  }

  void Shutdown(int how) const { shutdown(descriptor_, how); }

 private:
  // Returns an errno, or 0.
  int Connect(const addrinfo& target, int receive_buffer_bytes, double deadline_s) {
    descriptor_ = socket(target.ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor_ < 0) return errno;
    const int on = 1;
    setsockopt(descriptor_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (receive_buffer_bytes > 0) {
      setsockopt(descriptor_, SOL_SOCKET, SO_RCVBUF, &receive_buffer_bytes, sizeof receive_buffer_bytes);
    }
    if (connect(descriptor_, target.ai_addr, target.ai_addrlen) != 0 && errno != EINPROGRESS) return errno;
    if (!Await(POLLOUT, deadline_s)) return ETIMEDOUT;
    int error = 0;
    socklen_t size = sizeof error;
    getsockopt(descriptor_, SOL_SOCKET, SO_ERROR, &error, &size);
    return error;
  }

  [[nodiscard]] bool Await(short events, double deadline_s) const {
    pollfd watched{descriptor_, events, 0};
    do {
      const double wait_ms = std::clamp((deadline_s - NowSeconds()) * 1000, 0.0, 60000.0);
      if (poll(&watched, 1, static_cast<int>(std::ceil(wait_ms))) > 0) return true;
    } while (NowSeconds() < deadline_s);
    return false;
  }

  // After a call that failed: returns when it is worth repeating, or throws.
  void AwaitRetry(short events, double deadline_s) const {
    const int error = errno;
    if (error != EAGAIN && error != EINTR) {
      throw ConnectionError("The connection to " + address_ + " broke: " + ErrnoText(error) + ".");
    }
    if (!Await(events, deadline_s)) throw TimeoutError("Timed out waiting for " + address_ + ".");
  }

  std::string address_;
  int descriptor_ = -1;
};

// TLS over a Socket. OpenSSL works on memory buffers, so that the lock is never held during a wait and one
// thread can write while another reads.
class TlsLayer {
 public:
  TlsLayer(const Socket& socket, const Client::Options& options, double deadline_s) : socket_(socket) {
    const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> context(SSL_CTX_new(TLS_client_method()),
                                                                    SSL_CTX_free);
    const int trusted = options.tls_ca.empty()
                            ? SSL_CTX_set_default_verify_paths(context.get())
                            : SSL_CTX_load_verify_locations(context.get(), options.tls_ca.c_str(), nullptr);
    if (trusted != 1) throw ConnectionError("Cannot read PEM certificates from " + options.tls_ca + ".");
    SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
    SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
    ssl_.reset(SSL_new(context.get()));
    SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl_.get()), options.host.c_str()) != 1) {
      SSL_set1_host(ssl_.get(), options.host.c_str());
      SSL_set_tlsext_host_name(ssl_.get(), options.host.c_str());
    }
    Handshake(deadline_s);
  }

  void Send(std::string_view bytes, double deadline_s) {
    for (std::size_t start = 0; start < bytes.size(); start += kPieceBytes) {
      const std::string_view piece = bytes.substr(start, kPieceBytes);
      std::unique_lock lock(mutex_);
      if (SSL_write(ssl_.get(), piece.data(), static_cast<int>(piece.size())) <= 0) Fail();
      lock.unlock();
      Flush(deadline_s);
    }
  }

  std::string Receive(double deadline_s) {
    std::array<char, kPieceBytes> buffer;
    do {
      const std::lock_guard lock(mutex_);
      ERR_clear_error();
      const int count = SSL_read(ssl_.get(), buffer.data(), static_cast<int>(buffer.size()));
      if (count > 0) return {buffer.data(), static_cast<std::size_t>(count)};
      const int reason = SSL_get_error(ssl_.get(), count);
      if (reason == SSL_ERROR_ZERO_RETURN) return {};
      if (reason != SSL_ERROR_WANT_READ) Fail();
    } while (Fill(deadline_s));
    return {};
  }

  void SendClose() {
    std::unique_lock lock(mutex_);
    SSL_shutdown(ssl_.get());
    lock.unlock();
    Flush(Client::kForever);
  }

 private:
  void Handshake(double deadline_s) {
    int result = 0;
    do {
      ERR_clear_error();
      result = SSL_connect(ssl_.get());
      if (result != 1 && SSL_get_error(ssl_.get(), result) != SSL_ERROR_WANT_READ) break;
      Flush(deadline_s);
    } while (result != 1 && Fill(deadline_s));
    if (result == 1) return;
    const long verdict = SSL_get_verify_result(ssl_.get());
    if (verdict == X509_V_OK) {
      throw ConnectionError("The TLS handshake with " + socket_.address() +
                            " failed. Was it started with --tls-cert?");
    }
    throw ConnectionError("The certificate of " + socket_.address() +
                          " is not trusted: " + X509_verify_cert_error_string(verdict) +
                          ". Give its issuer with --tls-ca, and use a host name that it lists.");
  }

  void Flush(double deadline_s) {
    std::unique_lock lock(mutex_);
    BIO* output = SSL_get_wbio(ssl_.get());
    std::string bytes(BIO_ctrl_pending(output), '\0');
    BIO_read(output, bytes.data(), static_cast<int>(bytes.size()));
    lock.unlock();
    socket_.Send(bytes, deadline_s);
  }

  bool Fill(double deadline_s) {
    const std::string bytes = socket_.Receive(deadline_s);
    const std::lock_guard lock(mutex_);
    return BIO_write(SSL_get_rbio(ssl_.get()), bytes.data(), static_cast<int>(bytes.size())) > 0;
  }

  [[noreturn]] void Fail() const {
    throw ConnectionError("The TLS connection to " + socket_.address() + " broke.");
  }

  const Socket& socket_;
  std::mutex mutex_;
  std::unique_ptr<SSL, decltype(&SSL_free)> ssl_{nullptr, SSL_free};
};

}  // namespace

std::string AddressText(const std::string& host, int port) {
  return (host.find(':') == std::string::npos ? host : "[" + host + "]") + ":" + std::to_string(port);
}

class Client::Impl {
 public:
  Impl(const Options& options, double deadline_s) : socket(options, deadline_s) {
    if (options.tls || !options.tls_ca.empty()) tls.emplace(socket, options, deadline_s);
  }

  std::string Receive(double deadline_s) {
    return tls ? tls->Receive(deadline_s) : socket.Receive(deadline_s);
  }

  Socket socket;
  std::optional<TlsLayer> tls;
  std::string unread;
};

Client::Client(const Options& options)
    : impl_(std::make_unique<Impl>(options, NowSeconds() + options.connect_timeout_s)) {}
Client::Client(Client&&) noexcept = default;
Client& Client::operator=(Client&&) noexcept = default;
Client::~Client() = default;

void Client::Write(std::string_view bytes, double timeout_s) {
  const double deadline_s = NowSeconds() + timeout_s;
  if (impl_->tls) {
    impl_->tls->Send(bytes, deadline_s);
  } else {
    impl_->socket.Send(bytes, deadline_s);
  }
}

void Client::Write(std::span<const std::byte> bytes, double timeout_s) {
  Write(std::string_view(reinterpret_cast<const char*>(bytes.data()), bytes.size()), timeout_s);
}

std::optional<std::string> Client::ReadLine(double timeout_s) {
  const double deadline_s = NowSeconds() + timeout_s;
  std::string& unread = impl_->unread;
  std::size_t end = unread.find('\n');
  while (end == std::string::npos) {
    const std::string more = impl_->Receive(deadline_s);
    if (more.empty() && unread.empty()) return std::nullopt;
    const std::size_t searched = unread.size();
    unread += more.empty() ? "\n" : more;
    end = unread.find('\n', searched);
  }
  std::string line = unread.substr(0, end);
  unread.erase(0, end + 1);
  if (line.ends_with('\r')) line.pop_back();
  return line;
}

std::string Client::ReadSome(double timeout_s) {
  return impl_->unread.empty() ? impl_->Receive(NowSeconds() + timeout_s) : std::exchange(impl_->unread, {});
}

void Client::HalfClose() {
  if (impl_->tls) impl_->tls->SendClose();
  impl_->socket.Shutdown(SHUT_WR);
}

void Client::Abort() { impl_->socket.Shutdown(SHUT_RDWR); }

}  // namespace pelorus
