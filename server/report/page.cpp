#include "server/report/page.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "proto/service/tuning_json.h"
#include "server/report/figures.h"
#include "server/report/plot.h"
#include "server/report/units.h"

namespace pelorus::report {
namespace {

constexpr std::string_view kStyle =
#include "page_css.inc"
    ;

constexpr std::size_t kMostIdsListed = 5;
constexpr std::size_t kMostSpansOfWarning = 6;
constexpr std::size_t kMostTurnsListed = 10000;  // Of all sources together.
constexpr std::size_t kTurnsInStrip = 60;
constexpr std::size_t kMostStrips = 12;

std::string Tag(const std::string& name, const std::string& html) {
  return "<" + name + ">" + html + "</" + name.substr(0, name.find(' ')) + ">";
}

// Empty if `html` is.
std::string Section(const std::string& heading, const std::string& html, const std::string& note = "") {
  if (html.empty()) return "";
  return Tag("section", Tag("h2", heading) + (note.empty() ? "" : Tag(R"(p class="note")", note)) + html) +
         "\n";
}

template <typename Items, typename Show>
std::string Listed(const Items& items, std::size_t most, const Show& show) {
  std::string text;
  for (std::size_t i = 0; i < std::min(most, items.size()); ++i)
    text += (i > 0 ? ", " : "") + show(*std::next(items.begin(), i));
  return text + (items.size() > most ? Format(" and %zu more", items.size() - most) : "");
}

std::string SpanText(const Findings& findings, const Turn& span) {
  const double step_s = std::pow(10, -DecimalsFor(findings.plan.window_s / 8));
  const auto moment = [&](double time_s) {
    return MomentText(findings.start_s + time_s, findings.start_s + findings.duration_s, step_s);
  };
  return Tag("time", moment(span.start_s) + "–" + moment(span.end_s));
}

std::string SpansText(const Findings& findings, const std::vector<Turn>& spans, std::size_t most) {
  return Listed(spans, most, [&](const Turn& span) { return SpanText(findings, span); });
}

std::string Warnings(const Findings& findings) {
  std::string items;
  for (const auto& [warning, spans] : findings.warnings) {
    const std::string when =
        spans.empty() ? "the whole input" : SpansText(findings, spans, kMostSpansOfWarning);
    items += Tag("li", Tag("code", warning.code) + " " + Tag(R"(span class="note")", when) +
                           Tag("p", Escaped(warning.message)));
  }
  for (const std::string& note : findings.notes) items += Tag("li", Escaped(note));
  return items.empty() ? "" : Tag(R"(ul class="warnings")", items);
}

// The median, if most records gave one.
std::string RangeText(const CastMember& member) {
  std::vector<double> ranges_m;
  for (const Waypoint& point : member.path) {
    if (point.has_range) ranges_m.push_back(1 / point.inverse_range_per_m);
  }
  if (2 * ranges_m.size() <= member.path.size()) return "";
  std::ranges::sort(ranges_m);
  const double range_m = ranges_m[ranges_m.size() / 2];
  return Format(range_m < 100 ? "%.3g m" : "%.0f m", range_m);
}

std::string LevelText(const PowerSpectrum& spectrum) {
  const double power =
      spectrum.step_hz * std::accumulate(spectrum.densities.begin(), spectrum.densities.end(), 0.0);
  return power > 0 ? Rounded(10 * std::log10(power), 1) + " dB" : "";
}

using Cells = std::vector<std::pair<std::string, std::string>>;  // Each with its heading.

Cells CellsOf(const Findings& findings, const FoundSource& found) {
  const CastMember& member = found.member;
  const Source source = SourceAt(findings.plan, member.direction);
  const std::optional<double>& slowness = source.slowness_s_per_km;
  return {{"Source", Badge(found.id())},
          {"Azimuth", member.moves ? "moves" : AzimuthText(source.azimuth_deg)},
          {"Elevation", source.elevation_deg && !member.moves ? Rounded(*source.elevation_deg, 1) + "°" : ""},
          {"Back azimuth", slowness && !member.moves ? AzimuthText(450 - source.azimuth_deg) : ""},
          {"Slowness", slowness ? Format("%.3g s/km", *slowness) : ""},
          {"Range", RangeText(member)},
          {"Sounds for", DurationText(found.sounding_s)},
          {"Share", Rounded(100 * found.sounding_s / findings.duration_s, 1) + "%"},
          {"Turns", std::to_string(found.turns.size())},
          {"Level", LevelText(found.spectrum)},
          {"Ids in records",
           Listed(member.record_ids, kMostIdsListed, [](auto id) { return std::to_string(id); })}};
}

// Without the columns that are empty throughout.
std::string SourceTable(const Findings& findings) {
  std::vector<Cells> rows;
  for (const FoundSource& source : findings.sources) rows.push_back(CellsOf(findings, source));
  std::string head;
  std::vector<std::string> lines(rows.size());
  for (std::size_t column = 0; column < rows[0].size(); ++column) {
    if (std::ranges::all_of(rows, [&](const Cells& row) { return row[column].second.empty(); })) continue;
    head += Tag("th", rows[0][column].first);
    for (std::size_t row = 0; row < rows.size(); ++row) lines[row] += Tag("td", rows[row][column].second);
  }
  std::string body;
  for (const std::string& line : lines) body += Tag("tr", line) + "\n";
  return Tag(R"(div class="wide" tabindex="0")",
             Tag(R"(table id="sources")", Tag("thead", Tag("tr", head)) + Tag("tbody", body)));
}

std::string AmbiguityNote(const Plan& plan) {
  if (plan.ambiguity == Ambiguity::kCone)
    return "A line array knows only the angle to its axis. Each source is shown in one half-plane.";
  if (plan.ambiguity == Ambiguity::kMirror && !plan.config.array.speed_unknown)
    return "A flat array cannot tell its two sides apart. Each source is shown on one of them.";
  return "";
}

// The whole, and folded away: the same in strips if it is crowded, and each turn's times.
std::string Turns(const Findings& findings) {
  std::size_t turns = 0;
  std::string items;
  for (const FoundSource& source : findings.sources) {
    turns += source.turns.size();
    items += Tag("li", Badge(source.id()) + " " +
                           SpansText(findings, source.turns, kMostTurnsListed / findings.sources.size())) +
             "\n";
  }
  const std::size_t count = std::min(kMostStrips, 1 + turns / kTurnsInStrip);
  const double strip_s = findings.duration_s / static_cast<double>(count);
  std::string html = Lanes(findings, 0, findings.duration_s), strips;
  for (std::size_t i = 0; count > 1 && i < count; ++i)
    strips += Lanes(findings, strip_s * static_cast<double>(i), strip_s * static_cast<double>(i + 1));
  if (count > 1)
    html += Tag("details", Tag("summary", "Closer, in strips of " + DurationText(strip_s)) + strips);
  return html + Tag("details", Tag("summary", "The times of the turns") + Tag(R"(ul class="turns")", items));
}

std::string Spectra(const Findings& findings) {
  std::string figures;
  for (const FoundSource& source : findings.sources) {
    if (source.spectrum.densities.empty()) continue;
    figures +=
        Tag("figure", Tag("figcaption", Badge(source.id()) + " " + LevelText(source.spectrum) + " in all") +
                          SpectrumPlot(findings, source));
  }
  return figures.empty() ? "" : Tag(R"(div class="spectra")", figures);
}

std::string Settings(const Plan& plan) {
  const StreamConfig& config = plan.config;
  const Tuning& given = config.tuning;
  std::string html;
  const auto row = [&](const std::string& name, const std::string& value, bool derived = false) {
    html += Tag("div",
                Tag("dt", name) + Tag("dd", Escaped(value) + (derived ? " " + Tag("small", "derived") : "")));
  };
  const auto hertz = [](double hz) { return HertzText(hz, hz, hz * 1e-9); };
  const double aperture_m = plan.response->geometry().aperture_m();
  row("array",
      (config.array.name.empty() ? "" : config.array.name + ": ") + Format("%d sensors", plan.num_sensors()) +
          (config.array.ambisonics ? ", Ambisonics"
                                   : Format(aperture_m < 100 ? " over %.3g m" : " over %.0f m", aperture_m)));
  row("sample_rate", hertz(config.sample_rate_hz) + (config.iq ? ", I/Q" : ""));
  if (config.center_frequency_hz > 0) row("center_frequency", hertz(config.center_frequency_hz));
  row("speed",
      (config.array.speed_unknown ? "estimated, from " : "") + FormatNumber(plan.speed_mps) + " m/s");
  row("band", BandText(plan.band), !given.band);
  row("window", DurationText(plan.window_s), !given.window_s);
  row("interval", DurationText(plan.interval_s), !given.interval_s);
  row("hold", DurationText(plan.hold_s), !given.hold_s);
  row("fft_size", std::to_string(plan.fft_size), plan.fft_size != given.fft_size);
  row("hop", std::to_string(plan.hop), plan.hop != given.hop);
  row("frame_snapshots", std::to_string(plan.frame_snapshots), plan.frame_snapshots != given.frame_snapshots);
  row("rank", std::to_string(plan.rank), !given.rank);
  row("sources", given.sources ? std::to_string(*given.sources) : "estimated");
  if (given.calibration) row("calibration", "applied");
  if (const std::optional<BackgroundSource>& background = given.background)
    row("background",
        background->recording ? "from a recording" : "the first " + DurationText(background->learn_s));
  Tuning rest;
  std::tie(rest.min_confidence, rest.refiner, rest.engine, rest.masks, rest.mounting, rest.side,
           rest.position) = std::tie(given.min_confidence, given.refiner, given.engine, given.masks,
                                     given.mounting, given.side, given.position);
  if (const std::string members = TuningMembers(rest); !members.empty()) row("others", members.substr(1));
  return Tag(R"(dl id="settings")", html);
}

std::string Sources(const Findings& findings) {
  if (findings.sources.empty()) {
    return Section("Sources", Tag("p", "No source was found from " + BandText(findings.plan.band) + "."));
  }
  return Section("Sources", Tag(R"(div class="beside")", SourceTable(findings) + Compass(findings)),
                 AmbiguityNote(findings.plan)) +
         Section("Who sounded when", Turns(findings)) +
         Section("Azimuth", AzimuthPlot(findings), "Counter-clockwise from +x.") +
         Section("Elevation", ElevationPlot(findings), "Up from the xy plane.") +
         Section("Slowness", SlownessPlot(findings), "In seconds per kilometre, across the array.") +
         Section("Range", RangePlot(findings), "In metres, where the wavefront's curve tells it.") +
         Section("Spectra", Spectra(findings),
                 "Of each source's separated sound while it sounds, in dB of full scale per hertz. "
                 "What is shaded was not used for directions.");
}

}  // namespace

std::string Page(const Findings& findings, std::string_view title) {
  const std::size_t count = findings.sources.size(),
                    warnings = findings.warnings.size() + findings.notes.size();
  const auto counted = [](std::size_t number, const std::string& noun) {
    return (number == 0 ? "no" : std::to_string(number)) + " " + noun + (number == 1 ? "" : "s");
  };
  const std::string part =
      findings.start_s > 0 ? " (" + SpanText(findings, {0, findings.duration_s}) + ")" : "";
  const std::string lead = DurationText(findings.duration_s) + part + ", with " + counted(count, "source") +
                           " and " + counted(warnings, "warning") + ".";
  const std::string head = R"(<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
)" + Tag("title", Escaped(title) + " · Pelorus") +
                           Tag("style", std::string(kStyle));
  const std::string body =
      Tag("header", Tag(R"(p class="note")", "Pelorus report") + Tag("h1", Escaped(title)) + Tag("p", lead)) +
      Section("Warnings", Warnings(findings)) + Sources(findings) +
      Section("Settings", Settings(findings.plan));
  return "<!doctype html>\n" + Tag(R"(html lang="en")", Tag("head", head) + Tag("body", body)) + "\n";
}

}  // namespace pelorus::report
