#include <filesystem>

#include "core/doa/input_error.h"
#include "proto/service/record_json.h"
#include "server/cli/analyze_report_path.h"
#include "server/cli/analyze_survey.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/cli/record_table.h"
#include "server/files/small_file.h"
#include "server/pipeline/clock.h"
#include "server/report/csv.h"
#include "server/report/page.h"
#include "server/report/rttm.h"
#include "server/report/units.h"

namespace pelorus::cli {
namespace {

// What goes to standard output.
enum class Form { kJson, kTable, kCsv, kSegments, kNothing };

Form ChooseForm(const Arguments& arguments) {
  constexpr std::pair<const char*, const char*> kConflicts[] = {
      {"table", "steering"}, {"csv", "steering"}, {"segments", "steering"}, {"table", "csv"},
      {"table", "segments"}, {"csv", "segments"}, {"segments", "summary"},  {"table", "map"},
      {"csv", "map"},        {"segments", "map"}};
  for (const auto& [one, other] : kConflicts) {
    if (arguments.contains(one) && arguments.contains(other))
      throw InputError("bad_usage", Format("--%s cannot show --%s. Choose one.", one, other));
  }
  if (arguments.contains("table")) return Form::kTable;
  if (arguments.contains("csv")) return Form::kCsv;
  if (arguments.contains("segments")) return Form::kSegments;
  const bool asked =
      arguments.contains("summary") || arguments.contains("steering") || arguments.contains("map");
  return arguments.contains("report") && ResultsGoToTerminal() && !asked ? Form::kNothing : Form::kJson;
}

// In `analyze talk.wav --csv out.csv`, the last word is taken for a second input.
Input OpenInput(const Arguments& arguments, const StreamDefaults& settings, Form form) {
  try {
    return {arguments, settings};
  } catch (const InputError& error) {
    if (FilesOf(arguments).size() < 2 || (form != Form::kCsv && form != Form::kSegments)) throw;
    const char* example = form == Form::kCsv ? "--csv > out.csv" : "--segments > out.rttm";
    throw InputError(error.code(), Format("%s Every file that is named is an input. To write one, use `%s`.",
                                          error.what(), example));
  }
}

// An input that is too short for the plan is solved with another.
Plan PlanInForce(const Plan& plan, std::optional<std::int64_t> frames) {
  if (!frames || *frames >= plan.opening_samples) return plan;
  Plan short_plan = MakeShortPlan(plan, *frames).value_or(plan);
  short_plan.config = plan.config;  // What the user gave, to tell it from what was derived.
  return short_plan;
}

// The recording's id in RTTM, and the report's title: the stream's name if it has one, or else the file's.
std::pair<std::string, std::string> NamesOf(const std::vector<std::string>& files,
                                            const std::string& stream) {
  if (stream != StreamDefaults{}.name || files.empty() || files[0] == "-") return {stream, stream};
  const std::filesystem::path file = files[0];
  return {file.stem(),
          file.filename().string() + (files.size() > 1 ? Format(" and %zu more", files.size() - 1) : "")};
}

class RecordPrinter {
 public:
  RecordPrinter(Form form, RecordContext context, double start_s)
      : form_(form), context_(context), start_s_(start_s) {}

  void Print(const Record& record) {
    if (form_ == Form::kSegments || form_ == Form::kNothing) return;
    record_ = record;
    record_.t_start_s += start_s_;
    record_.t_end_s += start_s_;
    context_.unix_time_s = UnixSeconds();
    line_.clear();
    AppendRecordLine(record_, context_, line_);
    if (form_ == Form::kJson) return PrintResults(line_);
    const Reply reply(line_);
    if (form_ == Form::kTable) return screen_.Show(RecordTable(reply));
    if (!std::exchange(begun_, true)) PrintResults(report::CsvHeader(context_.stream));
    PrintResults(report::CsvRows(reply.document.Root()));
  }

 private:
  Form form_;
  RecordContext context_;
  double start_s_;
  bool begun_ = false;
  Record record_;
  std::string line_;
  LiveText screen_;
};

int Analyze(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  const Form form = ChooseForm(arguments);
  const bool summary = arguments.contains("summary"), map = arguments.contains("map");
  const std::optional<std::string> page = TextOption(arguments, "report");
  const std::string page_path = page ? CheckedReportPath(*page, FilesOf(arguments)) : "";
  Input input = OpenInput(arguments, settings.stream, form);
  const Plan plan = input.MakeCheckedPlan();
  std::optional<Survey> survey;
  if (page || form == Form::kSegments) survey.emplace(input, plan, arguments, settings.stream);
  const bool concludes = summary || survey;
  Pipeline pipeline(plan, Pace::kExact, concludes ? Keep::kSummary : Keep::kNothing);
  pipeline.SetMapWanted(map && !summary);
  // A live input has no end but Ctrl-C, and what comes at its end is still wanted.
  if (concludes && input.info().piped) CatchInterrupt();

  const Plan told = PlanInForce(plan, input.info().frames);
  Tell("Using the band " + report::BandText(told.band) + ", and a window of " +
       report::DurationText(told.window_s) + ".");

  RecordPrinter printer(
      form, {settings.stream.name, 0, arguments.contains("steering"), Placement(plan).pose(), map},
      input.start_s());
  report::WarningLog log;
  const auto on_record = [&](const Record& record) {
    if (record.summary == summary) printer.Print(record);
    if (survey && !record.summary) survey->Add(record);
    for (const Warning& warning : log.Add(record)) {
      if (form != Form::kJson && form != Form::kTable) Tell(warning.code + ": " + warning.message);
    }
  };
  const bool scrolls = ResultsGoToTerminal() && !summary && form != Form::kSegments && form != Form::kNothing;
  input.ReadRecords(!scrolls, pipeline, on_record, [&](std::span<const float> samples) {
    if (survey) survey->Keep(samples);
  });
  if (!concludes) return 0;
  pipeline.SetMapWanted(map && summary);
  const Record& whole = pipeline.Summary();
  on_record(whole);
  if (!survey) return 0;

  report::Findings findings{.plan = PlanInForce(plan, survey->length()),
                            .start_s = input.start_s(),
                            .duration_s = static_cast<double>(survey->length()) / plan.config.sample_rate_hz,
                            .warnings = log.entries(),
                            .notes = input.info().notes};
  findings.sources = survey->Finish(whole);
  if (findings.sources.empty()) Tell("No source was found.");
  const auto [id, title] = NamesOf(FilesOf(arguments), settings.stream.name);
  if (form == Form::kSegments) PrintResults(report::Rttm(findings, id));
  if (page) {
    ReplaceFile(page_path, report::Page(findings, title));
    Tell("Wrote " + ShowPath(*page) + ".");
  }
  return 0;
}

}  // namespace

Command AnalyzeCommand() {
  return {"analyze", "Find the directions in a recording: one JSON record a line",
          WithSettings(
              WithInput({{"summary", "", "Print one record for the whole input"},
                         {"stream", "NAME", "The name that the records carry"},
                         {"table", "", "A table instead of JSON; on a terminal it is redrawn in place"},
                         {"csv", "", "CSV instead of JSON: a row for each source and record"},
                         {"segments", "", "RTTM instead of JSON: a line for each turn of each source"},
                         {"report", "FILE", "Also write one HTML page: who sounded from where, and when"},
                         {"steering", "", "Add each source's measured steering vectors"},
                         {"map", "", "Add the evidence over all directions"}}),
              {SettingGroup::kAnalysis}),
          Analyze};
}

}  // namespace pelorus::cli
