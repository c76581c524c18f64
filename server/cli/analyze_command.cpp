#include <chrono>

#include "core/doa/input_error.h"
#include "proto/service/record_json.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/input.h"
#include "server/cli/options.h"
#include "server/cli/record_table.h"
#include "server/pipeline/pipeline.h"

namespace pelorus::cli {
namespace {

int Analyze(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  const bool summary = arguments.contains("summary"), steering = arguments.contains("steering");
  const bool table = arguments.contains("table");
  if (table && steering) throw InputError("bad_usage", "--table cannot show --steering. Choose one.");
  Input input(arguments, settings.stream);
  const Plan plan = input.MakeCheckedPlan();
  const std::optional<Pose> pose = Placement(plan).pose();
  Pipeline pipeline(plan, Pace::kExact, summary ? Keep::kSummary : Keep::kNothing);

  std::string line;
  LiveText screen;
  const auto print = [&](const Record& record) {
    const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
    line.clear();
    AppendRecordLine(record, {settings.stream.name, now.count(), steering, pose}, line);
    table ? screen.Show(RecordTable(Reply(line))) : PrintResults(line);
  };

  // A live input has no end but Ctrl-C, and its summary is still wanted.
  if (summary && input.info().piped) CatchInterrupt();
  input.ReadRecords(summary || !ResultsGoToTerminal(), pipeline, [&](const Record& record) {
    if (!summary) print(record);
  });
  if (summary) print(pipeline.Summary());
  return 0;
}

}  // namespace

Command AnalyzeCommand() {
  return {
      "analyze", "Find the directions in a recording: one JSON record a line",
      WithSettings(WithInput({{"summary", "", "Print one record for the whole input"},
                              {"stream", "NAME", "The name that the records carry"},
                              {"table", "", "A table instead of JSON; on a terminal it is redrawn in place"},
                              {"steering", "", "Add each source's measured steering vectors"}}),
                   {SettingGroup::kAnalysis}),
      Analyze};
}

}  // namespace pelorus::cli
