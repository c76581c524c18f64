#include "tests/measure/bench/loopback.h"

#include <sys/stat.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <future>
#include <nlohmann/json.hpp>
#include <system_error>

#include "proto/arrays/array_json.h"
#include "tests/measure/bench/targets.h"

namespace pelorus::bench {
namespace {

using nlohmann::json;

constexpr double kPieceS = 0.01;
constexpr double kPatienceS = 120;

}  // namespace

Server::Server(int cores, int solver_threads) {
  const std::string pipe_path = scratch_.Path("output");
  if (mkfifo(pipe_path.c_str(), 0600) != 0)
    throw std::system_error(errno, std::generic_category(), pipe_path);
  std::vector<std::string> command = ProgramOn();
  command.insert(command.end(), {"serve", "--ingest-port=0", "--results-port=0", "--http-port=0",
                                 "--log-level=error", "--io-threads=" + std::to_string(cores),
                                 "--solver-threads=" + std::to_string(solver_threads)});
  process_ = std::make_unique<Process>(command, pipe_path, cores);
  std::string listening;
  if (!std::getline(std::ifstream(pipe_path), listening))
    throw std::runtime_error("the service did not start");
  ingest_port_ = json::parse(listening).at("ingest_port");
}

Feed::Feed(const Server& server, const Clip& clip, Pace pace)
    : clip_(clip), client_({.port = server.ingest_port()}) {
  static int streams = 0;
  const StreamConfig& stream = clip.stream();
  json header = {{"stream", "bench-" + std::to_string(++streams)},
                 {"format", ToString(clip.format())},
                 {"sample_rate", stream.sample_rate_hz},
                 {"channels", stream.channels},
                 {"array", json::parse(ArrayToJson(stream.array))},
                 {"pace", pace == Pace::kExact ? "exact" : "live"},
                 {"results", true}};
  if (stream.iq) header["center_frequency"] = stream.center_frequency_hz;
  client_.Write(header.dump() + "\n");
  const json answer = json::parse(client_.ReadLine().value_or("{}"));
  if (answer.value("type", "") != "accepted")
    throw std::runtime_error("the service answered " + answer.dump());
  interval_s_ = answer.at("interval");
  reader_ = std::thread([this] {
    try {
      while (auto line = client_.ReadLine(kPatienceS)) {
        arrivals_s_.push_back(ClockSeconds());
        records_.push_back(std::move(*line));
      }
    } catch (const ConnectionError& error) {
      failure_ = error.what();
    }
  });
}

Feed::~Feed() {
  client_.Abort();
  if (reader_.joinable()) reader_.join();
}

void Feed::Send(double length_s) {
  const double from_s = pieces_.empty() ? 0 : pieces_.back().end_s;
  pieces_.push_back({from_s + length_s, ClockSeconds()});
  client_.Write(clip_.Bytes(from_s, length_s), kPatienceS);
}

void Feed::Finish() {
  client_.HalfClose();
  reader_.join();
  if (!failure_.empty()) throw std::runtime_error(failure_);
  if (!records_.empty() && json::parse(records_.back()).at("type") != "doa") {
    throw std::runtime_error("the service said " + records_.back());
  }
}

void Feed::CheckDirections() const { clip_.CheckRecords(records_); }

int Feed::SkippedSolves(double from_s) const {
  const auto skipped = [](const std::string& record) {
    return json::parse(record).at("solver").at("skipped").get<int>();
  };
  // The first record that late has counted all before it, and those among them that were due later.
  for (const std::string& text : records_) {
    const double late_s = json::parse(text).at("t_end").get<double>() - from_s;
    if (late_s < interval_s_ / 2) continue;
    return skipped(records_.back()) - skipped(text) + static_cast<int>(std::lround(late_s / interval_s_)) - 1;
  }
  return 0;
}

std::int64_t Feed::lost_samples() const {
  const double lost_s = pieces_.back().end_s - json::parse(records_.back()).at("t_end").get<double>();
  return std::llround(lost_s * clip_.stream().sample_rate_hz);
}

std::vector<double> Feed::DelaysSeconds() const {
  std::vector<double> delays_s;
  for (std::size_t i = 0; i < records_.size(); ++i) {
    const double end_s = json::parse(records_[i]).at("t_end");
    const auto last_piece = std::ranges::lower_bound(pieces_, end_s - 1e-6, {}, &Piece::end_s);
    delays_s.push_back(arrivals_s_[i] - last_piece->clock_s);
  }
  return delays_s;
}

Feeds OpenFeeds(const Server& server, const Clip& clip, Pace pace, int count) {
  Feeds feeds;
  for (int i = 0; i < count; ++i) feeds.push_back(std::make_unique<Feed>(server, clip, pace));
  return feeds;
}

double SendInRealTime(const Feeds& feeds, double duration_s) {
  const double start_s = ClockSeconds();
  double lag_s = 0;
  for (long piece = 0; piece < std::lround(duration_s / kPieceS); ++piece) {
    const double due_s = start_s + static_cast<double>(piece) * kPieceS;
    std::this_thread::sleep_for(std::chrono::duration<double>(due_s - ClockSeconds()));
    for (const auto& feed : feeds) feed->Send(kPieceS);
    lag_s = std::max(lag_s, ClockSeconds() - due_s);
  }
  return lag_s;
}

void SendAndFinish(const Feeds& feeds, int duration_s) {
  std::vector<std::future<void>> senders;
  for (const auto& feed : feeds) {
    senders.push_back(std::async(std::launch::async, [&] {
      for (int second = 0; second < duration_s; ++second) feed->Send(1);
      feed->Finish();
    }));
  }
  for (std::future<void>& sender : senders) sender.get();
}

}  // namespace pelorus::bench
