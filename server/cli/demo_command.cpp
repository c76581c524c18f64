// The main job in one process, over real sockets: a service, a sender, and a second client that reads.
#include <algorithm>
#include <atomic>
#include <future>

#include "core/doa/input_error.h"
#include "dsp/scene.h"
#include "proto/arrays/presets.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/cli/remote.h"
#include "server/net/logging.h"
#include "server/net/service.h"

namespace pelorus::cli {
namespace {

constexpr char kArray[] = "ring:6:0.05";
constexpr double kDurationS = 8;
constexpr double kSettleS = 1.5;  // A source is not looked for until it has been on this long.
constexpr double kToleranceDeg = 10;
constexpr double kNeededShare = 0.8;

SceneConfig DemoScene(const Arguments& arguments) {
  SceneConfig scene{.sensors = NamedArray(kArray).sensors,
                    .sources = {{.azimuth_deg = 40, .elevation_deg = 20},
                                {.azimuth_deg = 130, .elevation_deg = 35, .azimuth_deg_per_s = 8},
                                {.azimuth_deg = 290, .elevation_deg = 15, .start_s = 3}}};
  scene.noise_db = NumberOption(arguments, "noise", -200, 0).value_or(scene.noise_db);
  return scene;
}

// Holds each record against the truth.
class Comparison {
 public:
  explicit Comparison(const std::vector<SceneSource>& sources)
      : sources_(sources), tallies_(sources.size()) {}

  // Returns the table for this record.
  std::string Add(const JsonField& record) {
    const double time_s = record.Require("t_end", "0").Number();
    std::vector<Vec3> estimates;
    for (const JsonField& source : record.Require("sources", "[]").Items()) {
      const std::vector<double> u = source.Require("direction", "[]").Numbers(3, 3, "[x, y, z]");
      estimates.push_back({u[0], u[1], u[2]});
    }
    std::string table = Format("%6.1f s    true az / el    found az / el    error\n", time_s);
    for (std::size_t i = 0; i < sources_.size(); ++i)
      table += Format("talker %zu  ", i + 1) + Row(i, time_s, estimates) + "\n";
    for (const Vec3& extra : estimates) table += Format("%-27s%s\n", "extra", Angles(extra).c_str());
    return table;
  }

  [[nodiscard]] bool FoundAll() const {
    return std::all_of(tallies_.begin(), tallies_.end(), [](const Tally& tally) {
      return tally.hits > 0 && tally.hits >= kNeededShare * tally.chances;
    });
  }

  [[nodiscard]] std::string Verdict() const {
    std::string text;
    for (std::size_t i = 0; i < tallies_.size(); ++i) {
      const Tally& tally = tallies_[i];
      text += Format("Talker %zu: found in %.0f of %.0f records", i + 1, tally.hits, tally.chances);
      text += tally.hits > 0 ? Format(", %.1f degrees off on average.\n", tally.error_sum_deg / tally.hits)
                             : ".\n";
    }
    return text + (FoundAll() ? "Every talker was found.\n" : "Not every talker was found.\n");
  }

 private:
  struct Tally {
    double chances = 0, hits = 0, error_sum_deg = 0;
  };

  static std::string Angles(const Vec3& u) { return Format("%7.1f / %4.1f", AzimuthDeg(u), ElevationDeg(u)); }

  // Takes the source's estimate out of `estimates`.
  std::string Row(std::size_t index, double time_s, std::vector<Vec3>& estimates) {
    const SceneSource& source = sources_[index];
    if (!source.IsOn(time_s)) return "        silent";
    const Vec3 truth = source.DirectionAt(time_s);
    const auto nearest =
        std::max_element(estimates.begin(), estimates.end(),
                         [&](const Vec3& a, const Vec3& b) { return Dot(a, truth) < Dot(b, truth); });
    const double error_deg = nearest == estimates.end() ? 180 : AngleBetweenDeg(*nearest, truth);
    const bool due = time_s >= source.start_s + kSettleS;
    tallies_[index].chances += due;
    if (error_deg > kToleranceDeg) return Angles(truth) + "                -";
    tallies_[index].hits += due;
    tallies_[index].error_sum_deg += due ? error_deg : 0;
    const std::string row = Angles(truth) + "   " + Angles(*nearest) + Format("%9.1f", error_deg);
    estimates.erase(nearest);
    return row;
  }

  std::vector<SceneSource> sources_;
  std::vector<Tally> tallies_;
};

// Of the user's settings only the addresses and the tokens apply: the rest describe other streams.
Settings DemoSettings(const Arguments& arguments) {
  const Settings given = ReadSettings(arguments);
  Settings settings;
  settings.audio = true;
  settings.bind = given.bind;
  settings.ingest_port = given.ingest_port;
  settings.results_port = given.results_port;
  settings.http_port = given.http_port;
  settings.access.send_token = given.access.send_token;
  settings.access.read_token = given.access.read_token;
  settings.access.allowed_hosts = given.access.allowed_hosts;
  settings.remote.host = given.bind == "0.0.0.0" ? "127.0.0.1" : given.bind == "::" ? "::1" : given.bind;
  return settings;
}

// Leaves the ports that it got in `settings`.
std::unique_ptr<Service> StartService(Settings& settings) {
  std::unique_ptr<Service> service;
  try {
    service = std::make_unique<Service>(settings);
  } catch (const std::runtime_error&) {
    settings.ingest_port = settings.results_port = settings.http_port = 0;
    service = std::make_unique<Service>(settings);
    Tell("A port is taken, so the demo uses free ones.");
  }
  settings.ingest_port = service->ports().ingest;
  settings.results_port = service->ports().results;
  settings.http_port = service->ports().http;
  return service;
}

void Introduce(const Settings& settings, bool keep) {
  PrintResults("Dashboard: http://" + AddressText(settings.remote.host, settings.http_port) + "/\n" +
               Format("Three simulated talkers, heard by a ring of six microphones (%s).\n", kArray) +
               Format("Samples go in at TCP port %d; directions, in degrees, come out at %d.\n",
                      settings.ingest_port, settings.results_port) +
               "Audio is on: click a source on the dashboard to hear it alone.\n" +
               (keep ? "Ctrl-C stops it.\n\n" : "It ends by itself; with --keep-running it does not.\n\n"));
}

void StreamScene(Settings settings, Scene& scene, double playback, bool endless,
                 const std::atomic<bool>& stop) {
  settings.stream.name = "demo";
  settings.stream.exact_pace = true;  // So that the verdict is the same on a busy machine.
  StreamConfig stream = scene.Stream();
  stream.array = NamedArray(kArray);
  const SampleFormat format{Encoding::kSigned, 2};
  Sender sender(settings, stream, format, {.playback = playback});
  constexpr double kBlockS = 0.125;
  for (double time_s = 0; (endless || time_s < kDurationS) && !stop && !Interrupted(); time_s += kBlockS) {
    std::string bytes;
    EncodeSamples(format, scene.Render(kBlockS), bytes);
    sender.Write(bytes);
  }
  sender.Finish();
}

// Shows each record on a terminal, and one a second elsewhere, until the stream ends.
void Follow(ResultsClient& reader, Comparison& comparison, std::shared_future<void> sending) {
  LiveText screen;
  for (double next_shown_s = 1;;) {
    try {
      const Reply reply = reader.Next(/*timeout_s=*/1);
      reply.ThrowIfError();
      if (reply.type == "ended") return;
      if (!reply.IsRecord()) continue;
      const std::string table = comparison.Add(reply.document.Root());
      const bool due = reply.document.Root().Require("t_end", "0").Number() >= next_shown_s;
      if (due || ResultsGoToTerminal()) screen.Show(table);
      next_shown_s += due;
    } catch (const TimeoutError&) {
      if (sending.wait_for(std::chrono::seconds(0)) == std::future_status::ready)
        sending.get();  // May throw.
    }
  }
}

int Demo(const Arguments& arguments) {
  const bool keep = arguments.contains("keep-running");
  const double playback = NumberOption(arguments, "playback", 0, 1000).value_or(1);
  Settings settings = DemoSettings(arguments);
  Scene scene(DemoScene(arguments));
  Comparison comparison(scene.config().sources);
  ConfigureLogging("warning");
  const std::unique_ptr<Service> service = StartService(settings);
  CatchInterrupt();
  Introduce(settings, keep);

  ResultsClient reader(settings, settings.access.read_token);
  reader.Ask("subscribe", R"(,"stream":"demo","lifecycle":true)").ThrowIfError();
  std::atomic<bool> stop = false;
  const std::shared_future<void> sending =
      std::async(std::launch::async, [&] { StreamScene(settings, scene, playback, keep, stop); });
  try {
    Follow(reader, comparison, sending);
  } catch (const std::exception&) {
    stop = true;
    throw;
  }
  sending.get();
  if (Interrupted()) return keep ? 0 : 1;
  PrintResults((ResultsGoToTerminal() ? "\n" : "") + comparison.Verdict());
  return comparison.FoundAll() ? 0 : 1;
}

}  // namespace

Command DemoCommand() {
  return {"demo", "Run a service on a simulated scene, and show its estimates beside the truth",
          WithSettings({{"keep-running", "", "Run until Ctrl-C, to look at the dashboard"},
                        {"noise", "DB", "Each microphone's own noise. Default: -56; a talker is at -26"},
                        {"playback", "FACTOR", "Times real time; 0 is unlimited. Default: 1"},
                        {"bind", "ADDRESS", "The address to listen on. Default: 127.0.0.1"}},
                       {SettingGroup::kPorts}),
          Demo};
}

}  // namespace pelorus::cli
