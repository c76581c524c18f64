#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/cli/spool.h"
#include "server/files/source_folder.h"
#include "server/library/source_index.h"

namespace pelorus::cli {
namespace {

std::string Row(const CastMember& member, std::int64_t length, const SourceIndex& index,
                const SourceFolder& folder) {
  const Source source = index.AnglesOf(member.direction);
  double sounding_s = 0;
  for (const Turn& turn : index.TurnsOf(member, length)) sounding_s += turn.end_s - turn.start_s;
  return Printable((folder.path() / folder.FileName(member.id)).string()) +
         Format("  azimuth %5.1f", source.azimuth_deg) +
         (source.elevation_deg ? Format("  elevation %5.1f", *source.elevation_deg) : "") +
         Format("  sounds for %.4g s%s\n", sounding_s, member.moves ? ", and moves" : "");
}

void Conclude(const Cast& cast, const Tuning& tuning, const SourceIndex& index, SourceFolder& folder) {
  std::string rows;
  for (const CastMember& member : cast.members) {
    folder.Close(member.id, cast.length);
    rows += Row(member, cast.length, index, folder);
  }
  for (const Warning& warning : cast.warnings) Tell(warning.code + ": " + warning.message);
  folder.WriteIndex(index.Json(cast, std::bind_front(&SourceFolder::FileName, &folder)));
  if (cast.members.empty()) {
    Tell("No source was found, so no sound was written.");
  } else if (std::ssize(cast.members) < tuning.sources.value_or(0)) {
    Tell(Format("Only %zu of the %d sources were found.", cast.members.size(), *tuning.sources));
  }
  PrintResults(rows);
}

int Separate(const Arguments& arguments) {
  const Settings settings = ReadSettings(arguments);
  const bool live = arguments.contains("live");
  Input input(arguments, settings.stream);
  const Plan plan = input.MakeCheckedPlan();
  SourceFolder folder(arguments.at("out").back(), plan.config, input.info().format);
  std::optional<Spool> spool;
  if (!live) spool.emplace(input, arguments, settings.stream, folder.path());
  // A live input has no end but Ctrl-C, and its sound is still wanted.
  if (input.info().piped) CatchInterrupt();

  const double rate_hz = plan.config.sample_rate_hz;
  const double floats_per_s = rate_hz * static_cast<double>(plan.config.floats_per_frame());
  std::optional<double> length_s;
  if (input.info().frames) length_s = static_cast<double>(*input.info().frames) / rate_hz;
  bool first = true;
  const ReadSamples read = [&](const ConsumeSamples& consume) {
    ProgressBar bar(length_s, true, first && !live ? "Finding the sources" : "Separating");
    double done_s = 0;
    const ConsumeSamples follow = [&](std::span<const float> samples) {
      if (first && spool) spool->Keep(samples);
      bar.Update(done_s += static_cast<double>(samples.size()) / floats_per_s);
      return consume(samples);
    };
    first ? input.ReadSamples(false, follow) : spool->ReadAgain(follow);
    length_s = done_s;
    first = false;
  };

  SourceIndex index(plan);
  const WriteSound write = [&](std::uint64_t id, std::int64_t position, std::span<const float> samples) {
    folder.Write(id, position, samples);
    index.Hear(id, position, samples);
  };
  Conclude(SeparateInput(plan, live, read, write), plan.config.tuning, index, folder);
  return 0;
}

}  // namespace

Command SeparateCommand() {
  return {"separate", "Write each source of a recording to a file of its own",
          WithSettings(
              WithInput({{.name = "out",
                          .value_name = "FOLDER",
                          .help = "For source-ID.wav and sources.json. An earlier result there is replaced",
                          .required = true},
                         {"live", "", "Give what the service would have given, with no foresight"}}),
              {SettingGroup::kAnalysis}),
          Separate};
}

}  // namespace pelorus::cli
