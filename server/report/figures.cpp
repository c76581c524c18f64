#include "server/report/figures.h"

#include <algorithm>
#include <cmath>

#include "core/doa/report/source_report.h"
#include "proto/text.h"
#include "server/report/plot.h"
#include "server/report/units.h"

namespace pelorus::report {
namespace {

constexpr double kLongestJoinDeg = 20;  // A longer step is a jump, and no line is drawn through it.
constexpr double kSpectrumDepthDb = 60;

using Quantity = std::function<std::optional<double>(const Waypoint&)>;
using Tracks = std::vector<std::vector<Point>>;  // One for each source.

// From end to end. If no record had the source then, it is where it was listened for.
std::vector<Waypoint> PathIn(const Turn& turn, const CastMember& member) {
  std::vector<Waypoint> path(std::ranges::lower_bound(member.path, turn.start_s, {}, &Waypoint::time_s),
                             std::ranges::upper_bound(member.path, turn.end_s, {}, &Waypoint::time_s));
  if (path.empty()) path.push_back({turn.start_s, member.DirectionAt(turn.start_s)});
  path.insert(path.begin(), path.front())->time_s = turn.start_s;
  path.emplace_back(path.back()).time_s = turn.end_s;
  return path;
}

Tracks TracksOf(const Findings& findings, const Quantity& quantity) {
  Tracks tracks;
  for (const FoundSource& source : findings.sources) {
    std::vector<Point>& track = tracks.emplace_back();
    for (const Turn& turn : source.turns) {
      std::optional<Vec3> last;
      for (const Waypoint& point : PathIn(turn, source.member)) {
        const std::optional<double> value = quantity(point);
        const bool joined = last && AngleBetweenDeg(point.direction, *last) < kLongestJoinDeg;
        if (value) track.push_back({findings.start_s + point.time_s, *value, joined});
        last = value ? std::optional(point.direction) : std::nullopt;
      }
    }
  }
  return tracks;
}

std::vector<double> ValuesOf(const Tracks& tracks) {
  std::vector<double> values;
  for (const std::vector<Point>& track : tracks) {
    for (const Point& point : track) values.push_back(point.y);
  }
  return values;
}

std::string TrackPlot(const Findings& findings, const Tracks& tracks, Axis axis, std::string_view title,
                      int height_px) {
  Plot plot(TimeAxis(findings.start_s, findings.start_s + findings.duration_s), std::move(axis));
  for (std::size_t i = 0; i < tracks.size(); ++i) {
    plot.Trace(findings.sources[i].id(), tracks[i]);
    plot.Label(findings.sources[i].id(), tracks[i]);
  }
  return plot.Html(title, height_px);
}

// Its axis runs from 0 to the greatest value.
std::string MagnitudePlot(const Findings& findings, std::string_view title, const Quantity& quantity) {
  const Tracks tracks = TracksOf(findings, quantity);
  const std::vector<double> values = ValuesOf(tracks);
  if (values.empty()) return "";
  const double most = std::max(1e-6, std::ranges::max(values)), step = RoundStep(most / 4);
  const auto label = [&](double value) { return Rounded(value, step); };
  return TrackPlot(findings, tracks, SteppedAxis(0, step * (std::floor(most / step) + 1), step, label), title,
                   200);
}

// A source that sits where the axis is cut would be drawn at both edges.
double QuietestCutDeg(const std::vector<double>& azimuths_deg) {
  constexpr double kCutsDeg[] = {0, 180, 270, 90, 315, 45, 135, 225};
  return std::ranges::min(kCutsDeg, {}, [&](double cut_deg) {
    return std::ranges::count_if(
        azimuths_deg, [&](double deg) { return std::abs(std::remainder(deg - cut_deg, 360)) < 6; });
  });
}

double Decibels(double density) { return std::max(kSilenceDb, 10 * std::log10(density)); }

// A band of many octaves is shown with all that was sampled, by octaves. Another is shown with its margins.
bool IsWide(const Plan& plan) { return !plan.config.iq && plan.band.high_hz > 4 * plan.band.low_hz; }

Axis FrequencyAxis(const Plan& plan, const PowerSpectrum& spectrum) {
  // The last bin of real samples has no phase, and so no direction to be separated by.
  const double top_hz =
      spectrum.first_hz + spectrum.step_hz * static_cast<double>(spectrum.densities.size() - 2);
  if (IsWide(plan)) {
    Axis axis{std::log10(2 * spectrum.step_hz), std::log10(top_hz)};
    for (int half = static_cast<int>(std::floor(2 * axis.low)); half < 2 * axis.high + 1; ++half) {
      const double hz = std::pow(10, std::floor(half / 2.0)) * (half % 2 ? 3 : 1), place = std::log10(hz);
      if (place >= axis.low && place <= axis.high) axis.ticks.push_back({place, HertzText(hz, hz, hz / 10)});
    }
    return axis;
  }
  const double margin_hz = std::max((plan.band.high_hz - plan.band.low_hz) / 2, 8 * spectrum.step_hz);
  const double low_hz = std::max(spectrum.first_hz, plan.band.low_hz - margin_hz);
  const double high_hz = std::min(top_hz, plan.band.high_hz + margin_hz);
  const double step_hz = RoundStep((high_hz - low_hz) / 5), largest_hz = std::max(-low_hz, high_hz);
  return SteppedAxis(low_hz, high_hz, step_hz, [&](double hz) {
    const std::string text = HertzText(hz, largest_hz, step_hz);
    return hz + step_hz > high_hz ? text
                                  : text.substr(0, text.find(' '));  // Only the last has room for a unit.
  });
}

}  // namespace

Source SourceAt(const Plan& plan, const Vec3& direction) {
  Source source;
  SetDirection(plan, direction, source);
  return source;
}

std::string AzimuthText(double azimuth_deg) { return Format("%ld°", std::lround(azimuth_deg) % 360); }

std::string Compass(const Findings& findings) {
  constexpr double kRadius = 110;
  constexpr double kBadgeWidth = 18;
  constexpr std::size_t kMostTrailDots = 400;
  const bool has_elevation = SourceAt(findings.plan, {1, 0, 0}).elevation_deg.has_value();
  const auto polar = [](double azimuth_deg, double radius) {
    return radius * DirectionFromAngles(azimuth_deg, 0);
  };
  const auto place_of = [&](const Vec3& direction) {
    return polar(AzimuthDeg(direction),
                 kRadius * (has_elevation ? 1 - std::abs(ElevationDeg(direction)) / 90 : 1));
  };
  const auto xy = [](const Vec3& place) { return Format("%.0f %.0f", place.x, -place.y); };
  const auto at = [&](const Vec3& place, const std::string& svg) {
    return "<g transform=\"translate(" + xy(place) + ")\">" + svg + "</g>";
  };
  std::string svg = Format(R"(<circle class="well" r="%g"/>)", kRadius);
  for (int deg = 0; deg < 360; deg += 45) {
    svg += R"(<path class="grid" d="M0 0L)" + xy(polar(deg, kRadius)) + "\"/>" +
           at(polar(deg, kRadius + 26), "<text>" + AzimuthText(deg) + "</text>");
  }
  for (int deg = 30; has_elevation && deg < 90; deg += 30) {
    const double radius = kRadius * (1 - deg / 90.0);
    svg += Format(R"(<circle class="grid" r="%.0f"/>)", radius) +
           at(polar(247.5, radius), R"(<text class="ring">)" + AzimuthText(deg) + "</text>");
  }
  std::string badges;
  std::vector<Vec3> taken;
  for (const FoundSource& source : findings.sources) {
    const std::vector<Waypoint>& path = source.member.path;
    std::string trail;
    for (std::size_t i = 0; source.member.moves && i < path.size(); i += 1 + path.size() / kMostTrailDots)
      trail += "M" + xy(place_of(path[i].direction)) + "h.1";
    if (!trail.empty())
      svg += Format(R"(<path class="trace c%d" d="%s"/>)", ColourOf(source.id()), trail.c_str());
    // A number that would hide another gives way towards the centre.
    Vec3 place = place_of(source.member.DirectionAt(0));
    const auto is_hidden = [&](const Vec3& other) { return Norm(other - place) < kBadgeWidth; };
    while (Norm(place) > kBadgeWidth && std::ranges::any_of(taken, is_hidden)) place = 0.97 * place;
    badges += at(taken.emplace_back(place), SvgBadge(source.id()));
  }
  return R"(<figure class="compass"><svg role="img" aria-label="Directions" viewBox="-152 -146 304 292">)" +
         svg + badges + "</svg><figcaption>From above, with +x to the right." +
         (has_elevation ? " The rings are elevations, up or down." : "") + "</figcaption></figure>\n";
}

std::string Lanes(const Findings& findings, double from_s, double to_s) {
  const int count = static_cast<int>(findings.sources.size());
  Axis lanes{0.5 - count, 0.5};
  for (const FoundSource& source : findings.sources) {
    const CastMember& member = source.member;
    lanes.ticks.push_back(
        {1.0 - source.id(), member.moves ? "moves" : AzimuthText(AzimuthDeg(member.direction))});
  }
  Plot plot(TimeAxis(findings.start_s + from_s, findings.start_s + to_s), lanes);
  for (const FoundSource& source : findings.sources) {
    std::vector<Point> ends;
    for (const Turn& turn : source.turns)
      ends.insert(ends.end(), {{findings.start_s + turn.start_s}, {findings.start_s + turn.end_s}});
    plot.Bars(source.id(), 1 - source.id(), ends);
  }
  return plot.Html("Each source's turns", count * (count > 8 ? 22 : 28));
}

std::string AzimuthPlot(const Findings& findings) {
  Tracks tracks = TracksOf(findings, [](const Waypoint& point) { return AzimuthDeg(point.direction); });
  const double cut_deg = QuietestCutDeg(ValuesOf(tracks));
  for (std::vector<Point>& track : tracks) {
    for (std::size_t i = 0; i < track.size(); ++i) {
      if (track[i].y < cut_deg) track[i].y += 360;
      if (i > 0 && std::abs(track[i].y - track[i - 1].y) > 90) track[i].joined = false;
    }
  }
  const auto label = [&](double deg) { return cut_deg == 0 && deg == 360 ? "360°" : AzimuthText(deg); };
  return TrackPlot(findings, tracks, SteppedAxis(cut_deg, cut_deg + 360, 45, label), "Azimuth over time",
                   320);
}

std::string ElevationPlot(const Findings& findings) {
  const Tracks tracks = TracksOf(findings, [&](const Waypoint& point) {
    return SourceAt(findings.plan, point.direction).elevation_deg;
  });
  const std::vector<double> values = ValuesOf(tracks);
  if (values.empty()) return "";
  const auto label = [](double deg) { return Rounded(deg, 1) + "°"; };
  const auto [least, most] = std::ranges::minmax(values);
  // The margins keep a source on the horizon clear of the times.
  const Axis axis = SteppedAxis(least < 0 ? -98 : -8, least < 0 && most <= 0 ? 8 : 98, 30, label);
  return TrackPlot(findings, tracks, axis, "Elevation over time", 200);
}

std::string SlownessPlot(const Findings& findings) {
  return MagnitudePlot(findings, "Slowness over time", [&](const Waypoint& point) {
    return SourceAt(findings.plan, point.direction).slowness_s_per_km;
  });
}

std::string RangePlot(const Findings& findings) {
  return MagnitudePlot(findings, "Range over time", [](const Waypoint& point) {
    return point.has_range ? std::optional(1 / point.inverse_range_per_m) : std::nullopt;
  });
}

std::string SpectrumPlot(const Findings& findings, const FoundSource& source) {
  double top_db = kSilenceDb;
  for (const FoundSource& any : findings.sources) {
    for (const double density : any.spectrum.densities) top_db = std::max(top_db, Decibels(density));
  }
  top_db = 10 * std::ceil(top_db / 10);
  const Plan& plan = findings.plan;
  const PowerSpectrum& spectrum = source.spectrum;
  const Axis axis = FrequencyAxis(plan, spectrum);
  const auto place = [&](double hz) { return IsWide(plan) ? std::log10(hz) : hz; };
  // Bins that are too close to draw apart are shown by their greatest, so that no tone is lost.
  std::vector<Point> points;
  for (std::size_t bin = 0; bin < spectrum.densities.size(); ++bin) {
    const double x = place(spectrum.first_hz + spectrum.step_hz * static_cast<double>(bin));
    if (x < axis.low || x > axis.high) continue;
    if (points.empty() || x > points.back().x + (axis.high - axis.low) / 500)
      points.push_back({x, kSilenceDb, true});
    points.back().y = std::max(points.back().y, Decibels(spectrum.densities[bin]));
  }
  Plot plot(axis,
            SteppedAxis(top_db - kSpectrumDepthDb, top_db, 20, [](double db) { return Rounded(db, 1); }));
  plot.DimOutside(place(plan.band.low_hz), place(plan.band.high_hz));
  plot.Trace(source.id(), points);
  return plot.Html(Format("The spectrum of source %d", source.id()), 130);
}

}  // namespace pelorus::report
