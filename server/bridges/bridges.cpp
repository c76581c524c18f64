#include "server/bridges/bridges.h"

#include "core/doa/input_error.h"
#include "proto/bridges/kraken_csv.h"
#include "proto/text.h"
#include "server/bridges/parts.h"

namespace pelorus {
namespace {

// The app polls, and would miss a short burst. So the last bearing stays, with its own time, as it does in
// the stock direction finder's file.
std::string LastBearings(const Hub& hub, const std::string& stream, const std::string& station) {
  const std::shared_ptr<const Publication> last = hub.LastSounding(stream);
  if (!last) return "";
  const bool ring = last->stream().plan.config.array.name.starts_with("ring");
  return KrakenCsv(last->record(), {.station = station, .ring = ring, .unix_time_s = last->unix_time()});
}

void ServeKrakenApp(const BridgeSettings& settings, Hub& hub) {
  if (!IsKrakenStationName(settings.kraken_station)) {
    throw InputError("bad_setting", "\"kraken_station\" is " + Quote(settings.kraken_station) +
                                        ", but must be a name without commas, such as \"roof\".");
  }
  const bool own_receiver = settings.kraken_stream.empty() && settings.heimdall;
  hub.AddRoute("/DOA_value.html",
               [&hub, stream = own_receiver ? settings.heimdall_stream : settings.kraken_stream,
                station = settings.kraken_station](const auto&) {
                 return RouteReply{.body = LastBearings(hub, stream, station)};
               });
}

OdasAudioLink OdasAudioLinkFor(const Settings& settings, bool separated) {
  const BridgeSettings& wanted = settings.bridges;
  if (!settings.audio) {
    throw InputError("bad_setting",
                     std::string(separated ? R"("odas_separated")" : R"("odas_postfiltered")") +
                         " sends audio, which is off. Add --audio, or set \"audio\" to true.");
  }
  const OdasAudioFormat& given = wanted.odas_audio;
  const OdasAudioFormat& filed = separated ? wanted.odas_sinks.separated : wanted.odas_sinks.postfiltered;
  return {.consumer = separated ? *wanted.odas_separated : *wanted.odas_postfiltered,
          .stream = wanted.odas_stream,
          .linear = separated,
          .rate_hz = given.rate_hz ? given.rate_hz : filed.rate_hz,
          .hop_samples = given.hop_samples.value_or(filed.hop_samples.value_or(128)),
          .bits = given.bits.value_or(filed.bits.value_or(16)),
          .channels = given.channels.value_or(filed.channels.value_or(kOdasSlots)),
          .backlog_bytes = static_cast<std::size_t>(settings.limits.backlog_bytes)};
}

void StartOdasLinks(const Settings& settings, Hub& hub, Bridges& bridges) {
  const BridgeSettings& wanted = settings.bridges;
  std::vector<OdasAudioLink> audio;
  if (wanted.odas_separated) audio.push_back(OdasAudioLinkFor(settings, true));
  if (wanted.odas_postfiltered) audio.push_back(OdasAudioLinkFor(settings, false));
  // No source may be given a slot that has no channel.
  const auto tracks = std::make_shared<OdasTracks>(audio.empty() ? kOdasSlots : audio.front().channels);
  if (wanted.odas_tracked)
    bridges.push_back(StartOdas(*wanted.odas_tracked, wanted.odas_stream, tracks, hub));
  if (wanted.odas_potential)
    bridges.push_back(StartOdas(*wanted.odas_potential, wanted.odas_stream, nullptr, hub));
  for (OdasAudioLink& link : audio) {
    link.tracks = tracks;
    bridges.push_back(StartOdasAudio(link, hub));
  }
}

}  // namespace

Bridges StartBridges(const Settings& settings, Hub& hub) {
  const BridgeSettings& wanted = settings.bridges;
  Bridges bridges;
  if (wanted.kraken_port || wanted.heimdall) ServeKrakenApp(wanted, hub);
  if (!wanted.nats_url.empty()) bridges.push_back(StartNats(wanted, hub));
  StartOdasLinks(settings, hub, bridges);
  if (wanted.heimdall) bridges.push_back(StartHeimdall(settings, hub));
  if (!wanted.device.empty() || !wanted.record.empty()) bridges.push_back(StartCard(settings, hub));
  return bridges;
}

}  // namespace pelorus
