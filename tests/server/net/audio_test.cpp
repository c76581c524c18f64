// /v1/audio.
#include <algorithm>

#include "proto/formats/wav_header.h"
#include "tests/server/net/harness.h"

namespace pelorus::test {
namespace {

using testing::HasSubstr;

constexpr std::size_t kWavHeaderBytes = 44;

class Audio : public ServiceTest {
 protected:
  Audio() { settings_.audio = true; }

  // Once the service has accepted it.
  Client Listener(const std::string& query, int receive_buffer_bytes = 0) {
    Client client = Connect(service().ports().http, receive_buffer_bytes);
    client.Write("GET /v1/audio?" + query + " HTTP/1.1\r\nHost: localhost\r\n\r\n");
    EXPECT_EQ(client.ReadLine(kPatienceS), "HTTP/1.1 200 OK");
    while (!client.ReadLine(kPatienceS).value().empty()) {
    }
    return client;
  }

  static std::string Rest(Client& client) {
    std::string bytes;
    for (std::string more; !(more = client.ReadSome(kPatienceS)).empty();) bytes += more;
    return bytes;
  }

  static std::vector<float> Sound(Client& client) {
    const std::string bytes = Rest(client);
    const WavHeader header = ParseWavHeader(bytes).value();
    EXPECT_TRUE(header.channels == 1 && !header.data_bytes);
    SampleDecoder decoder(header.format, 1);
    const std::span<const float> sound = decoder.Decode(std::string_view(bytes).substr(header.header_bytes));
    EXPECT_EQ(decoder.pending_bytes(), 0U);
    return {sound.begin(), sound.end()};
  }

  std::string Refusal(const std::string& query, int status) {
    const HttpReply reply = Get("/v1/audio?" + query);
    EXPECT_EQ(reply.status, status) << query;
    return Describe(Json::parse(reply.body));
  }
};

double Energy(const std::vector<float>& sound) {
  double sum = 0;
  for (const float sample : sound) sum += sample * sample;
  return sum;
}

TEST_F(Audio, IsOffUnlessAskedFor) {
  settings_.audio = false;
  EXPECT_THAT(Refusal("", 403), IsError("audio_off", {"--audio"}));
}

TEST_F(Audio, NeedsTheTokenForReading) {
  settings_.access.read_token = "sesame";
  EXPECT_THAT(Refusal("", 401), IsError("unauthorized"));
  Listener("token=sesame");
}

TEST_F(Audio, BadParametersAreNamed) {
  for (const auto& [query, mention] :
       std::vector<std::pair<std::string, std::string>>{{"source=0", "from 1"},
                                                        {"source=", "loudest"},
                                                        {"source=1.5", "1.5"},
                                                        {"source=99999999999999999999", "source"},
                                                        {"azimuth=nan", "degrees"},
                                                        {"azimuth=0&elevation=91", "elevation"},
                                                        {"elevation=5", "azimuth"},
                                                        {"azimuth=5&source=loudest", "one of them"},
                                                        {"format=cf32le", "s16le"},
                                                        {"wait=long", "true or false"},
                                                        {"sorce=1", "Did you mean \"source\""}}) {
    EXPECT_THAT(Refusal(query, 400), IsError("bad_request", {mention}));
  }
}

TEST_F(Audio, ThoseWhoComeFirstHearTheWholeStream) {
  Client source = Listener("stream=a&source=1");
  Client loudest = Listener("");
  Client absent = Listener("stream=a&source=9");
  Client towards = Listener("azimuth=60&elevation=20");
  Client away = Listener("azimuth=-120");
  Send(Header() + Talk(2.01));
  const std::vector<float> talker = Sound(source);
  EXPECT_EQ(talker.size(), 32160U);
  EXPECT_GT(Energy(talker), 10);
  EXPECT_NEAR(Energy(Sound(loudest)), Energy(talker), 0.2 * Energy(talker));
  EXPECT_EQ(Sound(absent), std::vector<float>(talker.size()));
  EXPECT_GT(Energy(Sound(towards)), 2 * Energy(Sound(away)));
  EXPECT_EQ(Metric("pelorus_listeners"), 0);
  EXPECT_EQ(Metric("pelorus_reserved_memory_bytes"), 0);
}

TEST_F(Audio, LoudSoundSaturates) {
  Client integers = Listener("");
  Client floats = Listener("format=f32le");
  SceneConfig scene = TalkerScene();
  scene.sources[0].level_db = 0;
  Send(Header(R"({"format": "f32le"})") + Samples(scene, 1.5, "f32le"));
  std::vector<float> expected = Sound(floats);
  ASSERT_GT(std::ranges::max(expected), 1);
  for (float& sample : expected) sample = std::clamp(sample, -1.0F, 1.0F);
  EXPECT_THAT(Sound(integers), testing::Pointwise(testing::FloatNear(1.0F / 32768), expected));
}

TEST_F(Audio, ASourceMustBeThereUnlessItIsWaitedFor) {
  Client sender = Sender(R"({"results": true})");
  sender.Write(Talk(1.5));
  while (Next(sender).at("seq") < 15) {
  }
  EXPECT_THAT(Refusal("source=7", 404), IsError("no_source", {"7", "has 1.", "wait"}));
  Listener("source=1");
  Listener("source=7&wait");
  sender.Write(std::string(5 * 16000 * 8, '\0'));
  while (Next(sender).at("seq") < 65) {
  }
  EXPECT_THAT(Refusal("source=1", 404), IsError("no_source", {"ended", "has none"}));
  const Client other = Sender(R"({"stream": "b"})");
  EXPECT_THAT(Refusal("", 400), IsError("ambiguous_stream", {"\"a\"", "\"b\""}));
}

TEST_F(Audio, RadioIsRefusedWhetherItRunsOrIsWaitedFor) {
  Client early = Listener("stream=a");
  const Client sender = Sender(R"({"format": "cs16le", "sample_rate": 1e6, "center_frequency": 2e9})");
  EXPECT_THAT(Describe(Next(early)), IsError("no_audio", {"I/Q", "pelorus separate"}));
  EXPECT_THAT(Refusal("stream=a", 400), IsError("no_audio"));
}

TEST_F(Audio, ListenersAreLimitedAndShareTheMemoryOfOne) {
  settings_.limits.listeners = 2;
  const Client sender = Sender();
  const double alone_bytes = Metric("pelorus_reserved_memory_bytes");
  {
    const Client first = Listener("");
    const double heard_bytes = Metric("pelorus_reserved_memory_bytes");
    EXPECT_GT(heard_bytes, alone_bytes);
    const Client second = Listener("azimuth=0");
    EXPECT_EQ(Metric("pelorus_reserved_memory_bytes"), heard_bytes);
    EXPECT_THAT(Refusal("stream=later", 503), IsError("over_limit", {"max_listeners"}));
  }
  EXPECT_TRUE(Eventually([&] { return Metric("pelorus_listeners") == 0; }));
  EXPECT_EQ(Metric("pelorus_reserved_memory_bytes"), alone_bytes);
}

// Its few bands need little, and its many unused channels fill the queue of samples.
constexpr char kRoomy[] =
    R"({"channels": 256, "band": [1000, 1500], "array": {"sensors": [[0, 0, 0], [0.1, 0, 0]], "channels": [0, 1]}})";

TEST_F(Audio, CountsAgainstOneStreamsMemory) {
  settings_.limits.stream_memory_mib = 10;
  const Client sender = Sender(kRoomy);
  EXPECT_THAT(Refusal("", 503), IsError("over_limit", {"max_stream_memory_mib"}));
}

TEST_F(Audio, CountsAgainstAllStreamsMemory) {
  settings_.limits.memory_mib = 10;
  const Client sender = Sender(kRoomy);
  EXPECT_THAT(Refusal("", 503), IsError("over_limit", {"max_memory_mib"}));
}

TEST_F(Audio, ASlowListenerLosesWholeSamplesAndHoldsNothingUp) {
  settings_.limits.backlog_bytes = 4096;
  Client slow = Listener("format=s24le", 4096);
  constexpr int kSamples = 10 * 16000;
  Send(Header() + std::string(kSamples * 8, '\0'));
  EXPECT_EQ(Metric("pelorus_solves_total"), 100);
  const double dropped = Metric("pelorus_dropped_audio_samples_total");
  EXPECT_GT(dropped, 0);
  EXPECT_EQ(Sound(slow), std::vector<float>(kSamples - static_cast<std::size_t>(dropped)));
  EXPECT_EQ(Metric("pelorus_dropped_records_total"), 0);
}

TEST_F(Audio, AStopEndsTheWavWithNoWordsInIt) {
  Client sender = Sender(R"({"results": true})");
  Client hearing = Listener("stream=a");
  Client waiting = Listener("stream=b");
  sender.Write(Talk(1));
  while (Next(sender).at("seq") < 10) {
  }
  service().Stop();
  EXPECT_EQ(Rest(hearing).size(), kWavHeaderBytes + 2 * 16000);
  EXPECT_THAT(Rest(waiting), HasSubstr("shutting_down"));
}

}  // namespace
}  // namespace pelorus::test
