#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/input.h"
#include "server/cli/options.h"
#include "server/cli/remote.h"

namespace pelorus::cli {
namespace {

int Send(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  Input input(arguments, settings.stream);
  const Sender::Options options = Sender::ReadFlags(arguments, settings, input.info().piped);
  Sender sender(settings, input.config(), input.info().format, options);
  if (options.summary) CatchInterrupt();
  input.ReadBytes(!options.results || !ResultsGoToTerminal(), [&](std::string_view bytes) {
    sender.Write(bytes);
    return true;
  });
  sender.Finish();
  return 0;
}

}  // namespace

Command SendCommand() {
  return {"send", "Stream a recording, standard input or a sound card to a service",
          WithSettings(WithInput(Sender::Flags()), {SettingGroup::kAnalysis, SettingGroup::kStream,
                                                    SettingGroup::kPorts, SettingGroup::kRemote}),
          Send};
}

}  // namespace pelorus::cli
