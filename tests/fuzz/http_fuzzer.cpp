#include "proto/formats/wav_header.h"
#include "proto/service/audio_request.h"
#include "proto/service/http.h"
#include "tests/fuzz/fuzzer.h"

namespace pelorus::fuzz {

void Run(std::string_view input) {
  std::optional<HttpRequest> request;
  if (!Accepts([&] { request = ParseHttpRequest(input); }) || !request) return;
  Require(request->header_bytes > 0 && request->header_bytes <= input.size(), "a request lies in its input");
  Require(request->origin.find_first_of("\r\n") == std::string::npos, "an origin can be echoed in a field");
  const std::optional<HttpRequest> alone = ParseHttpRequest(input.substr(0, request->header_bytes));
  Require(alone && alone->path == request->path && alone->query == request->query,
          "what follows a request does not change it");

  const std::string again = "GET " + HttpTarget("/", request->query) + " HTTP/1.0\r\n\r\n";
  Require(again.size() > kMaxHttpHeaderBytes || ParseHttpRequest(again).value().query == request->query,
          "a query survives being sent");
  AudioRequest audio;
  if (!Accepts([&] { audio = ParseAudioRequest(request->query); })) return;
  Require(audio.source != 0U && !(audio.source && audio.direction), "audio has one focus");
  Require(!audio.direction || std::abs(Norm(*audio.direction) - 1) < 1e-9, "a beam has a direction");
  Require(StartsLikeWav(MakeWavHeader(audio.format, 1, 16000, std::nullopt)), "a WAV can hold the format");
}

}  // namespace pelorus::fuzz
