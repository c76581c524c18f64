// The pictures of a report, as HTML.
#pragma once

#include <string>

#include "server/report/findings.h"

namespace pelorus::report {

// What a record would say of a source that is there.
Source SourceAt(const Plan& plan, const Vec3& direction);

// "41°", from 0 to 359.
std::string AzimuthText(double azimuth_deg);

// The sources' directions, seen from above.
std::string Compass(const Findings& findings);

// A lane for each source, with its turns between these times of the reading.
std::string Lanes(const Findings& findings, double from_s, double to_s);

// Each of these is empty if no source has that quantity.
std::string AzimuthPlot(const Findings& findings);
std::string ElevationPlot(const Findings& findings);
std::string SlownessPlot(const Findings& findings);
std::string RangePlot(const Findings& findings);

// All of a report's have the same axes. The source must have a spectrum.
std::string SpectrumPlot(const Findings& findings, const FoundSource& source);

}  // namespace pelorus::report
