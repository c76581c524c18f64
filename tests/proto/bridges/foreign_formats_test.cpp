// Other systems' formats: Heimdall, the Kraken App, ODAS and NATS.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "core/doa/input_error.h"
#include "proto/bridges/heimdall.h"
#include "proto/bridges/kraken_csv.h"
#include "proto/bridges/nats_messages.h"
#include "proto/bridges/odas_messages.h"
#include "proto/text.h"

namespace pelorus {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

// The firmware's layout, left to the compiler, against the parser's table of offsets.
struct FirmwareHeader {
  std::uint32_t sync = 0x2BF7B95A, type = 0;
  char hardware[16] = "kraken5";
  std::uint32_t unit = 0, channels = 2, illuminator = 0;
  std::uint64_t center_hz = 433'920'000, adc_rate_hz = 2'400'000, rate_hz = 1'200'000;
  std::uint32_t samples = 3;
  std::uint64_t time_ms = 0;
  std::uint32_t block = 7, index = 41;
  std::uint64_t integration = 0;
  std::uint32_t data_type = 3, bits = 32, overdrive = 0, gains[32] = {};
  std::uint32_t delay_sync = 1, phase_sync = 1, sync_state = 6, noise_source = 0, reserved[192] = {};
  std::uint32_t version = 7;
};
static_assert(sizeof(FirmwareHeader) == kHeimdallHeaderBytes);

HeimdallHeader Parse(const FirmwareHeader& header) {
  return ParseHeimdallHeader({reinterpret_cast<const char*>(&header), sizeof header}, 1 << 20);
}

TEST(Heimdall, ReadsADataFrame) {
  const HeimdallHeader header = Parse({});
  EXPECT_TRUE(header.usable);
  EXPECT_EQ(header.channels, 2);
  EXPECT_EQ(header.center_frequency_hz, 433'920'000u);
  EXPECT_EQ(header.sample_rate_hz, 1'200'000u);
  EXPECT_EQ(header.index, 41u);
  EXPECT_EQ(Parse({.overdrive = 0b10}).overdriven, 0b10u);
  EXPECT_EQ(header.payload_bytes, 48u);
}

TEST(Heimdall, OtherFramesAreUnusableButKeepTheirLength) {
  for (const FirmwareHeader& frame : std::initializer_list<FirmwareHeader>{{.type = 2},
                                                                           {.type = 3},
                                                                           {.type = 4},
                                                                           {.delay_sync = 0},
                                                                           {.phase_sync = 0},
                                                                           {.noise_source = 1}}) {
    EXPECT_FALSE(Parse(frame).usable);
    EXPECT_EQ(Parse(frame).payload_bytes, 48u);
  }
  const HeimdallHeader dummy = Parse({.type = 1, .samples = 0, .bits = 8});
  EXPECT_FALSE(dummy.usable);
  EXPECT_EQ(dummy.payload_bytes, 0u);
}

TEST(Heimdall, RefusesWhatItCannotFollow) {
  const auto refused = [](const char* words) { return ThrowsMessage<InputError>(HasSubstr(words)); };
  EXPECT_THAT([] { Parse({.sync = 1}); }, refused("port 5000"));
  EXPECT_THAT([] { Parse({.channels = 33}); }, refused("active_ant_chs is 33"));
  EXPECT_THAT([] { Parse({.bits = 8}); }, refused("sample_bit_depth is 8"));
  EXPECT_THAT([] { Parse({.rate_hz = 0}); }, refused("sampling_freq is 0"));
  EXPECT_THAT([] { Parse({.channels = 32, .samples = 0xFFFFFFFF}); }, refused("the limit is 1048576"));
}

TEST(Heimdall, InterleavesInPieces) {
  const float payload[] = {10, 11, 12, 13, 14, 15, 20, 21, 22, 23, 24, 25};
  const std::string_view bytes(reinterpret_cast<const char*>(payload), sizeof payload);
  const auto from = [&](std::size_t first) {
    float room[9];
    const std::span<const float> piece = InterleaveHeimdall(Parse({}), bytes, first, room);
    return std::vector<float>(piece.begin(), piece.end());
  };
  EXPECT_THAT(from(0), ElementsAre(10, 11, 20, 21, 12, 13, 22, 23));
  EXPECT_THAT(from(2), ElementsAre(14, 15, 24, 25));
  EXPECT_THAT(from(3), ElementsAre());
}

Source At(std::uint64_t id, double azimuth_deg, bool active = true) {
  Source source;
  source.id = id;
  source.direction = DirectionFromAngles(azimuth_deg, 0);
  source.azimuth_deg = azimuth_deg;
  source.std_deg = 3;
  source.confidence = 0.95;
  source.power_db = -31.5;
  source.band = {433.9e6, 434.1e6};
  source.active = active;
  return source;
}

std::vector<std::string> KrakenFields(const Source& source) {
  Record record;
  record.t_end_s = 0.437;
  record.sources = {source, At(9, 10, false)};
  const std::string csv = KrakenCsv(record, {.station = "roof", .ring = true, .unix_time_s = 1700000000.25});
  EXPECT_TRUE(csv.ends_with(" \n"));
  std::vector<std::string> fields;
  for (const std::string_view field : Split(csv, ',')) fields.emplace_back(Trim(field));
  return fields;
}

TEST(KrakenCsv, BearingRunsClockwiseAndSpectrumCounterClockwise) {
  const std::vector<std::string> fields = KrakenFields(At(1, 288));
  ASSERT_EQ(fields.size(), 377u);
  EXPECT_THAT(std::vector(fields.begin(), fields.begin() + 17),
              ElementsAre("1700000000250", "72.0", "16.60", "-31.5", "434000000", "UCA", "437", "roof", "0.0",
                          "0.0", "0.0", "0.0", "GPS", "R", "R", "R", "R"));
  const auto lower = [](const auto& a, const auto& b) { return std::stod(a) < std::stod(b); };
  EXPECT_EQ(std::max_element(fields.begin() + 17, fields.end(), lower) - fields.begin(), 17 + 288);
  EXPECT_EQ(*std::min_element(fields.begin() + 17, fields.end(), lower), "0.00");
}

TEST(KrakenCsv, StraightAheadIs360AndItsLobeWraps) {
  const std::vector<std::string> fields = KrakenFields(At(1, 0));
  EXPECT_EQ(fields[1], "360.0");
  EXPECT_EQ(fields[17 + 1], fields[17 + 359]);
}

TEST(KrakenCsv, AStationCannotAddFieldsOrLines) {
  EXPECT_TRUE(IsKrakenStationName("Zürich roof"));
  for (const char* name : {"", "a,b", "a\nb"}) EXPECT_FALSE(IsKrakenStationName(name)) << name;
}

TEST(OdasMessages, TrackedLayout) {
  EXPECT_EQ(OdasTrackedMessage(1, std::vector{At(8, 90, false), At(7, 30)}, {7, 8, 0, 9}), R"({
    "timeStamp": 1,
    "src": [
        { "id": 7, "tag": "dynamic", "x": 0.866, "y": 0.500, "z": 0.000, "activity": 0.950 },
        { "id": 8, "tag": "dynamic", "x": 0.000, "y": 1.000, "z": 0.000, "activity": 0.000 },
        { "id": 0, "tag": "", "x": 0.000, "y": 0.000, "z": 0.000, "activity": 0.000 },
        { "id": 0, "tag": "", "x": 0.000, "y": 0.000, "z": 0.000, "activity": 0.000 }
    ]
}
)");
}

TEST(OdasMessages, PotentialLayoutLeavesOutPausedSources) {
  EXPECT_EQ(OdasPotentialMessage(2, std::vector{At(8, 90, false), At(7, 210)}), R"({
    "timeStamp": 2,
    "src": [
        { "x": -0.866, "y": -0.500, "z": 0.000, "E": 0.950 },
        { "x": 0.000, "y": 0.000, "z": 0.000, "E": 0.000 },
        { "x": 0.000, "y": 0.000, "z": 0.000, "E": 0.000 },
        { "x": 0.000, "y": 0.000, "z": 0.000, "E": 0.000 }
    ]
}
)");
}

TEST(OdasMessages, TracksKeepTheirSlotsAndAFifthWaitsForOne) {
  OdasSlots held{};
  const auto slots = [&held](std::initializer_list<int> ids, std::size_t usable = kOdasSlots) {
    std::vector<Source> sources;
    for (const int id : ids) sources.push_back(At(id, 0));
    held = NextOdasSlots(held, sources, usable);
    std::string digits;
    for (const std::uint64_t id : held) digits += std::to_string(id);
    return digits;
  };
  EXPECT_EQ(slots({1, 2, 3, 4, 5}), "1234");
  EXPECT_EQ(slots({5, 4, 3, 2, 1}), "1234");
  EXPECT_EQ(slots({5, 4, 3, 1}), "1034");
  EXPECT_EQ(slots({5, 4, 3, 1}), "1534");
  EXPECT_EQ(slots({3}), "0030");
  EXPECT_EQ(slots({}), "0000");
  EXPECT_EQ(slots({6, 7}, 1), "6000");
}

TEST(NatsMessages, ANameIsOneTokenAndNeverAWildcard) {
  EXPECT_EQ(NatsSubject("pelorus", "doa", "Hall-2_b"), "pelorus.doa.Hall-2_b");
  EXPECT_EQ(NatsSubject("a.b", "get", "x.* >%é"), "a.b.get.x%2E%2A%20%3E%25%C3%A9");
  EXPECT_TRUE(IsNatsPrefix("site-1.pelorus"));
  for (const char* prefix : {"", "a..b", "a.", "a.*", "a b"}) EXPECT_FALSE(IsNatsPrefix(prefix)) << prefix;
}

TEST(NatsMessages, ReadsRequests) {
  EXPECT_FALSE(NatsRequestWantsSteering(""));
  EXPECT_FALSE(NatsRequestWantsSteering("{}"));
  EXPECT_TRUE(NatsRequestWantsSteering(R"({"steering": true})"));
  EXPECT_THAT([] { NatsRequestWantsSteering(R"({"stering": true})"); },
              ThrowsMessage<InputError>(HasSubstr(R"(Did you mean "steering")")));
  EXPECT_THROW(NatsRequestWantsSteering("[1]"), InputError);
  EXPECT_THROW(NatsRequestWantsSteering(std::string(2000, ' ')), InputError);
}

TEST(NatsMessages, KeepsCredentialsOutOfLogs) {
  EXPECT_EQ(WithoutCredentials("nats://ann:p@ss@broker:4222"), "nats://broker:4222");
  EXPECT_EQ(WithoutCredentials("token@broker"), "broker");
  EXPECT_EQ(WithoutCredentials("tls://broker"), "tls://broker");
}

}  // namespace
}  // namespace pelorus
