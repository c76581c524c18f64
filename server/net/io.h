// Sockets, TLS and timers. io.cpp is the one file that compiles Asio.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace pelorus::net {

using Task = std::function<void()>;

// An accepted socket, plain or TLS, with a strand: its callbacks run one at a time, and never inside the call
// that set them. Only Post may be called from outside the strand. At most one read and one write are pending,
// and their callbacks must keep the connection and the buffer alive.
class Connection {
 public:
  enum class Security { kPlain, kTls, kHandshakeFailed };

  virtual ~Connection() = default;

  [[nodiscard]] virtual const std::string& peer() const = 0;

  virtual void Post(Task task) = 0;
  // There is one timer: this replaces what was waiting, which is then not run.
  virtual void SetTimer(double delay_s, Task task) = 0;

  // Comes first. Shakes hands if the service has a certificate and the peer opens with TLS.
  virtual void Negotiate(std::function<void(Security)> done) = 0;
  // Reports 0 bytes at the end of the input, whether clean or not.
  virtual void Read(std::span<char> buffer, std::function<void(std::size_t bytes)> done) = 0;
  // A read that has to wait, the pending one too, need not end for fewer bytes until the input does.
  virtual void SetLeastRead(std::size_t bytes) = 0;
  virtual void Write(std::string_view bytes, std::function<void(bool written)> done) = 0;
  // Ends the output. What is read afterwards is fit only to be discarded.
  virtual void EndOutput(Task done) = 0;
  // Whether the connection broke before the peer had ended its output, so that some of that may be lost.
  [[nodiscard]] virtual bool WasReset() const = 0;
  // Whether input has come that is yet to be read.
  [[nodiscard]] virtual bool HasUnread() = 0;
  // Whether the peer is known to be gone, for when nothing is being read or written.
  [[nodiscard]] virtual bool IsBroken() = 0;
  // Whether the peer has yet to acknowledge some of what was written.
  [[nodiscard]] virtual bool HasUndelivered() = 0;
  virtual void Close() = 0;
};

class Io {
 public:
  using Accepted = std::function<void(std::unique_ptr<Connection>)>;

  // The paths are of PEM files, or both empty. Throws InputError.
  Io(const std::string& tls_cert, const std::string& tls_key);
  ~Io();

  struct Bound {
    int port = 0;
    bool loopback = false;
  };

  // Before Start. Throws std::system_error. `accepted` runs on an I/O thread.
  Bound Listen(const std::string& address, int port, Accepted accepted);
  void StopListening(int port);

  void Start(int threads);
  // Joins the threads. What is pending is never run, and is destroyed with this object.
  void Stop();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace pelorus::net
