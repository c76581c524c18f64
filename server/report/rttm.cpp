#include "server/report/rttm.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "proto/text.h"
#include "server/report/units.h"

namespace pelorus::report {
namespace {

// Readers in Python split a line at any of Unicode's spaces, and pandas joins fields between quotes.
constexpr std::string_view kSeparators[] = {
    " ",      "\"",     "\u00A0", "\u1680", "\u2000", "\u2001", "\u2002", "\u2003", "\u2004", "\u2005",
    "\u2006", "\u2007", "\u2008", "\u2009", "\u200A", "\u2028", "\u2029", "\u202F", "\u205F", "\u3000"};

std::string OneField(std::string_view name) {
  std::string field = PlainText(name);
  for (const std::string_view separator : kSeparators) {
    for (std::size_t at = 0; (at = field.find(separator, at)) != std::string::npos;)
      field.replace(at, separator.size(), 1, '_');
  }
  return field;
}

}  // namespace

std::string Rttm(const Findings& findings, std::string_view recording) {
  const int decimals = std::max(3, DecimalsFor(findings.plan.window_s / 100));
  const auto rounded = [&, scale = std::pow(10, decimals)](double time_s) {
    return std::round((findings.start_s + time_s) * scale) / scale;
  };
  const std::string file = OneField(recording);
  std::multimap<double, std::string> lines;
  for (const FoundSource& source : findings.sources) {
    for (const Turn& turn : source.turns) {
      const double start_s = rounded(turn.start_s), duration_s = rounded(turn.end_s) - start_s;
      if (duration_s <= 0) continue;  // dscore refuses the whole file for one.
      lines.emplace(start_s, Format("SPEAKER %s 1 %.*f %.*f <NA> <NA> source-%d <NA> <NA>\n", file.c_str(),
                                    decimals, start_s, decimals, duration_s, source.id()));
    }
  }
  std::string text;
  for (const auto& [start_s, line] : lines) text += line;
  return text;
}

}  // namespace pelorus::report
