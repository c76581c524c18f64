#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <iostream>

#include "core/doa/input_error.h"
#include "proto/text.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/serve_command.h"
#include "server/settings/spelling.h"

namespace pelorus::cli {
namespace {

constexpr int kRunTimeFailure = 1;
constexpr int kWrongUsage = 2;

std::vector<Command> AllCommands() {
  return {DemoCommand(),      AnalyzeCommand(), SeparateCommand(), TriangulateCommand(), ServeCommand(),
          SendCommand(),      QueryCommand(),   WatchCommand(),    ListenCommand(),      SimulateCommand(),
          CalibrateCommand(), ArraysCommand(),  DevicesCommand(),  DecomposeCommand(),   HealthCommand()};
}

std::string Spelling(const Option& option) {
  return option.positional ? option.value_name : "--" + option.name;
}

void Register(const Command& command, CLI::App& app) {
  CLI::App* parser = app.add_subcommand(command.name, command.help)->group("Commands");
  for (const Option& option : command.options) {
    if (option.value_name.empty() && !option.positional) {
      parser->add_flag(Spelling(option), option.help);
      continue;
    }
    CLI::Option* added = parser->add_option(Spelling(option), option.help)
                             ->type_name(option.positional ? "" : option.value_name);
    if (!option.positional) added->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    if (option.positional && option.repeatable) added->expected(1, -1)->allow_extra_args();
    added->required(option.required);
  }
}

// CLI11 leaves what it does not know to us, so that a misspelling gets a suggestion.
Arguments Collect(const Command& command, const CLI::App& parser) {
  std::vector<std::string> flags;
  for (const Option& option : command.options) {
    if (!option.positional) flags.push_back(Spelling(option));
  }
  const std::string see_help = " See `pelorus " + command.name + " --help`.";
  for (const std::string& extra : parser.remaining()) {
    if (extra == "--") continue;
    const std::string flag = extra.substr(0, extra.find('='));
    throw InputError("bad_usage", extra.starts_with('-')
                                      ? "Unknown option " + Quote(flag) + "." +
                                            DidYouMean(flag, {flags.begin(), flags.end()}) + see_help
                                      : "The argument " + Quote(extra) + " is one too many." + see_help);
  }
  Arguments arguments;
  for (const Option& option : command.options) {
    const CLI::Option* parsed = parser.get_option(Spelling(option));
    if (parsed->count() > 0) {
      const bool is_switch = option.value_name.empty() && !option.positional;
      const std::vector<std::string>& values = parsed->results();
      if (is_switch && values.back() != "true") {
        throw InputError("bad_usage", Spelling(option) + " takes no value. Give it alone, or leave it out.");
      }
      // Of an option that is given twice the last holds, so that a script's defaults can be overridden.
      arguments[option.name] = option.repeatable ? values : std::vector{values.back()};
    } else if (option.required) {
      throw InputError("bad_usage", (option.positional ? "" : Spelling(option) + " ") + option.value_name +
                                        " is missing." + see_help);
    }
  }
  return arguments;
}

int RunCommand(const Command& command, const Arguments& arguments) {
  try {
    const int status = command.run(arguments);
    FlushResults();
    return status;
  } catch (const InputError& error) {
    throw InputError(error.code(), WithSettingsAsGiven(error, command.options, arguments));
  }
}

// `words` are the program's arguments.
int Run(std::vector<std::string> words) {
  if (!words.empty() && words[0] == "help") {
    words.erase(words.begin());
    words.emplace_back("--help");
  }
  const std::vector<Command> commands = AllCommands();
  CLI::App app("Pelorus finds the directions of sound and radio sources from a sensor array's samples.",
               "pelorus");
  app.set_version_flag("--version", "pelorus " PELORUS_VERSION, "Print the version and exit");
  app.allow_extras()->require_subcommand(0, 1);
  app.get_formatter()->column_width(34);
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  for (const Command& command : commands) Register(command, app);
  app.footer("Start with `pelorus demo`. `pelorus COMMAND --help` lists a command's options.");
  try {
    app.parse(std::vector(words.rbegin(), words.rend()));
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::RequiredError&) {
    // Collect reports it, after any misspelling that may be its cause.
  } catch (const CLI::ArgumentMismatch&) {
    // Any word passes for a value, so only the last option can lack one.
    throw InputError("bad_usage", Printable(words.back()) + " needs a value. See `pelorus " +
                                      Printable(words[0]) + " --help`.");
  } catch (const CLI::ParseError& error) {
    throw InputError("bad_usage", Printable(error.what()) + ". See --help.");
  }

  std::vector<std::string_view> names;
  for (const Command& command : commands) names.push_back(command.name);
  if (const std::vector<std::string> extras = app.remaining(); !extras.empty()) {
    throw InputError("bad_usage", Quote(extras[0]) + " is no command." + DidYouMean(extras[0], names) +
                                      " The commands are " + Join(names) +
                                      "; options follow the command. See `pelorus --help`.");
  }
  for (const Command& command : commands) {
    if (!app.got_subcommand(command.name)) continue;
    return RunCommand(command, Collect(command, *app.get_subcommand(command.name)));
  }
  std::cerr << app.help();
  return kWrongUsage;
}

}  // namespace
}  // namespace pelorus::cli

int main(int argc, char** argv) {
  pelorus::cli::KeepResultsWhole();
  try {
    return pelorus::cli::Run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    pelorus::cli::Tell(error.what());
    return dynamic_cast<const pelorus::InputError*>(&error) ? pelorus::cli::kWrongUsage
                                                            : pelorus::cli::kRunTimeFailure;
  }
}
