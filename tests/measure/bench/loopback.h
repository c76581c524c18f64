// A real `pelorus serve` on loopback, and senders for it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "server/net/client.h"
#include "server/pipeline/pipeline.h"
#include "tests/measure/bench/clip.h"
#include "tests/measure/bench/process.h"
#include "tests/support/scratch.h"

namespace pelorus::bench {

// Listens on free ports once constructed.
class Server {
 public:
  // It is confined to `cores` processors, and has as many threads for sockets.
  Server(int cores, int solver_threads);

  [[nodiscard]] const Process& process() const { return *process_; }
  [[nodiscard]] int ingest_port() const { return ingest_port_; }

 private:
  test::Scratch scratch_;
  std::unique_ptr<Process> process_;
  int ingest_port_ = 0;
};

// One stream, accepted once constructed, whose records are read as they come.
class Feed {
 public:
  Feed(const Server& server, const Clip& clip, Pace pace);
  ~Feed();

  // Sends the clip's next `length_s`.
  void Send(double length_s);
  // Ends the stream, and waits for its last record.
  void Finish();

  // After Finish.
  void CheckDirections() const;
  [[nodiscard]] int SkippedSolves(double from_s) const;  // Of those that were due after that stream time.
  [[nodiscard]] std::int64_t lost_samples() const;       // Sent, but not covered by the last record.
  // For each record, from just before its window's last sample was sent until it had been read.
  [[nodiscard]] std::vector<double> DelaysSeconds() const;

 private:
  struct Piece {
    double end_s;    // In stream time.
    double clock_s;  // When it was sent.
  };

  const Clip& clip_;
  Client client_;
  double interval_s_ = 0;
  std::vector<Piece> pieces_;
  std::vector<std::string> records_;
  std::vector<double> arrivals_s_;
  std::string failure_;
  std::thread reader_;
};

using Feeds = std::vector<std::unique_ptr<Feed>>;

Feeds OpenFeeds(const Server& server, const Clip& clip, Pace pace, int count);

// Sends in real time, in pieces of 10 ms. Returns the most seconds by which sending fell behind the clock.
double SendInRealTime(const Feeds& feeds, double duration_s);

// Sends on every feed at once, as fast as the service takes it, and finishes them.
void SendAndFinish(const Feeds& feeds, int duration_s);

}  // namespace pelorus::bench
