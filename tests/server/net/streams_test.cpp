// Senders: what they may send, what becomes of it, and what they are told.
#include <cstdlib>
#include <future>
#include <utility>

#include "core/doa/input_error.h"
#include "proto/arrays/calibration_json.h"
#include "proto/arrays/presets.h"
#include "proto/formats/wav_header.h"
#include "server/files/small_file.h"
#include "tests/server/net/harness.h"
#include "tests/support/paths.h"
#include "tests/support/scratch.h"

namespace pelorus::test {
namespace {

using testing::HasSubstr;
using Streams = ServiceTest;

constexpr double kToleranceDeg = 5;

std::string Wav(const std::string& samples, bool with_length = true) {
  return MakeWavHeader({}, 4, 16000, with_length ? std::optional(samples.size()) : std::nullopt) + samples;
}

// What must not depend on how the samples travelled.
std::vector<std::string> Findings(const std::vector<Json>& lines) {
  std::vector<std::string> findings;
  for (const Json& line : lines) {
    if (line.at("type") != "doa") continue;
    findings.push_back(line.at("seq").dump() + " " + line.at("t_end").dump() + " " +
                       line.at("sources").dump());
  }
  return findings;
}

TEST_F(Streams, OddPiecesGiveWhatAnalyzeGivesWhileOthersRead) {
  const std::string samples = Talk(2.05);
  Scratch scratch;
  const std::string output = scratch.Write("records", "");
  const std::string command = "'" + ProgramPath() + "' analyze '" + scratch.Write("talk.wav", Wav(samples)) +
                              "' --array " + kRing + " > '" + output + "'";
  ASSERT_EQ(std::system(command.c_str()), 0);
  std::vector<Json> analyzed;
  std::istringstream lines(ReadTextFile(output, "bad_file"));
  for (std::string line; std::getline(lines, line);) analyzed.push_back(Json::parse(line));
  ASSERT_GE(analyzed.size(), 20U);
  ASSERT_LT(Miss(analyzed.back()), kToleranceDeg);

  for (const std::size_t piece : {1, 7, 1460, 65536}) {
    SCOPED_TRACE(piece);
    Client subscriber = Subscriber();
    Client sender = Ingest();
    // The stream is closed in the middle of a sample.
    const std::string bytes = Header(R"({"results": true})") + samples + "abc";
    for (std::size_t start = 0; start < bytes.size(); start += piece) {
      sender.Write(std::string_view(bytes).substr(start, piece));
    }
    std::vector<Json> heard = {Next(subscriber)};
    Client reader = Reader();
    EXPECT_EQ(Ask(reader, R"({"op": "get"})")["type"], "doa");
    sender.HalfClose();
    EXPECT_EQ(Findings(ReadToEnd(sender)), Findings(analyzed));
    while (heard.size() < analyzed.size()) heard.push_back(Next(subscriber));
    EXPECT_EQ(Findings(heard), Findings(analyzed));
  }
  EXPECT_EQ(Metric("pelorus_discarded_bytes_total"), 4 * 3);
}

TEST_F(Streams, SamplesTooFewForARecordAreStillTaken) {
  constexpr int kFrameBytes = 8;
  const std::string samples = Talk(0.2);
  Client sender = Sender(R"({"results": true})");
  std::size_t sent = 0;
  for (const std::size_t frames : {100, 200, 1600, 1700, 3200}) {
    SCOPED_TRACE(frames);
    sender.Write(std::string_view(samples).substr(sent * kFrameBytes, (frames - sent) * kFrameBytes));
    sent = frames;
    EXPECT_TRUE(Eventually([&] { return Metric("pelorus_samples_total") == static_cast<double>(frames); }));
    if (frames % 1600 == 0) {
      EXPECT_EQ(Next(sender)["seq"], frames / 1600);
    }
  }
}

TEST_F(Streams, SoxPipedIntoNetcat) {
  settings_.stream.array = NamedArray(kRing);
  Scratch scratch;
  const std::string answer = scratch.Write("answer", "");
  // Coming from a pipe, sox does not know the length; with 24 bits it writes the extensible header.
  const std::string command = "cat '" + scratch.Write("talk.raw", Talk(2)) +
                              "' | sox -V1 -t s16 -r 16000 -c 4 - -t wav -b 24 - | nc -N 127.0.0.1 " +
                              std::to_string(service().ports().ingest) + " > '" + answer + "'";
  ASSERT_EQ(std::system(command.c_str()), 0) << "needs sox and OpenBSD's nc";
  EXPECT_EQ(Json::parse(ReadTextFile(answer, "bad_file"))["format"], "s24le");
  Client reader = Reader();
  const Json record = Ask(reader, R"({"op": "get"})");
  EXPECT_EQ(record.at("t_end"), 2.0);
  EXPECT_LT(Miss(record), kToleranceDeg);
}

TEST_F(Streams, AWavMayFollowAHeaderAndEndsAtItsLength) {
  Client sender = Ingest();
  sender.Write(
      Header(
          R"({"format": "wav", "sample_rate": null, "channels": null, "results": true, "summary": true})") +
      Wav(Talk(1.5)) + "LIST" + std::string(4000, 'x'));
  const std::vector<Json> lines = ReadToEnd(sender);
  EXPECT_EQ(lines.back().at("type"), "summary");
  EXPECT_LT(Miss(lines.back()), kToleranceDeg);
  EXPECT_EQ(Metric("pelorus_samples_total"), 24000);
}

TEST_F(Streams, EachExampleOfSettingsServesItsScene) {
  const auto serve = [&](const std::string& name,
                         const std::function<std::string(const StreamDefaults&)>& bytes) {
    Settings settings =
        LoadSettings({{"config", {SourceDir() + "/configs/" + name}}, {"pace", {"exact"}}}, {});
    settings.ingest_port = settings.results_port = settings.http_port = 0;
    Service example(settings);
    EXPECT_EQ(Exchange(example.ports().ingest, bytes(settings.stream)).at(0).at("stream"),
              settings.stream.name);
    return Exchange(example.ports().results, R"({"op": "get"})").at(0);
  };
  const auto bare = [](const StreamDefaults& stream, std::vector<SceneSource> sources, double duration_s) {
    return Samples({.sensors = stream.array->sensors,
                    .sources = std::move(sources),
                    .sample_rate_hz = *stream.sample_rate_hz,
                    .iq = stream.center_frequency_hz.has_value(),
                    .center_frequency_hz = stream.center_frequency_hz.value_or(0),
                    .speed_mps = kSpeedOfLightMps},
                   duration_s, stream.format);
  };
  const Json audio = serve("audio.json", [](const StreamDefaults& stream) {
    SceneConfig scene = TalkerScene();
    scene.sensors = stream.array->sensors;
    scene.sensors.insert(scene.sensors.begin(), Vec3{});  // The board's two channels that are no microphone.
    scene.sensors.emplace_back();
    return MakeWavHeader({}, 6, 16000, std::nullopt) + Samples(scene, 2);
  });
  EXPECT_LT(Miss(audio), kToleranceDeg);
  const Json radio = serve("sdr.json", [&](const StreamDefaults& stream) {
    return bare(stream,
                {{.azimuth_deg = kTalkerDeg, .signal = Signal::kBursts, .band = Band{433.8e6, 434e6}}}, 0.1);
  });
  EXPECT_LT(Miss(radio), kToleranceDeg);
  const Json paper = serve("experiment-c.json", [&](const StreamDefaults& stream) {
    std::vector<SceneSource> sources;
    for (int i = 0; i < 5; ++i) {
      sources.push_back({.azimuth_deg = 18.0 + 36 * i,
                         .elevation_deg = 81.0 - 18 * i,
                         .signal = Signal::kBursts,
                         .band = stream.tuning.band});
    }
    return bare(stream, sources, 51200 / 2.5e9);
  });
  EXPECT_EQ(paper.at("sources").size(), 5U) << paper;
}

TEST_F(Streams, ABadHeaderIsExplainedAndAffectsNobodyElse) {
  Client healthy = Sender(R"({"stream": "healthy", "results": true})");
  EXPECT_THAT(AnswerTo(Header(R"({"chanels": 4})") + Talk(1)),
              IsError("bad_header", {"chanels", "channels"}));
  EXPECT_THAT(AnswerTo("{'format': 's16le'}\n"), IsError("bad_header"));
  EXPECT_THAT(AnswerTo(R"({"format": "s16le"})"), IsError("bad_header", {"newline"}));
  EXPECT_THAT(AnswerTo(Header(R"({"channels": 6, "array": "respeaker-pi-4"})")),
              IsError("bad_array", {"6", "4", "respeaker-usb-4"}));
  EXPECT_THAT(AnswerTo(Header(R"({"sources": 50})")), testing::AllOf(HasSubstr("sources"), HasSubstr("50")));
  EXPECT_THAT(AnswerTo(Wav(Talk(0.1))), IsError("bad_header", {"--array"}));
  EXPECT_THAT(AnswerTo(Talk(0.1)), IsError("bad_header", {"--format"}));
  EXPECT_THAT(AnswerTo("fLaC...."), IsError("bad_header", {"pelorus send"}));
  healthy.Write(Talk(1.5));
  healthy.HalfClose();
  EXPECT_LT(Miss(ReadToEnd(healthy).back()), kToleranceDeg);
  EXPECT_EQ(Metric("pelorus_errors_total{code=\"bad_header\"}"), 6);
}

TEST_F(Streams, NoHeaderMakesTheServiceOpenAFile) {
  Scratch scratch;
  Json changes;
  changes["array"] = SourceDir() + "/configs/arrays/respeaker-pi-4.json";
  EXPECT_THAT(AnswerTo(Header(changes.dump())), IsError("bad_array"));
  changes["array"] = kRing;
  changes["calibration"] = scratch.Write("gains.json", CalibrationToJson({{1000}, {{1, 1, 1, 1}}}));
  EXPECT_THAT(AnswerTo(Header(changes.dump())),
              testing::AllOf(testing::StartsWith("bad_"), HasSubstr("object")));
}

TEST_F(Streams, StreamTimeDoesNotDependOnTheSendersSpeed) {
  SceneConfig scene = TalkerScene();
  scene.sources[0].signal = Signal::kNoise;
  scene.sources[0].start_s = 3;
  const std::string samples = Samples(scene, 3.6);
  constexpr std::size_t kIntervalBytes = 1600 * 8;
  // The slow sender waits for each record before it goes on.
  Client slow = Sender(R"({"pace": "live", "results": true})");
  std::vector<Json> slowly;
  for (std::size_t start = 0; start < samples.size(); start += kIntervalBytes) {
    slow.Write(samples.substr(start, kIntervalBytes));
    slowly.push_back(Next(slow));
  }
  EXPECT_EQ(Findings(slowly), Findings(Send(Header(R"({"stream": "fast", "results": true})") + samples)));
  const auto first = std::find_if(slowly.begin(), slowly.end(),
                                  [](const Json& line) { return !line.at("sources").empty(); });
  ASSERT_NE(first, slowly.end());
  EXPECT_GT(first->at("t_end"), 3.0);
}

TEST_F(Streams, OverloadSkipsAndCountsAndSparesTheOthers) {
  settings_.solver_threads = 1;
  const std::string samples = Talk(2);
  // The same scene with all its times and lengths divided by 100,000, so that no machine can keep up.
  Client flood = Sender(R"({"stream": "flood", "pace": "live", "results": true, "refiner": "nls",
      "sample_rate": 16e8, "array": "ring:4:5e-7", "fft_size": 512, "interval": 1e-6, "window": 8e-6})");
  auto flooding = std::async(std::launch::async, [&] {
    for (int i = 0; i < 10; ++i) flood.Write(samples);
    flood.HalfClose();
  });
  const std::vector<Json> calm = Send(Header(R"({"results": true})") + samples);
  EXPECT_EQ(Findings(calm).size(), 20U);
  EXPECT_LT(Miss(calm.back()), kToleranceDeg);

  const std::vector<Json> records = ReadToEnd(flood);
  const std::size_t skipped = records.back().at("solver").at("skipped");
  EXPECT_EQ(records.back().at("seq"), 200);
  EXPECT_GT(skipped, 0U);
  EXPECT_EQ(records.size() + skipped, 200U);
  EXPECT_EQ(Metric("pelorus_skipped_solves_total"), skipped);
}

TEST_F(Streams, ACostlyStreamDoesNotHoldUpACheapOne) {
  settings_.solver_threads = 1;
  settings_.limits.stop_timeout_s = 0.01;
  SceneConfig large = TalkerScene();
  large.sensors = NamedArray("ring:16:0.1").sensors;
  large.sources[0].signal = Signal::kNoise;
  const std::string cheap_samples = Talk(1.6);
  Client costly = Sender(
      R"({"stream": "costly", "channels": 16, "array": "ring:16:0.1", "refiner": "nls", "window": 1.6})");
  costly.Write(Samples(large, 1.6), kPatienceS);  // All of it fits in the stream's queue.
  EXPECT_EQ(Findings(Send(Header(R"({"results": true})") + cheap_samples)).size(), 16U);
  // If the two took turns, the costly one would have finished first.
  EXPECT_THAT(Metric(R"(pelorus_stream_solves_total{stream="costly"})"),
              testing::AllOf(testing::Ge(0), testing::Lt(15)));
}

TEST_F(Streams, ASenderInRealTimeIsAnsweredWhileItSends) {
  Client sender = Ingest();
  const std::string packet = Talk(0.005);
  sender.Write(Header() + packet);
  EXPECT_TRUE(Eventually([&] {
    sender.Write(packet);
    try {
      return sender.ReadLine(0).value().find("accepted") != std::string::npos;
    } catch (const TimeoutError&) {
      return false;
    }
  }));
}

TEST_F(Streams, ASecondSenderOfANameIsRefused) {
  Client first = Sender(R"({"results": true})");
  EXPECT_THAT(AnswerTo(Header()), IsError("name_in_use", {"\"a\""}));
  first.Write(Talk(0.5));
  first.HalfClose();
  EXPECT_EQ(ReadToEnd(first).size(), 5U);
}

TEST_F(Streams, ASenderGetsItsNameBackAfterADeadLink) {
  settings_.limits.takeover_s = 0.05;
  settings_.limits.streams = 1;
  Client subscriber = Subscriber(R"({"op": "subscribe", "lifecycle": true})");
  Client dead = Sender();
  std::optional<Client> again;
  ASSERT_TRUE(Eventually([&] {
    again.emplace(Ingest()).Write(Header());
    return Next(*again)["type"] == "accepted";
  }));
  EXPECT_THAT(Describe(Next(dead)), IsError("replaced"));
  EXPECT_EQ(Next(subscriber)["type"], "started");
  EXPECT_EQ(Next(subscriber), Json::parse(R"({"type": "ended", "stream": "a", "end": "replaced"})"));
  EXPECT_EQ(Next(subscriber)["type"], "started");
}

TEST_F(Streams, SendersWithoutANameAreNumberedAndEvictNobody) {
  settings_.limits.takeover_s = 0.01;  // Shorter than the second sender's wait for the name.
  settings_.stream.array = NamedArray(kRing);
  Client first = Ingest();
  first.Write(Wav("", false));
  EXPECT_EQ(Next(first)["stream"], "default");
  EXPECT_EQ(Send(Wav("", false)).at(0).at("stream"), "default-2");
  first.Write(Talk(0.5));
  first.HalfClose();
  EXPECT_THAT(ReadToEnd(first), testing::IsEmpty());
  EXPECT_EQ(Metric("pelorus_samples_total"), 8000);
}

TEST_F(Streams, ASilentSenderIsLetGo) {
  settings_.limits.idle_timeout_s = 0.1;
  Client sender = Sender();
  EXPECT_THAT(Describe(Next(sender)), IsError("timeout", {"idle_timeout"}));
  EXPECT_EQ(Metric("pelorus_streams"), 0);
  EXPECT_EQ(Metric(R"(pelorus_streams_ended_total{end="timeout"})"), 1);
}

TEST_F(Streams, AStaleCalibrationIsReplacedWithoutARestart) {
  const auto with_offsets = [](const std::vector<double>& offsets_deg) {
    SceneConfig scene = TalkerScene();
    for (const double degrees : offsets_deg) scene.gains.push_back(std::polar(1.0, Radians(degrees)));
    return scene;
  };
  const SceneConfig before = with_offsets({0, 70, -130, 25});
  const SceneConfig after = with_offsets({0, -100, 40, 160});
  Client sender =
      Sender(R"({"results": true, "calibration": )" + CalibrationToJson({{1000}, {before.gains}}) + "}");
  const auto last_record = [&](const SceneConfig& scene) {
    sender.Write(Samples(scene, 5));
    for (int i = 1; i < 50; ++i) Next(sender);
    return Next(sender);
  };
  EXPECT_LT(Miss(last_record(before)), 1);
  const Json stale = last_record(after);
  EXPECT_TRUE(Miss(stale) > kToleranceDeg || !stale.at("warnings").empty()) << stale;

  Client reader = Reader();
  const auto calibrate = [&](const std::string& calibration) {
    return Ask(reader, R"({"op": "calibrate", "calibration": )" + calibration + "}");
  };
  const auto is_calibrated = [&] { return Ask(reader, R"({"op": "streams"})")["streams"][0]["calibrated"]; };
  EXPECT_THAT(Describe(calibrate(CalibrationToJson({{1000}, {{1, 1}}}))), IsError("bad_calibration"));
  EXPECT_EQ(calibrate(CalibrationToJson({{1000}, {after.gains}}))["type"], "calibrated");
  EXPECT_LT(Miss(last_record(after)), 1);
  EXPECT_EQ(is_calibrated(), true);
  EXPECT_EQ(calibrate("null")["type"], "calibrated");
  EXPECT_LT(Miss(last_record(TalkerScene())), 1);
  EXPECT_EQ(is_calibrated(), false);
}

TEST_F(Streams, EachLimitRefusesByName) {
  Limits& limits = settings_.limits;
  limits.line_bytes = 2000;
  limits.channels = 32;
  limits.sample_rate_hz = 50000;
  limits.rank = 2;
  limits.stream_memory_mib = 16;
  limits.streams = 1;
  EXPECT_THAT(AnswerTo("{\"stream\": \"" + std::string(3000, 'x')),
              IsError("over_limit", {"2000", "max_line_bytes"}));
  EXPECT_THAT(AnswerTo("{\"array\": " + std::string(500, '[') + "\n"), IsError("over_limit", {"16"}));
  EXPECT_THAT(AnswerTo(Header(R"({"channels": 2000000000})")),
              IsError("over_limit", {"2000000000", "max_channels"}));
  EXPECT_THAT(AnswerTo(Header(R"({"sample_rate": 96000})")),
              IsError("over_limit", {"96000", "max_sample_rate"}));
  EXPECT_THAT(AnswerTo(Header(R"({"rank": 3})")), IsError("over_limit", {"max_rank"}));
  EXPECT_THAT(AnswerTo(Header(R"({"channels": 32, "array": "ring:32:0.2", "window": 5})")),
              IsError("over_limit", {"MiB", "max_stream_memory_mib"}));
  EXPECT_EQ(Send(Header()).at(0).at("rank"), 2);
  const Client only = Sender();
  EXPECT_THAT(AnswerTo(Header(R"({"stream": "b"})")), IsError("over_limit", {"max_streams"}));
  EXPECT_EQ(Get("/readyz").status, 503);
  EXPECT_EQ(Get("/healthz").status, 200);
}

TEST_F(Streams, MemoryIsSharedOutAndGivenBack) {
  settings_.limits.memory_mib = 24;
  std::vector<Client> senders;
  Json answer;
  do {
    senders.push_back(Ingest());
    senders.back().Write(Header(R"({"stream": "s)" + std::to_string(senders.size()) + "\"}"));
    answer = Next(senders.back());
  } while (answer["type"] == "accepted");
  EXPECT_THAT(Describe(answer), IsError("over_limit", {"max_memory_mib"}));
  EXPECT_GT(senders.size(), 2U);
  senders.clear();
  EXPECT_TRUE(Eventually([&] { return Metric("pelorus_reserved_memory_bytes") == 0; }));
}

TEST_F(Streams, AStopDeliversTheRecordsInFlight) {
  Client subscriber = Subscriber();
  Client sender = Sender(R"({"results": true})");
  sender.Write(Talk(1.05));
  ASSERT_TRUE(Eventually([&] { return Metric("pelorus_samples_total") == 16800; }));
  service().Stop();
  for (Client* client : {&sender, &subscriber}) {
    const std::vector<Json> lines = ReadToEnd(*client);
    ASSERT_EQ(lines.size(), 12U);
    EXPECT_EQ(lines[10].at("t_end"), 1.05);
    EXPECT_THAT(Describe(lines[11]), IsError("shutting_down"));
  }
}

TEST_F(Streams, AStopSolvesWhatAHeldBackSenderHadSent) {
  settings_.limits.backlog_bytes = 4096;
  Client sender = Connect(service().ports().ingest, 4096);
  sender.Write(Header(R"({"results": true, "sample_rate": 4000, "interval": 0.05})"));
  auto sending = std::async(std::launch::async, [&] { sender.Write(std::string(8 << 20, '\0')); });
  double samples = 0;
  ASSERT_TRUE(Eventually([&] {  // Until the unread records have brought the stream to a stand.
    const double before = std::exchange(samples, Metric("pelorus_samples_total"));
    return samples == before && samples > 4000;
  }));
  auto stopping = std::async(std::launch::async, [&] { service().Stop(); });
  const std::vector<Json> lines = ReadToEnd(sender);
  EXPECT_THAT(Describe(lines.back()), IsError("shutting_down"));
  EXPECT_GT(lines.at(lines.size() - 2).at("t_end"), samples / 4000);
}

TEST_F(Streams, TheHubOpensAndObservesStreams) {
  Hub& hub = service().hub();
  const auto feed = hub.Observe(1000);
  const auto neglected = hub.Observe(1);
  Scene scene(TalkerScene());
  auto stream = hub.OpenStream("local", scene.Stream());
  EXPECT_THROW(hub.OpenStream("local", scene.Stream()), InputError);
  EXPECT_EQ(hub.Streams().at(0)->name, "local");
  EXPECT_EQ(feed->Next(0)->kind, StreamEvent::Kind::kStarted);
  for (int i = 1; i <= 15; ++i) {
    ASSERT_TRUE(stream->Push(scene.Render(0.1)));
    EXPECT_EQ(feed->Next(kPatienceS)->publication->record().seq, i);
  }
  stream.reset();
  EXPECT_EQ(feed->Next(0)->kind, StreamEvent::Kind::kEnded);
  EXPECT_EQ(neglected->dropped(), 16U);
  EXPECT_LT(Miss(Json::parse(*hub.Newest("")->Json(false))), kToleranceDeg);
  EXPECT_EQ(hub.Newest("other"), nullptr);

  stream = hub.OpenStream("local", scene.Stream());
  service().Stop();
  EXPECT_FALSE(stream->Push(scene.Render(0.1)));
  EXPECT_EQ(feed->Next(0)->kind, StreamEvent::Kind::kStarted);
  EXPECT_EQ(feed->Next(0)->end, StreamEnd::kShutdown);
}

}  // namespace
}  // namespace pelorus::test
