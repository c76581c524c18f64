// The rows that are measured on a running service, over loopback.
#include <algorithm>
#include <cmath>

#include "tests/measure/bench/loopback.h"
#include "tests/measure/bench/odas.h"
#include "tests/measure/bench/table.h"

namespace pelorus::bench {
namespace {

constexpr int kRuns = 3;
constexpr int kClipS = 30;

double Quantile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return values.at(static_cast<std::size_t>(std::ceil(share * static_cast<double>(values.size()))) - 1);
}

struct LiveRun {
  double core_percent = 0;
  double lag_s = 0;      // Of the sender, at its worst.
  double added_mib = 0;  // The service's peak, less what it held before the first stream.
  int skipped_solves = 0;
  int late_skipped_solves = 0;  // After the first second.
  std::int64_t lost_samples = 0;

  std::vector<double> delays_s;
};

LiveRun RunLive(const Server& server, const Clip& clip, int streams, double duration_s) {
  const double idle_mib = server.process().ResidentMib();
  const double idle_cpu_s = server.process().CpuSeconds();
  const Feeds feeds = OpenFeeds(server, clip, Pace::kLive, streams);
  LiveRun run;
  run.lag_s = SendInRealTime(feeds, duration_s);
  for (const auto& feed : feeds) feed->Finish();
  run.core_percent = 100 * (server.process().CpuSeconds() - idle_cpu_s) / duration_s;
  run.added_mib = server.process().PeakResidentMib() - idle_mib;
  for (const auto& feed : feeds) {
    feed->CheckDirections();
    run.skipped_solves += feed->SkippedSolves(0);
    run.late_skipped_solves += feed->SkippedSolves(1);
    run.lost_samples += feed->lost_samples();
  }

  run.delays_s = feeds.front()->DelaysSeconds();
  return run;
}

struct FileRun {
  double cpu_s = 0;
  double wall_s = 0;
};

FileRun RunFiles(const Server& server, const Clip& clip, int streams, int duration_s) {
  const FileRun start{server.process().CpuSeconds(), ClockSeconds()};
  const Feeds feeds = OpenFeeds(server, clip, Pace::kExact, streams);
  SendAndFinish(feeds, duration_s);
  const FileRun run{server.process().CpuSeconds() - start.cpu_s, ClockSeconds() - start.wall_s};
  feeds.front()->CheckDirections();
  return run;
}

// The median over a few runs.
template <typename Measure>
double Median(const Measure& measure) {
  std::vector<double> values;
  for (int run = 0; run < kRuns; ++run) values.push_back(measure());
  return Quantile(values, 0.5);
}

}  // namespace

void MeasureSdr(const Options& /*options*/) {
  const LiveRun run = RunLive(Server(1, 1), Radio(1), 1, 15);
  PrintHeadings({"Radio", "% of one core", "Samples lost", "Solves skipped", "Sender held up, ms"});
  PrintRow({"5 channels at 2.4 MS/s", Format("%.0f", run.core_percent), std::to_string(run.lost_samples),
            std::to_string(run.skipped_solves), Format("%.0f", 1e3 * run.lag_s)});
}

void MeasureDelay(const Options& /*options*/) {
  const Server server(2, 2);
  const LiveRun run = RunLive(server, Talkers(8, kClipS), 1, kClipS);
  PrintHeadings(
      {"One live stream", "Median delay, ms", "99th percentile, ms", "Service, % of a core", "Service, MiB"});
  PrintRow({"8 microphones", Format("%.1f", 1e3 * Quantile(run.delays_s, 0.5)),
            Format("%.1f", 1e3 * Quantile(run.delays_s, 0.99)), Format("%.1f", run.core_percent),
            Format("%.0f", server.process().PeakResidentMib())});
}

void MeasureStreams(const Options& /*options*/) {
  constexpr int kLiveS = 15;
  const Clip clip = Talkers(4, kLiveS);
  PrintHeadings({"Live streams of 4 microphones", "Solves skipped in the first second", "Skipped later",
                 "Senders held up, ms", "Each, % of a core", "Each, MiB"});
  for (const int streams : {64, 128, 200}) {
    const LiveRun run = RunLive(Server(2, 2), clip, streams, kLiveS);
    PrintRow({std::to_string(streams), std::to_string(run.skipped_solves - run.late_skipped_solves),
              std::to_string(run.late_skipped_solves), Format("%.0f", 1e3 * run.lag_s),
              Format("%.2f", run.core_percent / streams), Format("%.1f", run.added_mib / streams)});
  }
}

void MeasureThreads(const Options& /*options*/) {
  const Clip clip = Talkers(4, kClipS);
  const auto wall_s = [&](int cores, int solver_threads) {
    return Median([&] { return RunFiles(Server(cores, solver_threads), clip, 8, 2 * kClipS).wall_s; });
  };
  const double alone_s = wall_s(1, 1);
  PrintHeadings({"The service has", "Throughput, over that of one core"});
  PrintRow({"2 cores, 1 solver thread", Format("%.2f", alone_s / wall_s(2, 1))});
  PrintRow({"2 cores, 2 solver threads", Format("%.2f", alone_s / wall_s(2, 2))});
}

void MeasureScaling(const Options& /*options*/) {
  const Clip clip = Talkers(4, kClipS);
  const auto cpu_s = [&](int streams, int duration_s) {
    return RunFiles(Server(2, 2), clip, streams, duration_s).cpu_s;
  };
  PrintHeadings({"From, to", "Grows by a factor of"});
  PrintRow({"CPU, 30 s to 300 s", Format("%.1f", Median([&] { return cpu_s(1, 300) / cpu_s(1, 30); }))});
  PrintRow({"CPU, 6 streams to 60", Format("%.1f", Median([&] { return cpu_s(60, 10) / cpu_s(6, 10); }))});

  const Server server(2, 2);
  Feed feed(server, clip, Pace::kExact);
  const auto mib_after = [&](int minutes) {
    for (int second = 0; second < 60 * minutes; ++second) feed.Send(1);
    return server.process().PeakResidentMib();
  };
  const double early_mib = mib_after(5);
  const double late_mib = mib_after(60);
  feed.Finish();
  feed.CheckDirections();
  PrintRow({"Memory, 5 minutes to 65", Format("%.2f", late_mib / early_mib)});
}

void MeasureStart(const Options& options) {
  const bool compared = !options.odaslive.empty();
  std::vector<std::string> headings = {"Microphones", "Pelorus starts in, ms"};
  if (compared) headings.emplace_back("ODAS, ms");
  PrintHeadings(headings);
  for (const int microphones : {4, 8, 16}) {
    const Clip clip = Talkers(microphones, 0.016);
    const double ours_s = Median([&] {
      const double start_s = ClockSeconds();
      const Server server(2, 2);
      const Feed feed(server, clip, Pace::kLive);
      return ClockSeconds() - start_s;
    });
    std::vector<std::string> cells = {std::to_string(microphones), Format("%.0f", 1e3 * ours_s)};
    const test::Scratch scratch;
    const std::string path = scratch.Write("frame.raw", clip.Bytes(0, clip.duration_s()));
    if (compared)
      cells.push_back(
          Format("%.0f", 1e3 * Median([&] { return RunOdas(options.odaslive, clip, path).wall_s; })));
    PrintRow(cells);
  }
}

}  // namespace pelorus::bench
