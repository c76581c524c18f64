#include "proto/bridges/kraken_csv.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "proto/bridges/fixed_point.h"
#include "proto/text.h"

namespace pelorus {
namespace {

constexpr double kSpectrumFloor = 1e-3;  // Of the peak.
constexpr double kNarrowestLobeDeg = 2;  // A narrower one would fall between the spectrum's entries.
constexpr double kPowerFloorDb = -100;

using Spectrum = std::array<double, 360>;

Spectrum Lobe(const Source& source) {
  const double width_deg = std::max(source.std_deg, kNarrowestLobeDeg);
  Spectrum spectrum;
  for (std::size_t degree = 0; degree < spectrum.size(); ++degree) {
    const double offset = std::remainder(static_cast<double>(degree) - source.azimuth_deg, 360) / width_deg;
    spectrum[degree] = std::exp(-offset * offset / 2) + kSpectrumFloor;
  }
  return spectrum;
}

std::string Line(const Source& source, const Record& record, const KrakenContext& context) {
  const Spectrum spectrum = Lobe(source);
  const auto [lowest, peak] = std::minmax_element(spectrum.begin(), spectrum.end());
  const double mean = std::accumulate(spectrum.begin(), spectrum.end(), 0.0) / spectrum.size();
  std::string line = Join({
      FixedPoint(1000 * context.unix_time_s, 0),
      FixedPoint(360 - source.azimuth_deg, 1),
      FixedPoint(10 * std::log10(*peak / mean), 2),
      FixedPoint(std::max(source.power_db, kPowerFloorDb), 1),
      FixedPoint((source.band.low_hz + source.band.high_hz) / 2, 0),
      context.ring ? "UCA" : "Custom",
      FixedPoint(1000 * (record.t_end_s - record.t_start_s), 0),
      context.station,
      "0.0, 0.0, 0.0, 0.0",  // Position and heading: the app takes them from the phone.
      "GPS, R, R, R, R",
  });
  for (const double value : spectrum) line += ", " + FixedPoint(10 * std::log10(value / *lowest), 2);
  return line + " \n";
}

}  // namespace

bool IsKrakenStationName(std::string_view name) {
  return !name.empty() && std::none_of(name.begin(), name.end(), [](unsigned char letter) {
    return letter == ',' || letter < ' ' || letter == 0x7F;
  });
}

std::string KrakenCsv(const Record& record, const KrakenContext& context) {
  std::string lines;
  for (const Source& source : record.sources) {
    if (source.active) lines += Line(source, record, context);
  }
  return lines;
}

}  // namespace pelorus
