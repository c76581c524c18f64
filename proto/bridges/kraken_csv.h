// Records in the CSV that the Kraken App polls as DOA_value.html.
#pragma once

#include <string>
#include <string_view>

#include "core/doa/record.h"

namespace pelorus {

struct KrakenContext {
  std::string_view station;
  bool ring = false;  // The array is a uniform ring.
  double unix_time_s = 0;
};

// The format has no quoting, so a station's name may hold no comma and no control character.
bool IsKrakenStationName(std::string_view name);

// One line for each source that is sounding. The bearing runs clockwise, but the spectrum that ends the line
// is indexed counter-clockwise. Pelorus scans no spectrum: that one is a lobe as wide as the uncertainty.
std::string KrakenCsv(const Record& record, const KrakenContext& context);

}  // namespace pelorus
