// How the cost grows with the sensors.
#include <algorithm>

#include "server/pipeline/exact_pace.h"
#include "tests/measure/bench/loopback.h"
#include "tests/measure/bench/table.h"
#include "tests/measure/bench/targets.h"
#include "tests/support/layouts.h"

namespace pelorus::bench {
namespace {

constexpr int kDurationS = 6;
constexpr int kRuns = 2;

Clip Camera(int microphones) {
  return {{.sensors = test::Spiral(microphones, 0.2),
           .sources = {{40, 35}, {160, 50}, {270, 25}},
           .room = Room{.t60_s = 0.3}},
          kDurationS};
}

// Start-up included.
double CorePercent(const Clip& clip) {
  double least_s = HUGE_VAL;
  for (int run = 0; run < kRuns; ++run) {
    const double start_s = ClockSeconds(CLOCK_THREAD_CPUTIME_ID);
    Pipeline pipeline(MakePlan(clip.stream()), Pace::kExact);
    std::size_t found = 0;
    PushAndSolve(pipeline, clip.Samples(0, kDurationS),
                 [&](const Record& record) { found = record.sources.size(); });
    least_s = std::min(least_s, ClockSeconds(CLOCK_THREAD_CPUTIME_ID) - start_s);
    if (found < 3) throw std::runtime_error("a talker was not found");
  }
  return 100 * least_s / kDurationS;
}

}  // namespace

void MeasureSensors(const Options& /*options*/) {
  PrintHeadings({"Microphones", "% of a core"});
  hwy::SetSupportedTargetsForTest(UsualTarget());
  for (const int microphones : {16, 32, 64, 128, 256})
    PrintRow({std::to_string(microphones), Format("%.0f", CorePercent(Camera(microphones)))});
  hwy::SetSupportedTargetsForTest(0);
  const Server server(2, 2);
  const Clip clip = Camera(64);
  const Feeds feeds = OpenFeeds(server, clip, Pace::kLive, 1);
  SendInRealTime(feeds, kDurationS);
  feeds[0]->Finish();
  feeds[0]->CheckDirections();
  PrintHeadings({"The whole service", "MiB"});
  PrintRow({"With a live stream of the 64", Format("%.0f", server.process().PeakResidentMib())});
}

}  // namespace pelorus::bench
