// /v1/audio, to standard output.
#include <csignal>
#include <system_error>

#include "core/doa/input_error.h"
#include "proto/formats/wav_header.h"
#include "proto/service/audio_request.h"
#include "proto/service/http.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/cli/remote.h"

namespace pelorus::cli {
namespace {

constexpr double kQuietWaitS = 1;
constexpr std::size_t kSignatureBytes = 4;

std::string RequestText(const Arguments& arguments, const Settings& settings) {
  std::map<std::string, std::string> query;
  for (const char* key : {"stream", "source", "azimuth", "elevation", "format", "wait"}) {
    if (const std::optional<std::string> value = TextOption(arguments, key)) query[key] = *value;
  }
  if (settings.stream.name != StreamDefaults().name) query["stream"] = settings.stream.name;
  ParseAudioRequest(query, "--");  // So that wrong usage is told in the command's own terms.
  const std::string& token = settings.access.read_token;
  // Of HTTP/1.0, so that no proxy cuts the body into chunks.
  return "GET " + HttpTarget("/v1/audio", query) + " HTTP/1.0\r\nHost: " +
         AddressText(settings.remote.host, settings.remote.http_port.value_or(settings.http_port)) + "\r\n" +
         (token.empty() ? "" : "Authorization: Bearer " + token + "\r\n") + "\r\n";
}

// The status is passed over, since a refusal can also follow a 200, and is always in the body.
void SkipHeader(Client& client) {
  std::string line = client.ReadLine().value_or("");
  if (!line.starts_with("HTTP/"))
    throw std::runtime_error("The answer is not HTTP. Check the port and --tls.");
  while (!line.empty()) line = client.ReadLine().value_or("");
}

// The first bytes of the WAV. Throws the service's reason if there is none.
std::string AwaitWav(Client& client) {
  std::string body;
  try {
    body = client.ReadSome(kQuietWaitS);
  } catch (const TimeoutError&) {
    Tell("Waiting for the stream to start.");
  }
  const auto is_whole = [&] {
    return body.size() >= kSignatureBytes && (StartsLikeWav(body) || body.ends_with('\n'));
  };
  while (!is_whole()) {
    const std::string more = client.ReadSome(Client::kForever);
    if (more.empty()) break;
    body += more;
  }
  if (StartsLikeWav(body)) return body;
  if (!body.empty()) Reply(body).ThrowIfError();
  throw ConnectionError("The service closed the connection.");
}

int Listen(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  const std::string request = RequestText(arguments, settings);
  if (ResultsGoToTerminal()) {
    throw InputError("bad_usage",
                     "This writes a WAV, which a terminal cannot show. Use `pelorus listen | aplay`, or "
                     "`pelorus listen > talk.wav`.");
  }
  Client client = Connect(settings, settings.remote.http_port.value_or(settings.http_port));
  client.Write(request);
  SkipHeader(client);
  // Closing the player is the usual way to stop, and so no failure.
  std::signal(SIGPIPE, SIG_IGN);
  try {
    for (std::string bytes = AwaitWav(client); !bytes.empty(); bytes = client.ReadSome(Client::kForever))
      PrintResults(bytes);
  } catch (const std::system_error& error) {
    if (error.code() != std::errc::broken_pipe) throw;
  }
  return 0;
}

}  // namespace

Command ListenCommand() {
  return {"listen", "Write one source's live sound to standard output, as a WAV",
          WithSettings({{"stream", "NAME", "The stream, if there are several"},
                        {"source", "ID", "A source's id, or loudest. Default: loudest"},
                        {"azimuth", "DEG", "Aim a beam by hand instead"},
                        {"elevation", "DEG", "The beam's elevation. Default: 0"},
                        {"format", "FORMAT", "s16le, s24le, s32le or f32le. Default: s16le"},
                        {"wait", "", "Take a source that is not there now, with silence until it sounds"}},
                       {SettingGroup::kPorts, SettingGroup::kRemote}),
          Listen};
}

}  // namespace pelorus::cli
