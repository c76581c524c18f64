#include "server/cli/analyze_survey.h"

#include <cstdlib>
#include <deque>

#include "server/cli/console.h"

namespace pelorus::cli {
namespace {

std::string TemporaryFolder() {
  const char* folder = std::getenv("TMPDIR");
  return folder && *folder ? folder : "/tmp";
}

}  // namespace

Survey::Survey(Input& input, const Plan& plan, const Arguments& arguments, const StreamDefaults& settings)
    : plan_(plan), spool_(input, arguments, settings, TemporaryFolder()), finder_(plan) {}

void Survey::Keep(std::span<const float> samples) {
  spool_.Keep(samples);
  length_ += static_cast<std::int64_t>(samples.size() / plan_.config.floats_per_frame());
}

std::vector<report::FoundSource> Survey::Finish(const Record& summary) {
  const Cast cast{finder_.WithHindsight(summary), summary.sensor_signs, summary.warnings, length_};
  std::vector<TurnFinder> turns(cast.members.size(), TurnFinder(plan_));
  std::deque<SpectrumMeter> spectra;
  for (const CastMember& member : cast.members) spectra.emplace_back(plan_, member);

  const double rate_hz = plan_.config.sample_rate_hz;
  ProgressBar bar(static_cast<double>(length_) / rate_hz, true, "Finding the turns");
  ExtractCast(plan_, cast, std::bind_front(&Spool::ReadAgain, &spool_),
              [&](std::uint64_t id, std::int64_t position, std::span<const float> samples) {
                turns[id - 1].Add(position, samples);
                spectra[id - 1].Add(position, samples);
                bar.Update(static_cast<double>(position) / rate_hz);
              });

  std::vector<report::FoundSource> sources;
  for (const CastMember& member : cast.members) {
    report::FoundSource& source = sources.emplace_back();
    source.member = member;
    source.turns = turns[member.id - 1].Turns(member, length_);
    for (const Turn& turn : source.turns) source.sounding_s += turn.end_s - turn.start_s;
    source.spectrum = spectra[member.id - 1].Finish(source.sounding_s);
  }
  return sources;
}

}  // namespace pelorus::cli
