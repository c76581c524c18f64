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
  std::int64_t lost_samples = 0;
  double interval_s = 0;
  std::vector<double> delays_s;
};

LiveRun RunLive(const Server& server, const Clip& clip, int streams, double duration_s, double spread_s = 0) {
  const double idle_mib = server.process().ResidentMib();
  const double idle_cpu_s = server.process().CpuSeconds();
  const Feeds feeds = OpenFeeds(server, clip, Pace::kLive, streams);
  LiveRun run;
  run.lag_s = SendInRealTime(feeds, duration_s, spread_s);
  for (const auto& feed : feeds) feed->Finish();
  run.core_percent = 100 * (server.process().CpuSeconds() - idle_cpu_s) / duration_s;
  run.added_mib = server.process().PeakResidentMib() - idle_mib;
  for (const auto& feed : feeds) {
    feed->CheckDirections();
    run.skipped_solves += feed->skipped_solves();
    run.lost_samples += feed->lost_samples();
  }
  run.interval_s = feeds.front()->interval_s();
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
  // TCP drops nothing, but a receiver would, if it were held up for longer than it can buffer.
  constexpr double kBufferS = 0.1;
  const LiveRun run = RunLive(Server(1, 1), Radio(1), 1, 15);
  PrintRow("5 channels of cf32 at 2.4 MS/s, the full band, on one core",
           Format("%.0f%% of the core; %ld samples lost, %d solves skipped; the sender at most %.0f ms late",
                  run.core_percent, static_cast<long>(run.lost_samples), run.skipped_solves, 1e3 * run.lag_s),
           "Real time, no sample dropped",
           run.lost_samples == 0 && run.skipped_solves == 0 && run.lag_s < kBufferS);
}

void MeasureDelay(const Options& /*options*/) {
  const Server server(2, 2);
  const LiveRun run = RunLive(server, Talkers(8, kClipS), 1, 2 * kClipS);
  const double rare_s = Quantile(run.delays_s, 0.99);
  PrintRow("From a window's last sample to its record, 8 microphones",
           Format("99th percentile %.1f ms; median %.1f ms, worst %.1f ms", 1e3 * rare_s,
                  1e3 * Quantile(run.delays_s, 0.5), 1e3 * Quantile(run.delays_s, 1)),
           Format("99th percentile under %.0f ms", 1e3 * run.interval_s / 5), rare_s < run.interval_s / 5);
  const double peak_mib = server.process().PeakResidentMib();
  PrintRow(Format("The whole service with that stream, %.0f records a second", 1 / run.interval_s),
           Format("%.1f%% of a core, %.0f MiB", run.core_percent, peak_mib), "Under 50% and 100 MiB",
           run.core_percent < 50 && peak_mib < 100);
}

void MeasureStreams(const Options& /*options*/) {
  constexpr int kStreams = 64;
  const Clip clip = Talkers(4, kClipS);
  const LiveRun run = RunLive(Server(2, 2), clip, kStreams, kClipS, 2);
  PrintRow(Format("%d streams of 4 microphones in real time, on 2 cores", kStreams),
           Format("%d solves skipped; %.0f%% of one core in all", run.skipped_solves, run.core_percent),
           "No skipped solve",
           run.skipped_solves == 0 && run.lost_samples == 0 && run.lag_s < run.interval_s);
  PrintRow("Each of those streams",
           Format("%.1f MiB, %.2f%% of a core", run.added_mib / kStreams, run.core_percent / kStreams),
           "Under 10 MiB", run.added_mib / kStreams < 10);
  const LiveRun rush = RunLive(Server(2, 2), clip, kStreams, 3);
  PrintRow("The same, if all begin in the same instant",
           Format("%d solves skipped in the first 3 s", rush.skipped_solves));
}

void MeasureThreads(const Options& /*options*/) {
  const Clip clip = Talkers(4, kClipS);
  const auto wall_s = [&](int cores, int solver_threads) {
    return Median([&] { return RunFiles(Server(cores, solver_threads), clip, 8, 2 * kClipS).wall_s; });
  };
  const double two_threads_s = wall_s(2, 2);
  // A single solver thread leaves the second core to the sockets and the transforms, so it has more than
  // half.
  const double ratio = wall_s(2, 1) / two_threads_s;
  PrintRow("2 solver threads against 1, on 8 such files and 2 cores",
           Format("%.2f times the throughput", ratio), "At least 1.7 times", ratio >= 1.7);
  PrintRow("The same, against 1 thread on 1 core",
           Format("%.2f times the throughput", wall_s(1, 1) / two_threads_s));
}

void MeasureHour(const Options& /*options*/) {
  constexpr double kFlatMib = 0.5;
  const Clip clip = Talkers(4, kClipS);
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
  PrintRow("Memory of the service over an hour of one such stream",
           Format("%.1f MiB, then %.1f MiB", early_mib, late_mib), "Flat", late_mib - early_mib < kFlatMib);
}

void MeasureScaling(const Options& /*options*/) {
  const Clip clip = Talkers(4, kClipS);
  const auto cpu_s = [&](int streams, int duration_s) {
    return RunFiles(Server(2, 2), clip, streams, duration_s).cpu_s;
  };
  PrintGrowth("Ten times the duration, 30 to 300 s", Median([&] { return cpu_s(1, 300) / cpu_s(1, 30); }));
  PrintGrowth("Ten times the streams, 6 to 60", Median([&] { return cpu_s(60, 10) / cpu_s(6, 10); }));
}

void MeasureStart(const Options& options) {
  for (const int microphones : {4, 8, 16}) {
    const Clip clip = Talkers(microphones, 0.016);
    const double ours_s = Median([&] {
      const double start_s = ClockSeconds();
      const Server server(2, 2);
      const Feed feed(server, clip, Pace::kLive);
      return ClockSeconds() - start_s;
    });
    const std::string measure =
        Format("From start to the first accepted stream, %d microphones", microphones);
    const std::string reach = "Less than ODAS's start-up";
    if (options.odaslive.empty()) {
      PrintRow(measure, Format("%.0f ms; ODAS not run", 1e3 * ours_s), reach);
      continue;
    }
    const test::Scratch scratch;
    const std::string path = scratch.Write("frame.raw", clip.Bytes(0, clip.duration_s()));
    const double odas_s =
        Median([&] { return RunOdas(options.odaslive, clip, path, OdasStages::kDirections).wall_s; });
    PrintRow(measure, Format("%.0f ms; ODAS %.0f ms", 1e3 * ours_s, 1e3 * odas_s), reach, ours_s < odas_s);
  }
}

}  // namespace pelorus::bench
