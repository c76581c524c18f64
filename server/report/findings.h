// What two readings tell of a whole recording. Times count from the first sample that was read.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "dsp/separation/spectrum_meter.h"
#include "dsp/separation/turns.h"
#include "server/report/warning_log.h"

namespace pelorus::report {

struct FoundSource {
  CastMember member;
  std::vector<Turn> turns;
  double sounding_s = 0;  // The sum of its turns.
  PowerSpectrum spectrum;

  [[nodiscard]] int id() const { return static_cast<int>(member.id); }  // From 1, in their order.
};

struct Findings {
  Plan plan;
  double start_s = 0;  // Where the reading began. It is added to every time that is shown.
  double duration_s = 0;
  std::vector<FoundSource> sources = {};
  std::vector<LoggedWarning> warnings = {};
  std::vector<std::string> notes = {};  // The readers', on the files.
};

}  // namespace pelorus::report
