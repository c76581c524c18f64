#include "server/report/plot.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "proto/text.h"
#include "server/report/units.h"

namespace pelorus::report {
namespace {

constexpr int kColumns = 1500;
constexpr int kRows = 600;
constexpr int kColours = 7;
constexpr int kMostTimeSteps = 8;
constexpr std::size_t kMostTicksOnPhone = 5;
// The room that a number takes, as shares of a plot on a phone.
constexpr double kLabelWidth = 0.085;
constexpr double kLabelHeight = 0.11;

}  // namespace

std::string Escaped(std::string_view text) {
  std::string html;
  for (const char c : PlainText(text))
    html += c == '&'   ? "&amp;"
            : c == '<' ? "&lt;"
            : c == '>' ? "&gt;"
            : c == '"' ? "&quot;"
                       : std::string(1, c);
  return html;
}

int ColourOf(int id) { return 1 + (id - 1) % kColours; }

std::string Badge(int id) { return Format(R"(<span class="badge c%d">%d</span>)", ColourOf(id), id); }

std::string SvgBadge(int id) {
  return Format(R"(<g class="badge c%d"><circle r="10"/><text>%d</text></g>)", ColourOf(id), id);
}

double RoundStep(double least) {
  const double decade = std::pow(10, std::floor(std::log10(least))), times = least / decade - 1e-9;
  return decade * (times <= 1 ? 1 : times <= 2 ? 2 : times <= 5 ? 5 : 10);
}

Axis SteppedAxis(double low, double high, double step, const std::function<std::string(double)>& label) {
  Axis axis{low, high};
  for (long long i = std::llround(std::ceil(low / step - 1e-6)); static_cast<double>(i) <= high / step + 1e-6;
       ++i)
    axis.ticks.push_back({static_cast<double>(i) * step, label(static_cast<double>(i) * step)});
  return axis;
}

Axis TimeAxis(double from_s, double to_s) {
  constexpr double kClockStepsS[] = {10,  15,   30,   60,   120,   300,   600,
                                     900, 1800, 3600, 7200, 10800, 21600, 43200};
  const double least_s = (to_s - from_s) / kMostTimeSteps;
  const double* clock_step_s = std::ranges::lower_bound(kClockStepsS, least_s);
  const double step_s = least_s <= 5                            ? RoundStep(least_s)
                        : clock_step_s < std::end(kClockStepsS) ? *clock_step_s
                                                                : 86400 * std::ceil(least_s / 86400);
  return SteppedAxis(from_s, to_s, step_s, [&](double time_s) { return MomentText(time_s, to_s, step_s); });
}

int Plot::Column(double x) const {
  return static_cast<int>(std::lround(kColumns * std::clamp(x_.Share(x), 0.0, 1.0)));
}

int Plot::Row(double y) const {
  return static_cast<int>(std::lround(kRows * std::clamp(1 - y_.Share(y), 0.0, 1.0)));
}

void Plot::Trace(int id, std::span<const Point> points) {
  std::string path;
  int column = -1, row = 0;
  bool joined = true;
  for (const Point& point : points) {
    joined = joined && point.joined;
    const int last_column = std::exchange(column, Column(point.x));
    if (column == last_column) continue;
    const int last_row = std::exchange(row, Row(point.y));
    path += joined && last_column >= 0 ? Format("l%d %d", column - last_column, row - last_row)
                                       : Format("M%d %dh.1", column, row);
    joined = true;
  }
  marks_ += Format(R"(<path class="trace c%d" d="%s"><title>Source %d</title></path>)", ColourOf(id),
                   path.c_str(), id);
}

void Plot::Label(int id, std::span<const Point> points) {
  Point best;
  double best_room = -1;
  const auto consider = [&](double x, double y) {
    const Point place{x_.Share(x), std::clamp(y_.Share(y), 0.0, 1.0)};
    double room = std::min({1.0, 2 * place.x / kLabelWidth, 2 * (1 - place.x) / kLabelWidth});
    for (const Point& other : labelled_)
      room =
          std::min(room, std::hypot((place.x - other.x) / kLabelWidth, (place.y - other.y) / kLabelHeight));
    if (room <= best_room) return;
    best = place;
    best_room = room;
  };
  for (std::size_t i = 0; i < points.size() && best_room < 1; ++i) {
    const Point &to = points[i], &from = points[to.joined && i > 0 ? i - 1 : i];
    for (const double share : {0.25, 0.5, 0.75, 1.0})
      consider(std::lerp(from.x, to.x, share), std::lerp(from.y, to.y, share));
  }
  if (best_room < 0) return;
  labelled_.push_back(best);
  labels_ += Format(R"(<svg x="%.2f%%" y="%.2f%%">%s</svg>)", 100 * best.x, 100 * (1 - best.y),
                    SvgBadge(id).c_str());
}

void Plot::Bars(int id, double y, std::span<const Point> ends) {
  constexpr double kHalfHeight = 0.3;
  const int top = Row(y + kHalfHeight), height = Row(y - kHalfHeight) - top;
  std::string path;
  for (std::size_t i = 0; i + 1 < ends.size(); i += 2) {
    if (ends[i + 1].x <= x_.low || ends[i].x >= x_.high) continue;
    const int left = Column(ends[i].x);
    while (i + 3 < ends.size() && ends[i + 2].x < x_.high && Column(ends[i + 2].x) <= Column(ends[i + 1].x))
      i += 2;
    path += Format("M%d %dv%dh%dV%dz", left, top, height, std::max(1, Column(ends[i + 1].x) - left), top);
  }
  marks_ += Format(R"(<path class="bars c%d" d="%s"><title>Source %d</title></path>)", ColourOf(id),
                   path.c_str(), id);
  labels_ += Format(R"(<svg x="-60" y="%.2f%%">%s</svg>)", 100 * (1 - y_.Share(y)), SvgBadge(id).c_str());
}

void Plot::DimOutside(double from, double to) {
  marks_ += Format(R"(<path class="outside" d="M0 0H%dV%dH0zM%d 0H%dV%dH%dz"/>)", Column(from), kRows,
                   kColumns, Column(to), kRows, kColumns);
}

std::string Plot::Html(std::string_view title, int height_px) const {
  std::string html = Format(R"(<div class="plot"><svg role="img" aria-label="%s" height="%d">)",
                            Escaped(title).c_str(), height_px);
  html += R"(<rect class="well" width="100%" height="100%"/>)";
  for (std::size_t i = 0; i < x_.ticks.size(); ++i) {
    const bool minor = x_.ticks.size() > kMostTicksOnPhone && i % 2 == 1;
    html += Format(R"(<svg x="%.2f%%"><line y2="100%%"/><text class="x%s" y="100%%" dy="14">%s</text></svg>)",
                   100 * x_.Share(x_.ticks[i].value), minor ? " minor" : "", x_.ticks[i].label.c_str());
  }
  for (const Tick& tick : y_.ticks) {
    html += Format(R"(<svg y="%.2f%%"><line x2="100%%"/><text class="y" x="-7">%s</text></svg>)",
                   100 * (1 - y_.Share(tick.value)), tick.label.c_str());
  }
  return html + Format(R"(<svg viewBox="0 0 %d %d" preserveAspectRatio="none">)", kColumns, kRows) + marks_ +
         "</svg>" + labels_ + "</svg></div>\n";
}

}  // namespace pelorus::report
