#include <algorithm>
#include <array>
#include <cmath>

#include "core/doa/array/measured.h"
#include "proto/arrays/array_json.h"
#include "proto/arrays/presets.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/files/array_file.h"

namespace pelorus::cli {
namespace {

using Point = std::array<double, 3>;

int ChannelOf(const Array& array, std::size_t sensor) {
  return array.channels.empty() ? static_cast<int>(sensor) : array.channels[sensor];
}

double ApertureM(const Array& array) {
  double aperture_m = 0;
  for (const Vec3& a : array.sensors) {
    for (const Vec3& b : array.sensors) aperture_m = std::max(aperture_m, Norm(a - b));
  }
  return aperture_m;
}

std::string LengthText(double metres) {
  return metres < 1 ? Format("%.3g mm", 1000 * metres) : Format("%.4g m", metres);
}

// Characters are about twice as tall as they are wide.
class Canvas {
 public:
  static constexpr int kHalfWidth = 20, kHalfHeight = 10;

  explicit Canvas(int half_height)
      : top_(half_height + 1), rows_(2 * top_ + 1, std::string(2 * kLeft + 1, ' ')) {
    for (std::string& row : rows_) row[kLeft] = '|';
    rows_[top_].assign(2 * kLeft + 1, '-');
    rows_[top_][kLeft] = '+';
  }

  // `across` and `up` run from -1 to 1. A label whose place is taken goes just right of what is there.
  void Label(double across, double up, const std::string& label) {
    std::string& row = rows_[top_ - std::lround(up * kHalfHeight)];
    std::size_t at = kLeft + std::lround(across * kHalfWidth) - label.size() / 2;
    while (at < row.size() && row.substr(at, label.size()).find_first_of("[]0123456789") != std::string::npos)
      ++at;
    row.resize(std::max(row.size(), at + label.size()), ' ');
    row.replace(at, label.size(), label);
  }

  [[nodiscard]] std::string Text(std::string_view across_name, std::string_view up_name) const {
    std::string text = std::string(kLeft + 2, ' ').append("^ ").append(up_name).append("\n");
    for (int i = 0; i < std::ssize(rows_); ++i) {
      text.append("  ").append(rows_[i], 0, rows_[i].find_last_not_of(' ') + 1);
      text.append(i == top_ ? "> " : "").append(i == top_ ? across_name : "").append("\n");
    }
    return text;
  }

 private:
  static constexpr int kLeft = kHalfWidth + 4;

  int top_;
  std::vector<std::string> rows_;
};

// Seen from above, unless the array stands upright.
std::string Drawing(const Array& array) {
  std::vector<Point> points;
  Point centre{}, reach{};
  for (const Vec3& sensor : array.sensors) points.push_back({sensor.x, sensor.y, sensor.z});
  for (int axis = 0; axis < 3; ++axis) {
    for (const Point& point : points) centre[axis] += point[axis] / static_cast<double>(points.size());
    for (const Point& point : points)
      reach[axis] = std::max(reach[axis], std::abs(point[axis] - centre[axis]));
  }
  const bool upright = reach[2] > 2 * std::min(reach[0], reach[1]);
  const int across = upright && reach[1] > reach[0] ? 1 : 0, up = upright ? 2 : 1;
  const double scale = std::max({reach[across], reach[up], 1e-12});
  if (!std::isfinite(scale)) return "";
  Canvas canvas(static_cast<int>(std::lround(reach[up] / scale * Canvas::kHalfHeight)));
  constexpr std::size_t kMostNumbered = 64;
  const bool numbered = points.size() <= kMostNumbered;
  for (std::size_t i = 0; i < points.size(); ++i) {
    canvas.Label((points[i][across] - centre[across]) / scale, (points[i][up] - centre[up]) / scale,
                 numbered ? Format("[%d]", ChannelOf(array, i)) : "o");
  }
  constexpr std::string_view kAxes[] = {"+x, azimuth 0", "+y, azimuth 90", "+z, elevation 90"};
  return Format("Seen from %s.%s\n\n",
                !upright ? "above (+z)"
                : across ? "+x"
                         : "-y",
                numbered ? " Numbers are the stream's channels, from 0." : "") +
         canvas.Text(kAxes[across], kAxes[up]);
}

std::string DescribeAmbisonics(const Array& array, const Ambisonics& format) {
  constexpr std::string_view kLetters = "WYZXVTRSUQOMKLNP";  // Furse and Malham's, in ACN order.
  std::string text =
      Format("Ambisonics of order %d, %s. X points to azimuth 0, Y to azimuth 90, and Z up.\n\n",
             format.order, format.fuma ? "in B-format with W 3 dB down" : "in ACN order with SN3D weights");
  text += "  channel  harmonic\n";
  for (std::size_t i = 0; i < array.sensors.size(); ++i)
    text += Format("%9d %9c\n", ChannelOf(array, i), (format.fuma ? "WXYZ" : kLetters)[i]);
  return text;
}

std::string Describe(const Array& array) {
  if (array.ambisonics) return DescribeAmbisonics(array, *array.ambisonics);
  const Preset* preset = FindPreset(array.name);
  std::string text = preset ? preset->description + "\n" : "";
  text += Format("%zu sensors, %s across", array.sensors.size(), LengthText(ApertureM(array)).c_str());
  if (array.sphere_radius_m) text += ", on a hard sphere of radius " + LengthText(*array.sphere_radius_m);
  if (array.speed_unknown) text += ", for waves of unknown speed";
  if (array.speed_mps)
    text += Format(array.speed_unknown ? " from %.9g m/s up" : ", for waves at %.9g m/s", *array.speed_mps);
  if (array.responses) {
    text += ".\nMeasured in " + DescribeResponses(*array.responses) + ". The positions are " +
            (array.sensors == PlacesOf(*array.responses, kSpeedOfSoundMps) ? "fitted to the delays"
                                                                           : "only for drawing");
  }
  text += ".\n" + Drawing(array) + "\n  channel       x (m)       y (m)       z (m)\n";
  for (std::size_t i = 0; i < array.sensors.size(); ++i) {
    const Vec3& p = array.sensors[i];
    text += Format("%9d %11.6g %11.6g %11.6g\n", ChannelOf(array, i), p.x + 0.0, p.y + 0.0, p.z + 0.0);
  }
  if (!preset) return text;
  // The spheres record through their makers' own drivers.
  if (array.sphere_radius_m)
    return text + "\nWith a recording of the capsules:\npelorus analyze take.wav --array " + array.name +
           " --table\n";
  return text + "\nWith the card's number from `pelorus devices` in place of 1:\n" +
         "pelorus analyze --device 1 --array " + array.name + " --table\n";
}

std::string List() {
  std::string text = Format("%-18s %7s %8s %7s  %s\n", "preset", "sensors", "channels", "across", "board");
  for (const Preset& preset : Presets()) {
    text += Format("%-18s %7zu %8d %7s  %s\n", preset.array.name.c_str(), preset.array.sensors.size(),
                   preset.stream_channels, LengthText(ApertureM(preset.array)).c_str(),
                   preset.description.c_str());
  }
  return text +
         "\nBy size, in metres or with a unit, as in 40mm:\n"
         "ring:N:RADIUS      Sensor 0 on +x, numbered counter-clockwise, as in ring:5:0.25\n"
         "ring-cw:N:RADIUS   Numbered clockwise, as a KrakenSDR's antennas are\n"
         "line:N:SPACING     Along +x\n"
         "\nAmbisonics:\n"
         "ambix:ORDER        Of order 1 to 3, in ACN order with SN3D weights\n"
         "fuma:1             The older B-format\n"
         "\n`pelorus arrays NAME` draws a preset, an array file or a SOFA file.\n";
}

int Arrays(const Arguments& arguments) {
  const bool json = arguments.contains("json");
  if (const std::optional<std::string> name = TextOption(arguments, "array")) {
    const Array array = LoadArray(*name);
    for (const std::string& note : array.notes) Tell(note);
    PrintResults(json ? ArrayToJson(array) + "\n" : Describe(array));
  } else if (json) {
    for (const Preset& preset : Presets()) PrintResults(ArrayToJson(preset.array) + "\n");
  } else {
    PrintResults(List());
  }
  return 0;
}

}  // namespace

Command ArraysCommand() {
  return {"arrays",
          "List the presets, or draw an array",
          {{.name = "array",
            .value_name = "ARRAY",
            .help = "A preset's name or an array file",
            .positional = true},
           {"json", "", "Print the array as JSON, as a stream's header takes it"}},
          Arrays};
}

}  // namespace pelorus::cli
