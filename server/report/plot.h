// Plots in SVG that fit any width with no script: the marks stretch, and the lettering does not.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pelorus::report {

// Text for HTML, in an element or in an attribute's double quotes.
std::string Escaped(std::string_view text);

// A source's number in its colour, for HTML; and the same for SVG, round the origin.
std::string Badge(int id);
std::string SvgBadge(int id);
int ColourOf(int id);  // Its class is "c" and this.

struct Tick {
  double value = 0;
  std::string label;
};

struct Axis {
  double low = 0;
  double high = 1;
  std::vector<Tick> ticks = {};

  [[nodiscard]] double Share(double value) const { return (value - low) / (high - low); }
};

// The least of 1, 2 or 5 times a power of ten that is at least `least`.
double RoundStep(double least);

// With a tick at each multiple of `step`.
Axis SteppedAxis(double low, double high, double step, const std::function<std::string(double)>& label);

// With a tick for each round time.
Axis TimeAxis(double from_s, double to_s);

struct Point {
  double x = 0;
  double y = 0;
  bool joined = false;  // By a line, to the one before.
};

class Plot {
 public:
  Plot(Axis x, Axis y) : x_(std::move(x)), y_(std::move(y)) {}

  // One source's points, by rising x. However many they are, at most one is drawn in each column of the plot.
  void Trace(int id, std::span<const Point> points);

  // Puts the source's number on their trace, clear of the other numbers if it can.
  void Label(int id, std::span<const Point> points);

  // A source's spans of x as bars, in the lane round `y`, which is one unit high. The points are their ends.
  void Bars(int id, double y, std::span<const Point> ends);

  // Marks the plot outside these values of x.
  void DimOutside(double from, double to);

  // `title` is for those who cannot see it.
  [[nodiscard]] std::string Html(std::string_view title, int height_px) const;

 private:
  [[nodiscard]] int Column(double x) const;
  [[nodiscard]] int Row(double y) const;

  Axis x_, y_;
  std::string marks_, labels_;
  std::vector<Point> labelled_;  // As shares of the axes.
};

}  // namespace pelorus::report
