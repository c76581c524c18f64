#include "server/report/units.h"

#include <algorithm>
#include <cmath>

#include "proto/text.h"

namespace pelorus::report {

int DecimalsFor(double step) {
  return std::clamp(static_cast<int>(std::ceil(-std::log10(step) - 1e-6)), 0, 12);
}

std::string Rounded(double value, double step) {
  return Format("%.*f", DecimalsFor(step), std::round(value / step) * step + 0.0);
}

std::string HertzText(double hz, double largest_hz, double step_hz) {
  const int power = std::clamp(static_cast<int>(std::log10(std::max(1.0, largest_hz)) / 3), 0, 3);
  const double unit_hz = std::pow(1000, power), per_unit = std::pow(10, DecimalsFor(step_hz / unit_hz));
  constexpr const char* kUnits[] = {" Hz", " kHz", " MHz", " GHz"};
  return FormatNumber(std::round(hz / unit_hz * per_unit) / per_unit + 0.0) + kUnits[power];
}

std::string BandText(const Band& band) {
  const auto edge = [&](double hz) {
    const double size_hz = std::abs(hz), width_hz = band.high_hz - band.low_hz;
    return HertzText(hz, size_hz, (hz == 0 ? width_hz : std::min(size_hz, width_hz)) / 100);
  };
  return edge(band.low_hz) + " to " + edge(band.high_hz);
}

std::string DurationText(double seconds) {
  if (seconds > 0 && seconds < 0.09995) return Format("%.3g ms", 1000 * seconds);
  if (seconds < 99.95) return Format("%.3g s", seconds);
  const bool hours = seconds >= 3599.5;
  const long long small = std::llround(hours ? seconds / 60 : seconds);
  return Format("%lld %s", small / 60, hours ? "h" : "min") +
         (small % 60 ? Format(" %lld %s", small % 60, hours ? "min" : "s") : "");
}

std::string MomentText(double time_s, double latest_s, double step_s) {
  if (latest_s < 1) return Rounded(1000 * time_s, 1000 * step_s) + " ms";
  if (latest_s < 60) return Rounded(time_s, step_s) + " s";
  const int decimals = DecimalsFor(step_s);
  const long long per_s = std::llround(std::pow(10, decimals));
  const long long ticks = std::llround(time_s * static_cast<double>(per_s)), whole_s = ticks / per_s;
  return (whole_s < 3600 ? Format("%lld", whole_s / 60)
                         : Format("%lld:%02lld", whole_s / 3600, whole_s / 60 % 60)) +
         Format(":%02lld", whole_s % 60) + (decimals > 0 ? Format(".%0*lld", decimals, ticks % per_s) : "");
}

std::string PlainText(std::string_view text) {
  // JSON escapes just what is to go, and quotes and backslashes.
  std::string json, plain;
  AppendJsonString(text, json);
  for (std::size_t i = 1; i + 1 < json.size(); ++i) {
    const bool kept = json[i] != '\\' || json[++i] == '\\' || json[i] == '"';
    plain += kept ? json[i] : '_';
    if (!kept && json[i] == 'u') i += 4;
  }
  return plain;
}

}  // namespace pelorus::report
